/* Requests to CBCs: stored, then sent, and their answers stored in turn. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/broadcast/internal.h"

enum {
	LARGE_PLACE = 1000, /* cells and points: more are written out on a thread */
	CLAIM_AGAIN_MS = 100,
	LINK_AGAIN_MS = 2000,
};

struct sending {
	struct task task;
	uint64_t id;
	const struct config *config; /* keeps `link` as it was */
	const struct link_conf *link;
	struct flight flight;
	struct cbc_request request; /* with its own copy of the place */
	struct buf body;
	struct cbc_call call;
	struct cbc_answer answer;
};

static void sending_free(struct task *task)
{
	struct sending *sending = (struct sending *)task;
	cbc_call_cancel(&sending->call);
	place_free(&sending->request.order.place);
	buf_free(&sending->body);
	config_free(sending->config);
	task_free(task);
}

static struct delivery *find_delivery(struct broadcast *broadcast, const char *link)
{
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		if (!strcmp(broadcast->deliveries[i].link, link))
			return &broadcast->deliveries[i];
	return NULL;
}

void broadcast_add_deliveries(struct broadcast *broadcast)
{
	const struct config *config = broadcast->broadcasts->gateway->config;
	for (size_t i = 0; i < config->link_count; i++) {
		const struct link_conf *link = &config->links[i];
		if (link->type != LINK_TYPE_CBC)
			continue;
		struct delivery *delivery = find_delivery(broadcast, link->name);
		if (!delivery) {
			size_t size = ++broadcast->delivery_count * sizeof(*delivery);
			broadcast->deliveries = xrealloc(broadcast->deliveries, size);
			delivery = &broadcast->deliveries[broadcast->delivery_count - 1];
			*delivery = (struct delivery){ 0 };
			snprintf(delivery->link, sizeof(delivery->link), "%s", link->name);
		}
		/* Whoever looks at it before it starts should see which CBCs will not carry it. */
		if (!delivery->version) {
			delivery->detail = (struct why){ "" };
			delivery->refused = version_check_link(broadcast_shown(broadcast), link,
							       &delivery->detail);
		}
	}
}

static void audit_link(const struct broadcast *broadcast, const struct delivery *delivery,
		       const char *action, const struct copy *copy)
{
	char actor[BROADCAST_ACTOR_SIZE], what[48] = "";
	snprintf(actor, sizeof(actor), "link:%s", delivery->link);
	if (copy)
		snprintf(what, sizeof(what), "identifier %u serial %u%s", copy->message_id,
			 copy->serial, *delivery->detail.text ? ": " : "");
	broadcast_audit(broadcast, actor, action, "%s%s", what, delivery->detail.text);
}

/* link may be NULL if the verdict is CBC_UNKNOWN. */
static void take_answer(struct broadcast *broadcast, struct delivery *delivery,
			const struct link_conf *link, const struct cbc_answer *answer)
{
	static const char *const actions[] = {
		[DELIVERY_ACCEPTED] = "cbc_accepted",
		[DELIVERY_REFUSED] = "cbc_refused",
		[DELIVERY_KILLED] = "cbc_stopped",
		[DELIVERY_ABANDONED] = "cbc_not_stopped",
	};
	struct goal goal = { broadcast->item.id, broadcast_on_air(broadcast), link,
			     clock_wall_ms() };
	struct copy copy = delivery->copies[delivery->flight.copy];
	enum delivery_event event = delivery_answer(delivery, &goal, answer);
	if (event == DELIVERY_ACCEPTED)
		broadcast->accepted_version = MAX(broadcast->accepted_version, copy.version);
	if (event != DELIVERY_RETRY)
		audit_link(broadcast, delivery, actions[event], &copy);
	else if (delivery->failures <= 1)
		log_warn("broadcast %" PRIu64 ", link %s: %s; trying again", goal.id,
			 delivery->link, answer->detail.text);
}

static bool same_flight(const struct flight *a, const struct flight *b)
{
	return a->until_ms == b->until_ms && a->node == b->node &&
	       a->node_started_ms == b->node_started_ms;
}

static void store_answer(struct task *task);

static void on_claimed(void *arg, struct broadcast *broadcast, bool held, int err)
{
	struct sending *sending = arg;
	const struct link_conf *link = sending->link;
	if (err == -EAGAIN) {
		task_wait(&sending->task, CLAIM_AGAIN_MS, store_answer);
		return;
	}
	struct delivery *delivery = held ? find_delivery(broadcast, link->name) : NULL;
	if (delivery && same_flight(&delivery->flight, &sending->flight))
		take_answer(broadcast, delivery, link, &sending->answer);
	if (held)
		broadcast_step(broadcast);
	sending_free(&sending->task);
}

static void store_answer(struct task *task)
{
	broadcast_claim(task->broadcasts, ((struct sending *)task)->id, on_claimed, task);
}

static void on_answer(void *arg, const struct cbc_answer *answer)
{
	struct sending *sending = arg;
	sending->answer = *answer;
	store_answer(&sending->task);
}

