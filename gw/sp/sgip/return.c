/* The SGIP return connection: dialling on demand, and sending Report, Deliver and UserRpt. */
#include "gw/sp/sgip/return.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/backoff.h"
#include "gw/net/dial.h"
#include "gw/net/timer.h"
#include "gw/sp/fixed.h"
#include "gw/sp/internal.h"
#include "gw/sp/sgip/common.h"
#include "routing/number.h"

enum {
	CONNECT_TIMEOUT_MS = 10000,
	FIRST_RETRY_MS = 500,
	MAX_RETRY_MS = 30000,
	TICK_MS = 250,
	SILENT_TIMEOUTS = 3,
	SUSPENDED_KEPT = 4093,
};

enum user_condition {
	USER_CLOSED,
	USER_SUSPENDED,
	USER_NORMAL,
	USER_UNCHANGED,
};

/* One account's way back, in its SLOT_SGIP from when it first has an sgip_address. */
struct sgip_return {
	TAILQ_ENTRY(sgip_return) entry;
	struct sgip_returns *all;
	struct account *account;
	/*
	 * Consumers that never have room: being asked tells us to dial. The second also holds
	 * SGIP's rank, so that inbound messages wait for it rather than go to a callback.
	 */
	struct consumer report_bell, inbound_bell;
	struct dial *dial;
	unsigned generation; /* counts changes of its address or login */
	unsigned connections;
	unsigned bound; /* of those; one binds at a time */
	unsigned failures;
	int64_t retry_ms; /* on the steady clock */
	struct why error;
	uint64_t *suspended; /* the numbers last reported as such, by their remainder */
};

struct sgip_returns {
	struct sp_servers *servers;
	struct event *tick;
	bool stopped;
	TAILQ_HEAD(, sgip_return) ways;
};

struct return_session {
	struct sgip_session sgip;
	struct sgip_return *way;
	unsigned generation;
	bool answered; /* the SP has answered something after the Bind */
	bool idle;     /* we unbound for lack of work */
};

static const struct sp_protocol return_adapter;

static struct return_session *return_of(struct session *session)
{
	return CONTAINER_OF(session, struct return_session, sgip.session);
}

static bool is_in_use(const struct sgip_return *way)
{
	return way->account->conf && way->account->conf->sgip_address;
}

static uint64_t waiting(const struct sgip_return *way)
{
	const struct account *account = way->account;
	bool inbound = way->inbound_bell.outlet && account->inbound.rank == INBOUND_RANK_SGIP;
	return outlet_depth(&account->reports[PROTOCOL_SGIP]) +
	       (inbound ? outlet_depth(&account->inbound) : 0);
}

static void fail(struct sgip_return *way, const char *reason)
{
	if (strcmp(way->error.text, reason) != 0)
		log_warn("sgip %s: the return connection to %s failed: %s", way->account->name,
			 way->account->conf->sgip_address, reason);
	why_set(&way->error, 0, "%s", reason);
	way->retry_ms =
		clock_steady_ms() + backoff_ms(++way->failures, FIRST_RETRY_MS, MAX_RETRY_MS);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct sgip_return *way = user;
	const struct account_conf *conf = way->account->conf;
	way->dial = NULL;
	if (!transport) {
		fail(way, error);
		return;
	}
	struct session *session = session_new(way->all->servers, &return_adapter, *transport, true,
					      conf->response_timeout_seconds * 1000);
	return_of(session)->way = way;
	return_of(session)->generation = way->generation;
	conn_set_owner(session->conn, PEER_ACCOUNT, bytes_of_string(way->account->name),
		       PROTOCOL_SGIP);
	way->connections++;
	sgip_start(session);
	struct sgip_pdu pdu = {
		.command_id = SGIP_BIND,
		.bind = { SGIP_LOGIN_GATEWAY, bytes_of_string(conf->sgip_name),
			  bytes_of_string(conf->sgip_secret) },
	};
	if (sgip_send_request(session, &pdu, 0))
		session_close(session, "sgip_name or sgip_secret is longer than 16 bytes");
}

