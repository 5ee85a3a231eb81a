/* `ismg sim gns`: a route server that answers queries, gives out its table and pushes changes. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/textfile.h"
#include "gw/net/conn.h"
#include "gw/net/listener.h"
#include "gw/net/loop.h"
#include "gw/net/timer.h"
#include "mgmt/cli/cli.h"
#include "mgmt/sim/gns_routes.h"
#include "mgmt/sim/held.h"
#include "mgmt/sim/sim.h"

#define FILE_MAX (4 << 20)
#define LOGIN_TIMEOUT_MS 30000

struct gns_session {
	LIST_ENTRY(gns_session) entry;
	struct gns_sim *sim;
	struct conn *conn;
	struct delay answers;
	bool logged_in;
	uint32_t sequence;
};

struct gns_sim {
	const char *address, *password, *file;
	struct cli_list lines;
	long delay_ms, busy_every;
	bool no_table, one_exchange;

	struct event_base *base;
	LIST_HEAD(, gns_session) sessions;
	struct gns_routes routes;
	long queries;
	struct buf encoded;
};

static const char about[] =
	"Runs a route server (GNS) that speaks CMPP 3.0's route messages, and prints\n"
	"each query. A route is a line: mt or mo, a prefix (for mt also FIRST-LAST), the\n"
	"code of the gateway that serves it, and that gateway's IP:PORT. On SIGHUP it\n"
	"reads --routes again, and pushes what changed to the gateways that are connected.";

static const char examples[] =
	"ismg sim gns --route 'mt 1390000-1399999 002002 127.0.0.1:7891' \\\n"
	"             --route 'mo 10690001 001001 127.0.0.1:7890'";

static void answer_query(struct gns_sim *sim, const struct gns_pdu *query, struct gns_pdu *answer)
{
	bool mo = query->command_id == GNS_MO_ROUTE;
	char number[GNS_PREFIX_MAX + 1];
	bytes_to_string(number, sizeof(number), mo ? query->sp_code : query->terminal_id);
	number[strspn(number, "0123456789")] = '\0';
	const struct gns_route *route =
		gns_table_find(&sim->routes.tables[mo ? GNS_MO : GNS_MT], number);
	answer->result = route ? GNS_OK : GNS_NO_ROUTE;
	if (sim->busy_every && ++sim->queries % sim->busy_every == 0)
		answer->result = GNS_BUSY;
	else if (route)
		gns_route_write(answer, route);
	printf("%s %s: %s\n", mo ? "MO" : "MT", number,
	       answer->result || !route ? gns_result_name(answer->result) : route->gateway);
	fflush(stdout);
}

/* The route with the next higher id. */
static void answer_get(const struct gns_sim *sim, const struct gns_pdu *get, struct gns_pdu *answer)
{
	const struct gns_table *table =
		&sim->routes.tables[get->command_id == GNS_GET_MO_ROUTE ? GNS_MO : GNS_MT];
	const struct gns_route *next = NULL;
	answer->route_total = (uint32_t)table->count;
	answer->route_number = 1;
	for (size_t i = 0; i < table->count && !sim->no_table; i++) {
		const struct gns_route *route = table->routes[i];
		if (get->last_route_id != GNS_FIRST_ROUTE && route->id <= get->last_route_id)
			answer->route_number++;
		else if (!next || route->id < next->id)
			next = route;
	}
	answer->result = next ? GNS_OK : GNS_NO_ROUTE;
	if (next)
		gns_route_write(answer, next);
}

static void on_route_request(struct gns_session *session, const struct gns_pdu *request)
{
	struct gns_sim *sim = session->sim;
	uint32_t id = request->command_id;
	struct gns_pdu answer = { .command_id = id | CMPP_RESP,
				  .sequence_id = request->sequence_id,
				  .result = GNS_NO_UPDATES };
	if (id == GNS_MT_ROUTE || id == GNS_MO_ROUTE)
		answer_query(sim, request, &answer);
	else if (id == GNS_GET_MT_ROUTE || id == GNS_GET_MO_ROUTE)
		answer_get(sim, request, &answer);
	sim->encoded.len = 0;
	gns_encode(&sim->encoded, &answer);
	delay_add(&session->answers, held_new(buf_bytes(&sim->encoded), NULL));
}

