/* A session as a consumer: it sends reports and inbound messages, and awaits the SP's answers. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/outbox.h"
#include "gw/net/window.h"
#include "gw/sp/internal.h"

enum {
	MIN_AUTO_WINDOW = 16,
};

/* What a window entry's item is. */
enum tag {
	TAG_REPORT, /* a message */
	TAG_PART,   /* a parcel */
};

/* What became of one PDU. A message has the last in this list that any of its parts had. */
enum fate {
	FATE_TAKEN,
	FATE_UNANSWERED,
	FATE_PUT_OFF,
	FATE_REFUSED,
};

/* An inbound message on its way, in as many parts as it takes. */
struct parcel {
	struct message *message;
	unsigned sent;
	unsigned unanswered;
	enum fate fate;
	uint32_t code;
	struct sms_plan plan;
};

static void log_message(const struct session *session, const struct message *message,
			const char *detail)
{
	char what[48];
	snprintf(what, sizeof(what), "%s %" PRIu64,
		 message->state == MESSAGE_INBOUND ? "inbound message" : "report on",
		 message->known_id);
	session_log(session, LOG_LEVEL_WARN, what, detail);
}

static void conclude(struct session *session, struct message *message, enum fate fate,
		     uint32_t code)
{
	switch (fate) {
	case FATE_TAKEN:
		session->delivered++;
		outbox_confirm(message, session->protocol->protocol);
		break;
	case FATE_UNANSWERED:
		outbox_return(message);
		break;
	case FATE_PUT_OFF:
		outbox_retry(message);
		break;
	case FATE_REFUSED:
		outbox_drop(message, code);
		break;
	}
}

/* A window is agreed for both directions, so an SP that submits far ahead takes as many from us. */
static bool window_is_full(const struct session *session)
{
	const struct tenant *tenant = session->tenant;
	unsigned limit = tenant->deliver_window
				 ?: MAX(MIN(tenant->most_pending, tenant->window), MIN_AUTO_WINDOW);
	return window_count(session->window) >= limit;
}

/* Takes back the entry of a PDU that could not be made. */
static void unsend(struct session *session, const struct message *message, uint32_t sequence)
{
	struct window_entry entry;
	window_take(session->window, sequence, &entry);
	log_message(session, message, "dropped: it cannot be put in this protocol");
}

/* Sends what parts the window has room for, and ends a parcel that has nothing left to wait for. */
static void advance(struct session *session, struct parcel *parcel)
{
	struct message *message = parcel->message;
	if (parcel->fate == FATE_TAKEN && parcel->sent < parcel->plan.count &&
	    session->state != SESSION_OPEN)
		parcel->fate = FATE_UNANSWERED;
	while (parcel->fate == FATE_TAKEN && parcel->sent < parcel->plan.count) {
		if (window_is_full(session)) {
			session->parcel = parcel;
			return;
		}
		struct sms_part part;
		sms_plan_part(&parcel->plan, parcel->sent, message->reference, &part);
		uint32_t sequence = window_add(session->window, parcel, TAG_PART);
		if (session->protocol->send_part(session, message, &part, parcel->sent++,
						 sequence)) {
			unsend(session, message, sequence);
			parcel->fate = FATE_REFUSED;
		} else {
			parcel->unanswered++;
		}
	}
	if (session->parcel == parcel)
		session->parcel = NULL;
	if (parcel->unanswered)
		return;
	sms_plan_free(&parcel->plan);
	conclude(session, message, parcel->fate, parcel->code);
	free(parcel);
}

/* The window may have room again. */
static void resume(struct session *session)
{
	if (session->parcel)
		advance(session, session->parcel);
	if (session->reports.outlet)
		consumer_wake(&session->reports);
	if (session->inbound.outlet)
		consumer_wake(&session->inbound);
}

static void finish(struct session *session, const struct window_entry *entry, enum fate fate,
		   uint32_t code)
{
	if (entry->tag == TAG_REPORT) {
		conclude(session, entry->item, fate, code);
	} else {
		struct parcel *parcel = entry->item;
		parcel->unanswered--;
		if (fate > parcel->fate) {
			parcel->fate = fate;
			parcel->code = code;
		}
		advance(session, parcel);
	}
	resume(session);
}