static void dial_if_needed(struct sgip_return *way)
{
	const struct account_conf *conf = way->account->conf;
	if (!is_in_use(way) || way->connections >= (unsigned)conf->sgip_connections || way->dial ||
	    way->connections > way->bound || way->all->stopped ||
	    clock_steady_ms() < way->retry_ms || !waiting(way))
		return;
	struct tls_options tls = { .ca_file = conf->sgip_tls_ca };
	way->dial =
		dial_transport(way->account->core->base, conf->sgip_address,
			       conf->sgip_tls ? &tls : NULL, CONNECT_TIMEOUT_MS, on_dialled, way);
}

static bool on_report_bell(struct consumer *bell)
{
	dial_if_needed(CONTAINER_OF(bell, struct sgip_return, report_bell));
	return false;
}

static bool on_inbound_bell(struct consumer *bell)
{
	dial_if_needed(CONTAINER_OF(bell, struct sgip_return, inbound_bell));
	return false;
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct sgip_returns *returns = arg;
	struct sgip_return *way;
	TAILQ_FOREACH(way, &returns->ways, entry)
		dial_if_needed(way);
}

static void on_bind_resp(struct session *session, uint32_t result)
{
	struct sgip_return *way = return_of(session)->way;
	if (return_of(session)->generation != way->generation) {
		session_close(session, "sgip_address or its login has changed");
		return;
	}
	if (result != SGIP_OK) {
		session_close(session, "Bind was refused with result %u (%s)", result,
			      sgip_result_name(result));
		return;
	}
	way->bound++;
	way->error.text[0] = '\0';
	session_open(session, way->account, SESSION_RECEIVES);
	conn_set_idle(session->conn, way->account->conf->sgip_idle_seconds * 1000);
}

static void on_pdu(struct session *session, struct bytes frame)
{
	struct sgip_pdu pdu;
	if (!sgip_receive(session, &pdu, frame))
		return;
	if (pdu.command_id == (SGIP_BIND | SGIP_RESP) && session->state == SESSION_LOGIN) {
		on_bind_resp(session, pdu.result);
	} else if (session->account && (pdu.command_id == (SGIP_REPORT | SGIP_RESP) ||
					pdu.command_id == (SGIP_DELIVER | SGIP_RESP))) {
		if (!return_of(session)->answered)
			return_of(session)->way->failures = 0;
		return_of(session)->answered = true;
		session_answered(session, sgip_answered_sequence(session, &pdu),
				 pdu.result ? SP_LATER : SP_TOOK, pdu.result);
	} else {
		sgip_handle_rest(session, &pdu);
	}
}

static void on_idle(struct session *session, unsigned count)
{
	const struct account_conf *conf = session->account->conf;
	int silent_s = (int)count * conf->sgip_idle_seconds;
	if (!delivery_count(session)) {
		return_of(session)->idle = true;
		session_drain(session);
	} else if (silent_s >= SILENT_TIMEOUTS * conf->response_timeout_seconds) {
		session_close(session, "no answer for %d s", silent_s);
	}
}

/* One that carried nothing counts as a failure, or an SP that hangs up would be hammered. */
static void on_closed(struct session *session, const char *reason)
{
	struct return_session *closed = return_of(session);
	struct sgip_return *way = closed->way;
	way->connections--;
	way->bound -= session->account != NULL;
	if (!closed->answered && !closed->idle && !session->ousted && !way->all->stopped &&
	    closed->generation == way->generation)
		fail(way, reason);
	dial_if_needed(way);
}