static void on_answer_due(void *user, struct held *answer)
{
	struct gns_session *session = user;
	conn_send(session->conn, bytes_of(answer->pdu, answer->len));
	held_free(answer);
	if (session->sim->one_exchange)
		conn_close(session->conn, "one exchange");
}

static void on_session_pdu(struct gns_session *session, const struct cmpp_pdu *pdu)
{
	uint32_t id = pdu->command_id;
	struct cmpp_pdu answer = { .command_id = id | CMPP_RESP, .sequence_id = pdu->sequence_id };
	if (id == CMPP_CONNECT) {
		session->logged_in =
			gns_answer_connect(conn_output(session->conn), pdu, session->sim->password);
		conn_set_deadline(session->conn, 0, NULL);
	} else if (id == CMPP_ACTIVE_TEST || id == CMPP_TERMINATE) {
		gns_encode_session(conn_output(session->conn), &answer);
	}
	if (!session->logged_in || id == CMPP_TERMINATE)
		conn_close(session->conn, "not logged in");
}

static void on_pdu(void *user, struct bytes frame)
{
	struct gns_session *session = user;
	struct gns_pdu route;
	struct cmpp_pdu other;
	int err = gns_decode(&route, frame, NULL);
	if (err == -ENOTSUP && !cmpp_decode(&other, CMPP_V3, frame, NULL))
		on_session_pdu(session, &other);
	else if (err || !session->logged_in)
		conn_close(session->conn, "a PDU that it should not send");
	else if (!(route.command_id & CMPP_RESP))
		on_route_request(session, &route);
	else if (route.result)
		log_warn("gns: %s refused an update: %s", conn_peer_name(session->conn),
			 gns_result_name(route.result));
}

static void on_closed(void *user, const char *reason)
{
	struct gns_session *session = user;
	LIST_REMOVE(session, entry);
	delay_free(&session->answers);
	conn_free(session->conn);
	free(session);
}

static void on_accepted(void *user, int fd, const struct address *peer)
{
	static const struct conn_ops ops = { .min_len = CMPP_HEADER_SIZE,
					     .max_len = GNS_PDU_MAX,
					     .pdu = on_pdu,
					     .closed = on_closed };
	struct gns_sim *sim = user;
	struct gns_session *session = xcalloc(1, sizeof(*session));
	session->sim = sim;
	session->conn = conn_new(sim->base, fd, &ops, session);
	conn_set_deadline(session->conn, LOGIN_TIMEOUT_MS, "no CONNECT");
	delay_init(&session->answers, sim->base, sim->delay_ms, on_answer_due, session);
	LIST_INSERT_HEAD(&sim->sessions, session, entry);
}

static void push(struct gns_sim *sim, int kind, enum gns_update update,
		 const struct gns_route *route)
{
	struct gns_pdu pdu = {
		.command_id = kind == GNS_MO ? GNS_PUSH_MO_ROUTE_UPDATE : GNS_PUSH_MT_ROUTE_UPDATE,
		.update_type = update,
	};
	gns_route_write(&pdu, route);
	struct gns_session *session;
	LIST_FOREACH(session, &sim->sessions, entry) {
		pdu.sequence_id = ++session->sequence;
		if (session->logged_in)
			gns_encode(conn_output(session->conn), &pdu);
	}
}

static void push_changes(struct gns_sim *sim, int kind, const struct gns_table *next)
{
	const struct gns_table *old = &sim->routes.tables[kind];
	for (size_t i = 0; i < next->count; i++) {
		const struct gns_route *former = gns_table_get(old, next->routes[i]->id);
		if (!former || !gns_same_gateway(former, next->routes[i]))
			push(sim, kind, former ? GNS_CHANGE : GNS_ADD, next->routes[i]);
	}
	for (size_t i = 0; i < old->count; i++)
		if (!gns_table_get(next, old->routes[i]->id))
			push(sim, kind, GNS_DELETE, old->routes[i]);
}

