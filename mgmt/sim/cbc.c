/* The simulated CBC: its messages, and its answers in each dialect. */
#include "mgmt/sim/cbc.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/net/http_reply.h"
#include "mgmt/sim/cbc_screen.h"
#include "mgmt/sim/held.h"
#include "protocols/cbep/cbep.h"
#include "protocols/cbep/ecbe.h"

/* Of more messages than this the oldest is forgotten. */
enum {
	MESSAGES_MAX = 4096,
	BODY_BYTES_MAX = 32 << 20
};

enum dialect {
	CBEP = 1,
	ECBE,
	CAP
};

struct entry {
	enum dialect dialect;
	uint16_t message_id;
	uint16_t serial;
	bool killed;
	char request_id[CBS_REQUEST_ID_SIZE]; /* of its write */
};

struct cbc_sim {
	const struct cbc_sim_options *options;
	struct http_server *server;
	struct delay delay;
	uint64_t requests;
	uint64_t entries_made;
	struct entry entries[MESSAGES_MAX];
	struct buf screen;
};

static void flush_screen(struct cbc_sim *sim)
{
	if (sim->screen.len && sim->options->shown)
		sim->options->shown(sim->options->user, buf_string(&sim->screen));
	sim->screen.len = 0;
}

/* ECBE knows a message by its identifier alone, and CAP by that of its alert. */
static struct entry *find(struct cbc_sim *sim, enum dialect dialect, const struct cbs_order *order)
{
	for (struct entry *entry = sim->entries; entry < sim->entries + MESSAGES_MAX; entry++) {
		if (entry->dialect != dialect || entry->message_id != order->message_id)
			continue;
		if (dialect == CAP ? !strcmp(entry->request_id, order->request_id)
				   : dialect == ECBE || entry->serial == order->serial)
			return entry;
	}
	return NULL;
}

static struct entry *remember(struct cbc_sim *sim, enum dialect dialect,
			      const struct cbs_order *order)
{
	struct entry *entry = find(sim, dialect, order);
	if (!entry)
		entry = &sim->entries[sim->entries_made++ % MESSAGES_MAX];
	*entry = (struct entry){ dialect, order->message_id, order->serial, false, "" };
	memcpy(entry->request_id, order->request_id, sizeof(entry->request_id));
	return entry;
}

/* These return the cause of a failure, or NULL. */

static const char *cbep_write(struct cbc_sim *sim, const struct cbs_order *order)
{
	const struct entry *entry = find(sim, CBEP, order);
	if (entry && !strcmp(entry->request_id, order->request_id))
		return NULL;
	if (entry && !entry->killed)
		return CBEP_CAUSE_IN_USE;
	/* Its kill came first. */
	if (entry && !*entry->request_id)
		return CBEP_CAUSE_KILLED;
	if (sim->options->refuse)
		return "refused-by-simulator";
	if (order->replaces) {
		struct entry *old = find(sim, CBEP,
					 &(struct cbs_order){ .message_id = order->message_id,
							      .serial = order->old_serial });
		if (!old || old->killed)
			return CBEP_CAUSE_UNKNOWN;
		old->killed = true;
	}
	remember(sim, CBEP, order);
	screen_write(&sim->screen, order);
	return NULL;
}

static const char *cbep_kill(struct cbc_sim *sim, const struct cbs_order *order)
{
	struct entry *entry = find(sim, CBEP, order);
	if (!entry) {
		entry = remember(sim, CBEP, order);
		entry->killed = true;
		*entry->request_id = '\0';
		return CBEP_CAUSE_UNKNOWN;
	}
	if (!entry->killed)
		screen_kill(&sim->screen, order->message_id, order->serial);
	entry->killed = true;
	return NULL;
}

static const char *cbep_status(struct cbc_sim *sim, const struct cbs_order *order)
{
	const struct entry *entry = find(sim, CBEP, order);
	return entry && !entry->killed ? NULL : CBEP_CAUSE_UNKNOWN;
}

static void reply_text(struct cbc_sim *sim, struct http_request *request, int status,
		       const char *text)
{
	flush_screen(sim);
	http_reply(request, status, "text/plain; charset=utf-8", bytes_of_string(text));
}

static void serve_cbep(struct cbc_sim *sim, struct http_request *request,
		       const struct cbs_order *order)
{
	const char *cause = NULL;
	if (order->primitive == CBS_WRITE)
		cause = cbep_write(sim, order);
	else if (order->primitive == CBS_KILL)
		cause = cbep_kill(sim, order);
	else if (order->primitive == CBS_STATUS)
		cause = cbep_status(sim, order);
	flush_screen(sim);

	struct buf body = { 0 };
	if (!cause && sim->options->partial && order->place.cell_count)
		cbep_result_encode(&body, order->request_id, CBEP_PARTIAL, "cell-not-operational",
				   order->place.cells, 1);
	else
		cbep_result_encode(&body, order->request_id, cause ? CBEP_FAILED : CBEP_OK, cause,
				   NULL, 0);
	http_reply(request, 200, CBEP_CONTENT_TYPE, buf_bytes(&body));
	buf_free(&body);
}