/* The network tells us of a subscriber's standing only through the errors in its receipts. */
static enum user_condition condition_of(struct sgip_return *way, const struct message *message)
{
	enum network_error error = fixed_network_error(message);
	if (error == NETWORK_UNKNOWN_SUBSCRIBER)
		return USER_CLOSED;
	if (!way->suspended)
		way->suspended = xcalloc(SUSPENDED_KEPT, sizeof(*way->suspended));
	uint64_t number = strtoull(message->to, NULL, 10);
	uint64_t *kept = &way->suspended[number % SUSPENDED_KEPT];
	if (error == NETWORK_BARRED) {
		*kept = number;
		return USER_SUSPENDED;
	}
	if (!number || *kept != number || message->outcome.status != CDR_DELIVERED)
		return USER_UNCHANGED;
	*kept = 0;
	return USER_NORMAL;
}

/* It goes just before its Report, whose answer then shows that it arrived. */
static void send_userrpt(struct session *session, const struct message *message)
{
	enum user_condition condition = condition_of(return_of(session)->way, message);
	if (condition == USER_UNCHANGED)
		return;
	struct sgip_pdu pdu = {
		.command_id = SGIP_USERRPT,
		.userrpt = { fixed_sender(message), fixed_recipient(message, FIXED_NUMBER_WIDTH),
			     condition },
	};
	sgip_send_request(session, &pdu, session_sequence(session));
}

static int send_report(struct session *session, const struct message *message, uint32_t sequence)
{
	struct reader extra = reader_of(message->extra);
	if (read_u8(&extra) != SGIP_EXTRA_VERSION)
		return -EPROTONOSUPPORT;
	if (session->account->conf->sgip_user_reports)
		send_userrpt(session, message);
	enum sgip_result error = sgip_error_of(message);
	struct sgip_pdu pdu = { .command_id = SGIP_REPORT };
	pdu.report = (struct sgip_report){
		.submit = sgip_sequence_read(&extra),
		.user_number = fixed_recipient(message, FIXED_NUMBER_WIDTH),
		.state = error ? SGIP_FAILED : SGIP_DELIVERED,
		.error_code = error,
	};
	return sgip_send_request(session, &pdu, sequence);
}

static int send_part(struct session *session, const struct message *message,
		     const struct sms_part *part, unsigned index, uint32_t sequence)
{
	uint8_t user_data[SMS_MAX_SEPTETS];
	struct sgip_pdu pdu = { .command_id = SGIP_DELIVER };
	pdu.deliver = (struct sgip_deliver){
		.user_number = fixed_sender(message),
		.sp_number = bytes_of_string(message->to),
		.tp_pid = message->pid,
		.tp_udhi = part->content.udh.len > 0,
		.message_coding = sms_format(&part->content),
		.message_content = fixed_user_data(user_data, part),
	};
	/* SGIP's numbers have their country code. */
	struct number number;
	if (!number_parse(&number, pdu.deliver.user_number, message->international,
			  session->core->config->node.country_code, NULL))
		pdu.deliver.user_number = bytes_of_string(number.digits);
	return sgip_send_request(session, &pdu, sequence);
}

static const struct sp_protocol return_adapter = {
	.protocol = PROTOCOL_SGIP,
	.min_len = SGIP_HEADER_SIZE,
	.max_len = SGIP_MAX_PDU_SIZE,
	.session_size = sizeof(struct return_session),
	.pdu = on_pdu,
	.idle = on_idle,
	.goodbye = sgip_goodbye,
	.closed = on_closed,
	.send_report = send_report,
	.send_part = send_part,
};

static struct sgip_return *way_of(struct sgip_returns *returns, struct account *account)
{
	if (account->slots[SLOT_SGIP])
		return account->slots[SLOT_SGIP];
	struct sgip_return *way = xmalloc(sizeof(*way));
	*way = (struct sgip_return){
		.all = returns,
		.account = account,
		.report_bell = { .has_room = on_report_bell },
		.inbound_bell = { .has_room = on_inbound_bell, .rank = INBOUND_RANK_SGIP },
	};
	TAILQ_INSERT_TAIL(&returns->ways, way, entry);
	account->slots[SLOT_SGIP] = way;
	return way;
}