static int read_routes(const struct gns_sim *sim, struct gns_routes *next)
{
	char stamp[sizeof("yyyymmddhhmmss")];
	struct civil now = civil_local(clock_wall_ms());
	snprintf(stamp, sizeof(stamp), "%04d%02d%02d%02d%02d%02d", now.year, now.month, now.day,
		 now.hour, now.minute, now.second);
	struct why why;
	unsigned line;
	for (size_t i = 0; i < sim->lines.count; i++)
		if (gns_routes_parse(next, &sim->routes, sim->lines.items[i], stamp, &line, &why))
			return cli_fail(CLI_WRONG, "--route '%s': %s", sim->lines.items[i],
					why.text);

	struct buf text = { 0 };
	int status = CLI_DONE;
	if (sim->file && textfile_read(&text, sim->file, FILE_MAX, &why) < 0)
		status = cli_fail(CLI_WRONG, "%s: %s", sim->file, why.text);
	else if (gns_routes_parse(next, &sim->routes, buf_string(&text), stamp, &line, &why))
		status = cli_fail(CLI_WRONG, "%s:%u: %s", sim->file, line, why.text);
	buf_free(&text);
	return status;
}

/* After a failure the old routes stay. */
static int load_routes(struct gns_sim *sim)
{
	struct gns_routes next = { 0 };
	int status = read_routes(sim, &next);
	if (status) {
		gns_routes_free(&next);
		return status;
	}
	for (int kind = 0; kind < GNS_KINDS; kind++)
		push_changes(sim, kind, &next.tables[kind]);
	gns_routes_free(&sim->routes);
	sim->routes = next;
	log_info("gns: has %zu MT and %zu MO routes", next.tables[GNS_MT].count,
		 next.tables[GNS_MO].count);
	return CLI_DONE;
}

static void on_hangup(evutil_socket_t signal, short what, void *sim)
{
	load_routes(sim);
}

static int serve(struct gns_sim *sim)
{
	struct listener *listener;
	struct endpoint endpoint;
	struct why why;
	if (endpoint_parse(&endpoint, sim->address, &why))
		return cli_fail(CLI_WRONG, "--listen: %s", why.text);
	if (listener_new(&listener, sim->base, sim->address, on_accepted, sim, &why))
		return cli_fail(CLI_FAILED, "%s", why.text);
	struct event *hangup = evsignal_new(sim->base, SIGHUP, on_hangup, sim);
	event_add(hangup, NULL);
	char address[ADDRESS_TEXT_SIZE];
	log_info("gns: listening on %s", address_format(listener_address(listener), address));
	sim_run(sim->base);

	for (struct gns_session *session = LIST_FIRST(&sim->sessions), *next; session;
	     session = next) {
		next = LIST_NEXT(session, entry);
		on_closed(session, "stopping");
	}
	event_free(hangup);
	listener_free(listener);
	return CLI_DONE;
}

int sim_gns_main(int argc, char **argv)
{
	struct gns_sim sim = { .address = "127.0.0.1:9168" };
	const struct cli_option options[] = {
		{ "listen", 'l', "HOST:PORT", "where to listen", .text = &sim.address },
		{ "password", 0, "TEXT", "refuse logins with another", .text = &sim.password,
		  .secret = true },
		{ "route", 0, "LINE", "a route; may be repeated", .list = &sim.lines },
		{ "routes", 0, "FILE", "a file of routes", .text = &sim.file },
		{ "delay-ms", 0, "N", "wait before each answer", .number = &sim.delay_ms,
		  .max = 3600000 },
		{ "busy-every", 0, "N", "answer each Nth query with \"busy\"",
		  .number = &sim.busy_every, .max = INT32_MAX },
		{ "no-table", 0, NULL, "give out no full table, so that gateways must ask",
		  .flag = &sim.no_table },
		{ "one-exchange", 0, NULL, "close the connection after each answer",
		  .flag = &sim.one_exchange },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ "sim gns", NULL, about, options, examples }, argc, argv);
	sim.base = loop_new();
	int status = load_routes(&sim);
	if (status == CLI_DONE)
		status = serve(&sim);
	gns_routes_free(&sim.routes);
	buf_free(&sim.encoded);
	event_base_free(sim.base);
	free(sim.lines.items);
	return status;
}
