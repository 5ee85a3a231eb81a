/* Messages to the peer: sending their parts, and what each kind of answer, or none, leads to. */
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/fixed/forward.h"
#include "gw/link/retry.h"
#include "gw/link/uplink/private.h"
#include "gw/net/timer.h"

#define QUEUE_FULL_DELAY_MAX_MS (600 * 1000)
#define SUSPECT_LOSSES 3

/* A submit that has timed out and left the window, while its response may still come. */
struct overdue {
	TAILQ_ENTRY(overdue) entry;
	struct window_entry request;
};

static void release_current(struct bind *bind)
{
	struct message *message = bind->current;
	if (!message)
		return;
	bind->current = NULL;
	sms_plan_free(&bind->plan);
	dispatch_release(message);
}

static void report(struct bind *bind, const struct window_entry *request,
		   const struct part_result *result)
{
	if (result->verdict != PART_ACCEPTED && bind->current == request->item)
		release_current(bind);
	dispatch_result(request->item, request->tag, result);
}

static void send_part(struct bind *bind, struct message *message, unsigned index)
{
	const struct uplink_protocol *protocol = bind->uplink->protocol;
	struct sms_part part;
	sms_plan_part(&bind->plan, index, message->reference, &part);
	uint32_t sequence = window_add(bind->window, message, index);
	uint32_t status = protocol->send_part(bind, message, &part, index, sequence);
	struct window_entry request;
	if (status && window_take(bind->window, sequence, &request)) {
		struct part_result result =
			retry_refused(bind_conf(bind), message, status,
				      protocol->status_text(status).text, false);
		report(bind, &request, &result);
	}
}

static bool may_send(const struct bind *bind)
{
	return bind->state == BIND_UP && !bind->uplink->throttled && window_room(bind->window) &&
	       !conn_is_closing(bind->conn);
}

static void send_current(struct bind *bind)
{
	while (bind->current && may_send(bind)) {
		int index = dispatch_next_part(bind->current);
		if (index >= 0)
			send_part(bind, bind->current, (unsigned)index);
		if (index < 0 || (unsigned)index + 1 == bind->plan.count)
			release_current(bind);
	}
}

static bool has_room(struct consumer *consumer)
{
	const struct bind *bind = CONTAINER_OF(consumer, struct bind, consumer);
	return !bind->current && may_send(bind);
}

/* Only a peer gateway passes on a message from a handset. Others would send it to one. */
static enum cause obstacle(const struct link_conf *conf, const struct message *message)
{
	if (conf->forward)
		return forward_has_gone_too_far(message) ? CAUSE_HOP_LIMIT : CAUSE_NONE;
	return message->kind == CDR_MO ? CAUSE_NO_ROUTE : CAUSE_NONE;
}

static void take(struct consumer *consumer, struct message *message)
{
	struct bind *bind = CONTAINER_OF(consumer, struct bind, consumer);
	enum cause cause = obstacle(bind_conf(bind), message);
	if (cause) {
		fail_untried(message, cause);
		return;
	}
	if (dispatch_plan(message, &bind->plan))
		return;
	bind->current = message;
	send_current(bind);
}

void submit_resume(struct bind *bind)
{
	send_current(bind);
	if (bind->consumer.outlet)
		consumer_wake(&bind->consumer);
}

void submit_update(struct bind *bind)
{
	const struct uplink *uplink = bind->uplink;
	if (!(bind->modes & BIND_SENDS) || !uplink->protocol->send_part)
		return;
	consumer_detach(&bind->consumer);
	release_current(bind);
	if (bind->state == BIND_UP && !uplink->link.paused) {
		outlet_attach(&bind_trunk(bind)->outlet, &bind->consumer);
		consumer_wake(&bind->consumer);
	}
}

static bool is_listed(const struct status_list *list, uint32_t status)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i] == status)
			return true;
	return false;
}

static struct part_result judge_refusal(struct bind *bind, const struct message *message,
					uint32_t status)
{
	const struct link_conf *conf = bind_conf(bind);
	const struct uplink_protocol *protocol = bind->uplink->protocol;
	if (is_listed(&conf->throttle_statuses, status)) {
		uplink_throttle(bind->uplink, status);
		/* A full queue may be one recipient's, whose message must not block the rest. */
		if (status == protocol->recipient_status)
			return retry_after(message, conf->throttle_pause_ms,
					   QUEUE_FULL_DELAY_MAX_MS);
		return (struct part_result){ .verdict = PART_RETURNED };
	}
	if (status == protocol->unbound_status) {
		bind->productive = false;
		bind_retire(bind, "the peer no longer knows this bind");
		return (struct part_result){ .verdict = PART_RETURNED };
	}
	return retry_refused(conf, message, status, protocol->status_text(status).text,
			     is_listed(&conf->retry_statuses, status));
}