static void serve_cap(struct cbc_sim *sim, struct http_request *request,
		      const struct cap_alert *alert)
{
	struct cbs_order order = { 0 };
	snprintf(order.request_id, sizeof(order.request_id), "%s", alert->identifier);
	if (sim->options->refuse && alert->info_count) {
		reply_text(sim, request, 400, "refused by the simulator");
		return;
	}
	if ((alert->info_count || alert->reference_count) && !find(sim, CAP, &order)) {
		remember(sim, CAP, &order);
		screen_alert(&sim->screen, alert);
	}
	reply_text(sim, request, 200, "OK");
}

static void serve_document(struct cbc_sim *sim, struct http_request *request)
{
	struct cap_alert alert = { 0 };
	struct cbs_order order = { 0 };
	struct why why;
	bool cap = http_content_type_is(request, CAP_CONTENT_TYPE);
	if (cap ? cap_decode(&alert, request->body, NULL, &why)
		: cbep_order_decode(&order, request->body, &why))
		reply_text(sim, request, 400, why.text);
	else if (cap)
		serve_cap(sim, request, &alert);
	else
		serve_cbep(sim, request, &order);
	cap_alert_free(&alert);
	place_free(&order.place);
}

static void serve_ecbe_write(struct cbc_sim *sim, struct http_request *request)
{
	struct cbs_order order;
	struct why why = { "refused by the simulator" };
	if (ecbe_decode(&order, request->body, &why) || sim->options->refuse) {
		reply_text(sim, request, 400, why.text);
	} else if (find(sim, ECBE, &order)) {
		reply_text(sim, request, 409, "the identifier is in use");
	} else {
		remember(sim, ECBE, &order);
		screen_write(&sim->screen, &order);
		reply_text(sim, request, 201, "Created");
	}
}

static void serve_ecbe_kill(struct cbc_sim *sim, struct http_request *request)
{
	uint16_t id = (uint16_t)strtoul(http_param(request, "id"), NULL, 10);
	struct entry *entry = find(sim, ECBE, &(struct cbs_order){ .message_id = id });
	if (entry) {
		screen_kill(&sim->screen, id, entry->serial);
		*entry = (struct entry){ 0 };
	}
	reply_text(sim, request, entry ? 200 : 404, entry ? "OK" : "no such message");
}

static void serve(struct cbc_sim *sim, struct http_request *request)
{
	if (request->verb == VERB_DELETE)
		serve_ecbe_kill(sim, request);
	else if (!strcmp(request->route->pattern, ECBE_PATH))
		serve_ecbe_write(sim, request);
	else
		serve_document(sim, request);
}

static void release(void *user, struct held *held)
{
	serve(user, held->owner);
	held_free(held);
}

static void handle(struct http_request *request, void *user)
{
	struct cbc_sim *sim = user;
	const char *body = request->body.len ? (const char *)request->body.ptr : "";
	if (strstr(body, "<link-test") || strstr(body, "<status>Test</status>"))
		serve(sim, request);
	else if (sim->options->fail_every &&
		 ++sim->requests % (uint64_t)sim->options->fail_every == 0)
		reply_text(sim, request, 503, "failed by the simulator");
	else
		delay_add(&sim->delay, held_new(bytes_of_string(""), request));
}

static const struct http_route routes[] = {
	{ .verbs = VERB_POST, .pattern = ECBE_PATH, .handle = handle },
	{ .verbs = VERB_DELETE, .pattern = ECBE_PATH "/{id}", .handle = handle },
	{ .verbs = VERB_POST, .pattern = "/", .handle = handle },
	{ .verbs = VERB_POST, .pattern = "/{path}", .handle = handle },
};

int cbc_sim_new(struct cbc_sim **out, struct event_base *base,
		const struct cbc_sim_options *options, struct why *why)
{
	struct cbc_sim *sim = xcalloc(1, sizeof(*sim));
	struct http_server_options server = { .address = options->address,
					      .max_body_bytes = BODY_BYTES_MAX };
	sim->options = options;
	delay_init(&sim->delay, base, options->delay_ms, release, sim);
	int err = http_server_new(&sim->server, base, &server, why);
	if (err) {
		cbc_sim_free(sim);
		return err;
	}
	http_server_route(sim->server, routes, ARRAY_SIZE(routes), sim);
	*out = sim;
	return 0;
}

void cbc_sim_free(struct cbc_sim *sim)
{
	if (!sim)
		return;
	for (struct held *held; (held = held_take(&sim->delay.list)); held_free(held))
		reply_text(sim, held->owner, 503, "the simulator is stopping");
	delay_free(&sim->delay);
	http_server_free(sim->server);
	buf_free(&sim->screen);
	free(sim);
}

const struct address *cbc_sim_address(const struct cbc_sim *sim)
{
	return http_server_address(sim->server);
}
