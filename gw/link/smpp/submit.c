/* Messages to the SMSC: sending their parts, and what each kind of answer, or none, leads to. */
#include <inttypes.h>
#include <stdlib.h>

#include <event2/event.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/dispatch.h"
#include "gw/link/smpp/bind.h"
#include "gw/net/backoff.h"
#include "gw/net/conn.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"

#define RETRY_DELAY_MAX_MS (3600 * 1000)
#define QUEUE_FULL_DELAY_MAX_MS (600 * 1000)
#define SUSPECT_LOSSES 3

static uint8_t override(uint8_t usual, int setting)
{
	return setting < 0 ? usual : (uint8_t)setting;
}

static void set_addresses(struct smpp_pdu *pdu, const struct link_conf *conf,
			  const struct message *message)
{
	smpp_set_source(pdu, message->from, false);
	smpp_set_destination(pdu, message->to, message->international);
	pdu->source_addr_ton = override(pdu->source_addr_ton, conf->source_ton);
	pdu->source_addr_npi = override(pdu->source_addr_npi, conf->source_npi);
	pdu->dest_addr_ton = override(pdu->dest_addr_ton, conf->dest_ton);
	pdu->dest_addr_npi = override(pdu->dest_addr_npi, conf->dest_npi);
}

static void write_validity(char out[SMPP_TIME_SIZE], const struct link_conf *conf,
			   const struct message *message)
{
	if (conf->validity_format == LINK_VALIDITY_RELATIVE)
		smpp_time_encode_relative(out, message->expires_ms - clock_wall_ms());
	else if (conf->validity_format == LINK_VALIDITY_ABSOLUTE)
		smpp_time_encode(out, message->expires_ms);
	else
		out[0] = '\0';
}

static void send_part(struct bind *bind, struct message *message, unsigned index)
{
	const struct link_conf *conf = bind->link->conf;
	char validity[SMPP_TIME_SIZE];
	write_validity(validity, conf, message);
	struct smpp_pdu pdu = {
		.command_id = SUBMIT_SM,
		.sequence_number = window_add(bind->window, message, index),
		.service_type = conf->service_type,
		.protocol_id = message->pid,
		.priority_flag = message->priority,
		.validity_period = validity,
		.registered_delivery = message->receipt,
	};
	if (message->receipt && (message->notices & NOTICE_INTERMEDIATE))
		pdu.registered_delivery |= SMPP_INTERMEDIATE_WANTED;
	set_addresses(&pdu, conf, message);

	struct sms_part part;
	sms_plan_part(&bind->plan, index, message->reference, &part);
	smpp_content_encode(&pdu, &bind->link->scratch, &part,
			    bind->takes_tlvs ? message->tlvs : bytes_of(NULL, 0));
	smpp_encode(conn_output(bind->conn), &pdu);
}

static void release_current(struct bind *bind)
{
	struct message *message = bind->current;
	if (!message)
		return;
	bind->current = NULL;
	sms_plan_free(&bind->plan);
	dispatch_release(message);
}