static void take_overdue(struct bind *bind, struct overdue *overdue, struct window_entry *request)
{
	*request = overdue->request;
	TAILQ_REMOVE(&bind->overdue, overdue, entry);
	free(overdue);
}

static bool take_request(struct bind *bind, uint32_t sequence, struct window_entry *request)
{
	if (window_take(bind->window, sequence, request))
		return true;
	struct overdue *overdue;
	TAILQ_FOREACH(overdue, &bind->overdue, entry) {
		if (overdue->request.sequence == sequence) {
			take_overdue(bind, overdue, request);
			return true;
		}
	}
	return false;
}

void bind_answered(struct bind *bind, uint32_t sequence, uint32_t status, struct bytes peer_id)
{
	const struct link_conf *conf = bind_conf(bind);
	struct window_entry request;
	if (bind->accepted) /* it was sent no submit, and may be a stranger's */
		return;
	if (!take_request(bind, sequence, &request)) {
		log_warn(
			"link %s: dropped a response with %s: sequence number %u matches no submit",
			conf->name, bind->uplink->protocol->status_text(status).text, sequence);
		if (is_listed(&conf->throttle_statuses, status))
			uplink_throttle(bind->uplink, status);
		return;
	}
	bind->productive = true;
	struct part_result result = { .verdict = PART_ACCEPTED, .smsc_id = peer_id };
	if (status)
		result = judge_refusal(bind, request.item, status);
	report(bind, &request, &result);
	submit_resume(bind);
	bind_settle(bind);
}

/* How long after its time-out a response still counts. It runs down the wait for the retry. */
static int64_t grace_ms(const struct link_conf *conf)
{
	return MIN(conf->response_timeout_seconds, conf->retry_delay_seconds) * 1000L;
}

static void give_up(struct bind *bind, const struct window_entry *request)
{
	const struct link_conf *conf = bind_conf(bind);
	struct part_result result = retry_unanswered(conf, request->item);
	result.delay_ms = MAX(result.delay_ms - grace_ms(conf), 1);
	report(bind, request, &result);
}

static void on_overdue_timer(evutil_socket_t fd, short what, void *user)
{
	struct bind *bind = user;
	const struct link_conf *conf = bind_conf(bind);
	int64_t patience_ms = conf->response_timeout_seconds * 1000L + grace_ms(conf);
	for (struct overdue *first = TAILQ_FIRST(&bind->overdue), *next; first; first = next) {
		int64_t left_ms = first->request.sent_ms + patience_ms - clock_steady_ms();
		if (left_ms > 0) {
			timer_start(bind->overdue_timer, left_ms);
			break;
		}
		next = TAILQ_NEXT(first, entry);
		struct window_entry request;
		take_overdue(bind, first, &request);
		give_up(bind, &request);
	}
	submit_resume(bind);
}

void submit_on_timeout(void *user, const struct window_entry *request)
{
	struct bind *bind = user;
	struct overdue *overdue = xmalloc(sizeof(*overdue));
	overdue->request = *request;
	if (TAILQ_EMPTY(&bind->overdue))
		event_active(bind->overdue_timer, EV_TIMEOUT, 0);
	TAILQ_INSERT_TAIL(&bind->overdue, overdue, entry);
	submit_resume(bind);
	bind_settle(bind);
}

/* If several connections in a row die unanswered, a message may be the cause: let others pass. */
static struct part_result judge_loss(const struct bind *bind, const struct message *message)
{
	struct part_result result = retry_lost(bind_conf(bind));
	if (result.verdict == PART_RETURNED && bind->fruitless >= SUSPECT_LOSSES &&
	    !bind->uplink->stopping)
		return retry_later(bind_conf(bind), message);
	return result;
}

void submit_abandon(struct bind *bind)
{
	struct window_entry request;
	event_del(bind->overdue_timer);
	for (struct overdue *first = TAILQ_FIRST(&bind->overdue), *next; first; first = next) {
		next = TAILQ_NEXT(first, entry);
		take_overdue(bind, first, &request);
		give_up(bind, &request);
	}
	unsigned count = window_count(bind->window);
	bind->fruitless = bind->productive ? 0 : bind->fruitless + (count > 0);
	if (count)
		log_warn("link %s: the connection ended with %u submits unanswered",
			 bind_conf(bind)->name, count);
	while (window_take_oldest(bind->window, &request)) {
		struct part_result result = judge_loss(bind, request.item);
		report(bind, &request, &result);
	}
}

void submit_init(struct bind *bind)
{
	bind->consumer = (struct consumer){ .has_room = has_room, .take = take };
	TAILQ_INIT(&bind->overdue);
	bind->overdue_timer = timer_new(bind->uplink->base, on_overdue_timer, bind);
}