static void encode_body(struct task *task)
{
	struct sending *sending = (struct sending *)task;
	const struct link_conf *link = sending->link;
	cbc_dialect(link)->encode(&sending->body, link, &sending->request);
}

static void transmit(struct task *task)
{
	struct sending *sending = (struct sending *)task;
	int64_t timeout_ms = (int64_t)sending->link->response_timeout_seconds * 1000;
	/* It must be over before its flight lapses, or the next request could overtake it. */
	if (clock_wall_ms() + timeout_ms < sending->flight.until_ms &&
	    core_may_act(task->broadcasts->gateway->core))
		cbc_call_start(&sending->call,
			       broadcasts_cbc(task->broadcasts, sending->link->name), sending->link,
			       &sending->request.order, buf_bytes(&sending->body), on_answer,
			       sending);
	else
		on_answer(sending, &(struct cbc_answer){ CBC_NOT_TAKEN, { "the store was slow" } });
}

static void on_stored(const struct completion *done, int err)
{
	struct sending *sending = done->owner;
	const struct place *place = &sending->request.order.place;
	if (place->cell_count + place->point_count > LARGE_PLACE) {
		task_offload(&sending->task, encode_body, transmit);
		return;
	}
	encode_body(&sending->task);
	transmit(&sending->task);
}

static void start_request(struct broadcast *broadcast, struct delivery *delivery,
			  const struct goal *goal)
{
	struct broadcasts *broadcasts = broadcast->broadcasts;
	struct cbc_request request;
	if (!delivery_next(delivery, goal, &request))
		return;
	delivery->flight.node = broadcasts->node;
	delivery->flight.node_started_ms = broadcasts->gateway->started_ms;

	struct sending *sending = task_new(broadcasts, sizeof(*sending), sending_free);
	sending->id = goal->id;
	sending->config = config_ref(broadcasts->gateway->config);
	sending->link = goal->link;
	sending->flight = delivery->flight;
	sending->request = request;
	sending->request.order.place = (struct place){ 0 };
	place_add(&sending->request.order.place, &request.order.place, NULL);
	store_after(broadcasts->store, BROADCAST_SHARD,
		    (struct completion){ .fn = on_stored, .owner = sending });
}

static bool is_lost(const struct broadcasts *broadcasts, const struct flight *flight,
		    int64_t now_ms)
{
	bool from_last_run = flight->node == broadcasts->node &&
			     flight->node_started_ms != broadcasts->gateway->started_ms;
	char code[NODE_CODE_SIZE];
	snprintf(code, sizeof(code), "%06" PRIu32, flight->node);
	const struct node *sender = nodes_find(broadcasts->gateway->core->nodes, code);
	return flight->until_ms &&
	       (from_last_run || (sender && !node_is_live(sender)) || flight->until_ms <= now_ms);
}

static void give_up(struct broadcast *broadcast, struct delivery *delivery, const char *why)
{
	bool clear = delivery_is_clear(delivery);
	delivery_abandon(delivery);
	if (clear)
		return;
	why_set(&delivery->detail, 0, "%s", why);
	audit_link(broadcast, delivery, "cbc_not_stopped", NULL);
}

const char *broadcast_link_state(const struct broadcast *broadcast, const struct delivery *delivery)
{
	if (cbc_conf(broadcast->broadcasts->gateway->config, delivery->link))
		return delivery_state_name(delivery, broadcast_on_air(broadcast));
	return delivery_is_clear(delivery) ? delivery_state_name(delivery, NULL) : "unknown";
}

static void serve(struct broadcast *broadcast, struct delivery *delivery, int64_t now_ms)
{
	struct broadcasts *broadcasts = broadcast->broadcasts;
	const struct link_conf *link = cbc_conf(broadcasts->gateway->config, delivery->link);
	struct goal goal = { broadcast->item.id, broadcast_on_air(broadcast), link, now_ms };
	if (!broadcast_is_open(broadcast) && now_ms > broadcast->closed_ms + KILL_WINDOW_MS) {
		give_up(broadcast, delivery, "the CBC took no kill for a day");
		return;
	}
	if (is_lost(broadcasts, &delivery->flight, now_ms)) {
		take_answer(broadcast, delivery, link,
			    &(struct cbc_answer){ CBC_UNKNOWN, { "the gateway lost the answer" } });
		delivery->retry_ms = 0;
	}
	/* What the CBC holds is remembered: the link may come back, or another node may have it. */
	if (!link) {
		delivery->retry_ms = delivery_is_clear(delivery) ? 0 : now_ms + LINK_AGAIN_MS;
		return;
	}
	if (delivery_aim(delivery, &goal))
		audit_link(broadcast, delivery, "cbc_refused", NULL);
	if (!broadcasts->draining)
		start_request(broadcast, delivery, &goal);
}

void broadcast_send(struct broadcast *broadcast, int64_t now_ms)
{
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		serve(broadcast, &broadcast->deliveries[i], now_ms);
}