static const struct message *message_of(const struct window_entry *entry)
{
	return entry->tag == TAG_REPORT ? entry->item : ((struct parcel *)entry->item)->message;
}

static void on_expired(void *user, const struct window_entry *entry)
{
	log_message(user, message_of(entry), "no answer in time; it will be sent again");
	finish(user, entry, FATE_UNANSWERED, 0);
}

void session_answered(struct session *session, uint32_t sequence, enum sp_verdict verdict,
		      uint32_t code)
{
	struct window_entry entry;
	if (!session->window || !window_take(session->window, sequence, &entry))
		return;
	if (verdict == SP_TOOK) {
		finish(session, &entry, FATE_TAKEN, 0);
		return;
	}
	char detail[64];
	snprintf(detail, sizeof(detail), "the SP answered %u; %s", code,
		 verdict == SP_LATER ? "it will be sent again" : "dropped");
	log_message(session, message_of(&entry), detail);
	finish(session, &entry, verdict == SP_LATER ? FATE_PUT_OFF : FATE_REFUSED, code);
}

uint32_t session_sequence(struct session *session)
{
	return window_sequence(session->window);
}

unsigned delivery_count(const struct session *session)
{
	return session->window ? window_count(session->window) : 0;
}

/* Nothing overtakes a parcel with parts left. */
static bool has_room(const struct session *session)
{
	return !session->parcel && !window_is_full(session) && !conn_is_closing(session->conn);
}

static bool has_room_for_report(struct consumer *consumer)
{
	return has_room(CONTAINER_OF(consumer, struct session, reports));
}

static bool has_room_for_inbound(struct consumer *consumer)
{
	return has_room(CONTAINER_OF(consumer, struct session, inbound));
}

static void take_report(struct consumer *consumer, struct message *message)
{
	struct session *session = CONTAINER_OF(consumer, struct session, reports);
	uint32_t sequence = window_add(session->window, message, TAG_REPORT);
	if (session->protocol->send_report(session, message, sequence)) {
		unsend(session, message, sequence);
		conclude(session, message, FATE_REFUSED, 0);
	}
}

static void take_inbound(struct consumer *consumer, struct message *message)
{
	struct session *session = CONTAINER_OF(consumer, struct session, inbound);
	struct parcel *parcel = xcalloc(1, sizeof(*parcel));
	parcel->message = message;
	outbox_plan(message, &session->profile, &parcel->plan);
	advance(session, parcel);
}

static void follow_inbound_via(struct session *session)
{
	if (!inbound_may_go_by(session->account->conf, session->protocol->protocol))
		consumer_detach(&session->inbound);
	else if (!session->inbound.outlet)
		outlet_attach(&session->account->inbound, &session->inbound);
}

void delivery_start(struct session *session)
{
	struct account *account = session->account;
	/* The window's own limit is not used, since ours can change. */
	session->window =
		window_new(session->core->base, 0, account->conf->response_timeout_seconds * 1000,
			   on_expired, session);
	if (!(session->modes & SESSION_RECEIVES))
		return;
	session->reports =
		(struct consumer){ .has_room = has_room_for_report, .take = take_report };
	session->inbound = (struct consumer){
		.has_room = has_room_for_inbound,
		.take = take_inbound,
		.rank = session->dialled ? INBOUND_RANK_SGIP : INBOUND_RANK_CONNECTION,
	};
	outlet_attach(&account->reports[session->protocol->protocol], &session->reports);
	follow_inbound_via(session);
}

void delivery_reload(struct session *session)
{
	if (!(session->modes & SESSION_RECEIVES))
		return;
	follow_inbound_via(session);
	resume(session);
}

void delivery_stop(struct session *session)
{
	consumer_detach(&session->reports);
	consumer_detach(&session->inbound);
}

void delivery_end(struct session *session)
{
	/* Each goes back to the head of its queue, so the newest must go first. */
	unsigned count = delivery_count(session);
	struct window_entry *entries = xcalloc(count + 1, sizeof(*entries));
	for (unsigned i = 0; i < count; i++)
		window_take_oldest(session->window, &entries[i]);
	while (count)
		finish(session, &entries[--count], FATE_UNANSWERED, 0);
	free(entries);
	window_free(session->window);
	session->window = NULL;
}