static bool may_send(const struct bind *bind)
{
	return bind->state == BIND_UP && !bind->link->throttled && window_room(bind->window) &&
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

static void take(struct consumer *consumer, struct message *message)
{
	struct bind *bind = CONTAINER_OF(consumer, struct bind, consumer);
	if (dispatch_plan(message, &bind->plan))
		return;
	bind->current = message;
	send_current(bind);
}

void submit_resume(struct bind *bind)
{
	send_current(bind);
	if (bind->consumer.outlet && bind->state == BIND_UP)
		consumer_wake(&bind->consumer);
}

void submit_stop(struct bind *bind)
{
	consumer_detach(&bind->consumer);
	release_current(bind);
}

static void report(struct bind *bind, const struct window_entry *request,
		   const struct part_result *result)
{
	if (result->verdict != PART_ACCEPTED && bind->current == request->item)
		release_current(bind);
	dispatch_result(request->item, request->tag, result);
}

/* The tries before this one. Another of its parts may have had it put off a moment ago. */
static int earlier_attempts(const struct message *message)
{
	return message->attempts - (message->attempts && message->not_before_ms > clock_wall_ms());
}

static bool may_retry(const struct link_conf *conf, const struct message *message)
{
	return earlier_attempts(message) < conf->retry_attempts;
}

static struct part_result put_off(const struct message *message, int first_ms, int max_ms)
{
	return (struct part_result){
		.verdict = PART_RETRY,
		.delay_ms = backoff_ms((unsigned)earlier_attempts(message) + 1, first_ms, max_ms),
	};
}

static struct part_result retry(const struct link_conf *conf, const struct message *message)
{
	return put_off(message, conf->retry_delay_seconds * 1000, RETRY_DELAY_MAX_MS);
}

static struct part_result fail(enum cdr_status status, enum cause cause, uint32_t code)
{
	return (struct part_result){ .verdict = PART_FAILED, .outcome = { status, cause, code } };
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
	const struct link_conf *conf = bind->link->conf;
	if (is_listed(&conf->throttle_statuses, status)) {
		smpp_link_throttle(bind->link, status);
		/* A full queue may be one recipient's, whose message must not block the rest. */
		if (status == ESME_RMSGQFUL)
			return put_off(message, conf->throttle_pause_ms, QUEUE_FULL_DELAY_MAX_MS);
		return (struct part_result){ .verdict = PART_RETURNED };
	}
	if (status == ESME_RINVBNDSTS) {
		bind->productive = false;
		bind_retire(bind, "the SMSC no longer knows this bind (ESME_RINVBNDSTS)");
		return (struct part_result){ .verdict = PART_RETURNED };
	}
	bool again = is_listed(&conf->retry_statuses, status) && may_retry(conf, message);
	log_info("link %s: message %" PRIu64 " was refused with %s; %s", conf->name,
		 message->item.id, smpp_status_text(status).text,
		 again ? "it will be tried again" : "it has failed");
	return again ? retry(conf, message) : fail(CDR_FAILED, CAUSE_SMSC_REFUSED, status);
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

void submit_on_response(struct bind *bind, const struct smpp_pdu *pdu)
{
	const struct link_conf *conf = bind->link->conf;
	uint32_t status = pdu->command_status;
	if (!status && pdu->command_id == GENERIC_NACK)
		status = ESME_RUNKNOWNERR;

	struct window_entry request;
	if (!take_request(bind, pdu->sequence_number, &request)) {
		log_warn("link %s: dropped a %s with %s: sequence number %u matches no submit",
			 conf->name, smpp_command_name(pdu->command_id),
			 smpp_status_text(status).text, pdu->sequence_number);
		if (is_listed(&conf->throttle_statuses, status))
			smpp_link_throttle(bind->link, status);
		return;
	}
	bind->productive = true;
	struct smpp_id_key key;
	struct part_result result = { .verdict = PART_ACCEPTED };
	if (status) {
		result = judge_refusal(bind, request.item, status);
	} else {
		smpp_response_key(&key, bytes_of_string(pdu->message_id), conf->receipt_id);
		result.smsc_id = bytes_of(key.text, key.len);
	}
	report(bind, &request, &result);
	submit_resume(bind);
	bind_settle(bind);
}

/* How long after its time-out a response still  It runs down the wait for the retry. */
static int64_t grace_ms(const struct link_conf *conf)
{
	return MIN(conf->response_timeout_seconds, conf->retry_delay_seconds) * 1000L;
}

static void give_up(struct bind *bind, const struct window_entry *request)
{
	const struct link_conf *conf = bind->link->conf;
	const struct message *message = request->item;
	struct part_result result = fail(CDR_UNKNOWN, CAUSE_SMSC_SILENT, 0);
	if (conf->on_timeout == LINK_ON_TIMEOUT_RESEND && may_retry(conf, message)) {
		result = retry(conf, message);
		result.delay_ms = MAX(result.delay_ms - grace_ms(conf), 1);
	}
	log_warn("link %s: message %" PRIu64 " was not answered; %s", conf->name, message->item.id,
		 result.verdict == PART_RETRY ? "it will be sent again" : "its fate is unknown");
	report(bind, request, &result);
}

static void on_overdue_timer(evutil_socket_t fd, short what, void *user)
{
	struct bind *bind = user;
	const struct link_conf *conf = bind->link->conf;
	int64_t patience_ms = conf->response_timeout_seconds * 1000L + grace_ms(conf);
	for (struct overdue *first = TAILQ_FIRST(&bind->overdue), *next; first; first = next) {
		int64_t left_ms = first->request.sent_ms + patience_ms - clock_steady_ms();
		if (left_ms > 0) {
			struct timeval left = { left_ms / 1000, left_ms % 1000 * 1000 };
			event_add(bind->overdue_timer, &left);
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

/*
 * A lost connection is no fault of a message, and does not count against its retries. But if
 * several in a row die without one answer, a message may be the cause, so let others go first.
 */
static struct part_result judge_loss(const struct bind *bind, const struct message *message)
{
	const struct link_conf *conf = bind->link->conf;
	if (conf->on_timeout == LINK_ON_TIMEOUT_UNKNOWN)
		return fail(CDR_UNKNOWN, CAUSE_SMSC_SILENT, 0);
	if (bind->fruitless >= SUSPECT_LOSSES && !bind->link->stopping)
		return retry(conf, message);
	return (struct part_result){ .verdict = PART_RETURNED };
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
			 bind->link->conf->name, count);
	while (window_take_oldest(bind->window, &request)) {
		struct part_result result = judge_loss(bind, request.item);
		report(bind, &request, &result);
	}
}

void submit_init(struct bind *bind)
{
	bind->consumer = (struct consumer){ .has_room = has_room, .take = take };
	TAILQ_INIT(&bind->overdue);
	bind->overdue_timer = evtimer_new(bind->link->base, on_overdue_timer, bind);
}