static void close_way(struct sgip_return *way)
{
	dial_cancel(way->dial);
	way->dial = NULL;
	way->generation++;
	way->failures = 0;
	way->retry_ms = 0;
	way->error.text[0] = '\0';
	consumer_detach(&way->report_bell);
	consumer_detach(&way->inbound_bell);
}

static void open_ways(struct sgip_returns *returns)
{
	struct core *core = returns->servers->core;
	for (size_t i = 0; i < core->config->account_count; i++) {
		const struct account_conf *conf = &core->config->accounts[i];
		if (!conf->sgip_address)
			continue;
		struct account *account = core_account(core, conf);
		struct sgip_return *way = way_of(returns, account);
		if (!way->report_bell.outlet)
			outlet_attach(&account->reports[PROTOCOL_SGIP], &way->report_bell);
		if (!inbound_may_go_by(conf, PROTOCOL_SGIP))
			consumer_detach(&way->inbound_bell);
		else if (!way->inbound_bell.outlet)
			outlet_attach(&account->inbound, &way->inbound_bell);
	}
	if (!TAILQ_EMPTY(&returns->ways))
		event_add(returns->tick, &(struct timeval){ .tv_usec = TICK_MS * 1000L });
}

struct sgip_returns *sgip_returns_new(struct sp_servers *servers)
{
	struct sgip_returns *returns = xcalloc(1, sizeof(*returns));
	returns->servers = servers;
	TAILQ_INIT(&returns->ways);
	returns->tick = xevent_new(servers->core->base, -1, EV_PERSIST, on_tick, returns);
	open_ways(returns);
	return returns;
}

bool sgip_returns_moved(const struct account_conf *former, const struct account_conf *conf)
{
	return !former || !conf || !former->sgip_address || !conf->sgip_address ||
	       former->sgip_tls != conf->sgip_tls ||
	       strcmp(former->sgip_address, conf->sgip_address) != 0 ||
	       strcmp(former->sgip_name, conf->sgip_name) != 0 ||
	       strcmp(former->sgip_secret, conf->sgip_secret) != 0;
}

void sgip_returns_reload(struct sgip_returns *returns, const struct config *old)
{
	struct sgip_return *way;
	TAILQ_FOREACH(way, &returns->ways, entry) {
		const struct account *account = way->account;
		if (sgip_returns_moved(config_account(old, bytes_of_string(account->name)),
				       account->conf))
			close_way(way);
	}
	open_ways(returns);
}

void sgip_returns_stop(struct sgip_returns *returns)
{
	if (!returns)
		return;
	returns->stopped = true;
	struct sgip_return *way;
	TAILQ_FOREACH(way, &returns->ways, entry)
		close_way(way);
}

void sgip_returns_free(struct sgip_returns *returns)
{
	if (!returns)
		return;
	sgip_returns_stop(returns);
	for (struct sgip_return *way = TAILQ_FIRST(&returns->ways), *next; way; way = next) {
		next = TAILQ_NEXT(way, entry);
		way->account->slots[SLOT_SGIP] = NULL;
		free(way->suspended);
		free(way);
	}
	event_free(returns->tick);
	free(returns);
}

static const char *state_of(const struct sgip_return *way)
{
	if (way->bound)
		return "up";
	if (way->error.text[0])
		return "down";
	return way->dial || way->connections ? "connecting" : "idle";
}

json_t *sgip_returns_status(const struct sgip_returns *returns)
{
	json_t *list = json_array();
	if (!returns)
		return list;
	const struct sgip_return *way;
	TAILQ_FOREACH(way, &returns->ways, entry) {
		if (!is_in_use(way))
			continue;
		json_t *item =
			json_pack("{ss ss ss si sI}", "account", way->account->name, "address",
				  way->account->conf->sgip_address, "state", state_of(way),
				  "connections", way->bound, "waiting", (json_int_t)waiting(way));
		if (way->error.text[0])
			json_object_set_new(item, "error", json_string(way->error.text));
		json_array_append_new(list, item);
	}
	return list;
}
