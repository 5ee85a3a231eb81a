/* The sessions of the simulated SMSC: binds, and the delivery of receipts and inbound messages. */
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "gw/net/conn.h"
#include "gw/net/dial.h"
#include "gw/net/listener.h"
#include "gw/net/timer.h"
#include "gw/net/window.h"
#include "mgmt/sim/smsc_private.h"
#include "protocols/smpp/session.h"

#define DELIVER_WINDOW 2048
#define DELIVER_TIMEOUT_MS 30000
#define RETRY_MS 1000
#define BIND_TIMEOUT_MS 30000
#define MAILBOXES_MAX 1024

static void send_held(struct smsc_session *session, struct held *held)
{
	struct writer sequence = writer_of(held->pdu + 12, 4);
	write_u32(&sequence, window_add(session->window, held, 0));
	conn_send(session->conn, bytes_of(held->pdu, held->len));
}

static bool can_take(const struct smsc_session *session)
{
	return session->receives && window_room(session->window) && !conn_is_closing(session->conn);
}

static void fill_window(struct smsc_session *session)
{
	struct held *held;
	while (can_take(session) && ((held = held_take(&session->smsc->inbound)) ||
				     (held = held_take(&session->mailbox->ready))))
		send_held(session, held);
}

void smsc_deliver(void *user, struct held *held)
{
	struct smsc *smsc = user;
	struct mailbox *mailbox = held->owner;
	struct smsc_session *session;
	TAILQ_FOREACH(session, &smsc->sessions, entry) {
		if ((!mailbox || session->mailbox == mailbox) && can_take(session)) {
			send_held(session, held);
			/* To the back, so that binds take turns. */
			TAILQ_REMOVE(&smsc->sessions, session, entry);
			TAILQ_INSERT_TAIL(&smsc->sessions, session, entry);
			return;
		}
	}
	STAILQ_INSERT_TAIL(mailbox ? &mailbox->ready : &smsc->inbound, held, entry);
}

static void on_response(struct smsc_session *session, const struct smpp_pdu *pdu)
{
	struct smsc *smsc = session->smsc;
	struct window_entry entry;
	if (!window_take(session->window, pdu->sequence_number, &entry))
		return;
	struct held *held = entry.item;
	uint32_t status = pdu->command_status;
	if (status == ESME_RX_T_APPN || status == ESME_RSYSERR || status == ESME_RTHROTTLED ||
	    status == ESME_RMSGQFUL) {
		delay_add(&smsc->retries, held);
	} else {
		if (status) {
			log_warn("smsc: a deliver_sm was refused with %s",
				 smpp_status_text(status).text);
		} else if (held->owner) {
			smsc->counts.receipts++;
			smsc->counts.last_receipt_ms = clock_wall_ms();
		} else {
			smsc->counts.inbound++;
		}
		smsc->counts.waiting--;
		held_free(held);
	}
	fill_window(session);
}

static void on_unanswered(void *user, const struct window_entry *entry)
{
	struct smsc_session *session = user;
	delay_add(&session->smsc->retries, entry->item);
	fill_window(session);
}

static struct mailbox *find_mailbox(struct smsc *smsc, const char *system_id)
{
	struct mailbox *mailbox;
	LIST_FOREACH(mailbox, &smsc->mailboxes, entry)
		if (!strcmp(mailbox->system_id, system_id))
			return mailbox;
	if (smsc->mailbox_count == MAILBOXES_MAX)
		return NULL;
	size_t size = strlen(system_id) + 1;
	mailbox = xmalloc(sizeof(*mailbox) + size);
	memcpy(mailbox->system_id, system_id, size);
	STAILQ_INIT(&mailbox->ready);
	LIST_INSERT_HEAD(&smsc->mailboxes, mailbox, entry);
	smsc->mailbox_count++;
	return mailbox;
}

static uint32_t try_bind(struct smsc_session *session, const struct smpp_pdu *pdu)
{
	const struct smsc_options *options = &session->smsc->options;
	if (session->mailbox)
		return ESME_RALYBND;
	if (options->system_id && strcmp(options->system_id, pdu->system_id) != 0)
		return ESME_RINVSYSID;
	if (options->password && strcmp(options->password, pdu->password) != 0)
		return ESME_RINVPASWD;
	session->mailbox = find_mailbox(session->smsc, pdu->system_id);
	return session->mailbox ? ESME_ROK : ESME_RBINDFAIL;
}

static void respond(struct smsc_session *session, const struct smpp_pdu *pdu, uint32_t status)
{
	smpp_encode_response(conn_output(session->conn), pdu->command_id, pdu->sequence_number,
			     status, NULL);
}

static void on_bind(struct smsc_session *session, const struct smpp_pdu *pdu)
{
	uint32_t status = try_bind(session, pdu);
	if (session->smsc->phone || status)
		log_info("smsc: %s as \"%s\" from %s: %s", smpp_command_name(pdu->command_id),
			 pdu->system_id, conn_peer_name(session->conn),
			 status ? smpp_status_text(status).text : "bound");
	if (status) {
		respond(session, pdu, status);
		return;
	}
	session->transmits = pdu->command_id != BIND_RECEIVER;
	session->receives = pdu->command_id != BIND_TRANSMITTER;
	session->smsc->counts.binds++;
	conn_set_deadline(session->conn, 0, NULL);
	smpp_encode_bound(conn_output(session->conn), pdu->command_id, pdu->sequence_number,
			  "ismg-sim", pdu->interface_version);
	fill_window(session);
}

static void on_request(struct smsc_session *session, const struct smpp_pdu *pdu)
{
	switch (pdu->command_id) {
	case SUBMIT_SM:
	case DATA_SM:
		if (session->transmits)
			smsc_submit(session, pdu);
		else
			respond(session, pdu, ESME_RINVBNDSTS);
		break;
	case BIND_RECEIVER:
	case BIND_TRANSMITTER:
	case BIND_TRANSCEIVER:
		on_bind(session, pdu);
		break;
	case ENQUIRE_LINK:
		respond(session, pdu, ESME_ROK);
		break;
	case UNBIND:
		respond(session, pdu, ESME_ROK);
		conn_close(session->conn, "unbound");
		break;
	default:
		respond(session, pdu, ESME_RINVCMDID);
	}
}

static void on_pdu(void *user, struct bytes data)
{
	struct smpp_pdu pdu;
	int err = smpp_decode(&pdu, data);
	if (pdu.command_id & SMPP_RESPONSE)
		on_response(user, &pdu);
	else if (err)
		respond(user, &pdu, smpp_decode_status(err));
	else
		on_request(user, &pdu);
}

static void on_bad_length(void *user, uint32_t length)
{
	respond(user, &(struct smpp_pdu){ 0 }, ESME_RINVCMDLEN);
}

/* A message stays accepted when its answer is lost, so its receipt still goes out. */
static void release_receipt(struct smsc *smsc, struct held *response)
{
	if (response->follows)
		delay_add(&smsc->receipts, response->follows);
	response->follows = NULL;
	held_free(response);
}

static void on_response_due(void *user, struct held *response)
{
	struct smsc_session *session = user;
	conn_send(session->conn, bytes_of(response->pdu, response->len));
	release_receipt(session->smsc, response);
}

static void session_free(struct smsc_session *session)
{
	struct smsc *smsc = session->smsc;
	TAILQ_REMOVE(&smsc->sessions, session, entry);
	struct window_entry entry;
	while (window_take_oldest(session->window, &entry))
		smsc_deliver(smsc, entry.item);
	for (struct held *response; (response = held_take(&session->responses.list));)
		release_receipt(smsc, response);
	delay_free(&session->responses);
	window_free(session->window);
	conn_free(session->conn);
	free(session);
}

static void dial_later(struct smsc *smsc)
{
	timer_start(smsc->dial_timer, RETRY_MS);
}

static void on_closed(void *user, const char *reason)
{
	struct smsc_session *session = user;
	if (session->smsc->phone)
		log_info("smsc: %s closed: %s", conn_peer_name(session->conn), reason);
	if (session->dialled)
		dial_later(session->smsc);
	session_free(session);
}

static struct smsc_session *session_new(struct smsc *smsc, int fd)
{
	static const struct conn_ops ops = {
		.min_len = SMPP_HEADER_SIZE,
		.max_len = SMPP_PDU_MAX,
		.pdu = on_pdu,
		.closed = on_closed,
		.bad_length = on_bad_length,
	};
	struct smsc_session *session = xcalloc(1, sizeof(*session));
	session->smsc = smsc;
	session->conn = conn_new(smsc->base, fd, &ops, session);
	session->window =
		window_new(smsc->base, DELIVER_WINDOW, DELIVER_TIMEOUT_MS, on_unanswered, session);
	delay_init(&session->responses, smsc->base, smsc->options.delay_ms, on_response_due,
		   session);
	conn_set_deadline(session->conn, BIND_TIMEOUT_MS, "no bind");
	TAILQ_INSERT_TAIL(&smsc->sessions, session, entry);
	return session;
}

static void on_accepted(void *user, int fd, const struct address *peer)
{
	session_new(user, fd);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct smsc *smsc = user;
	smsc->dial = NULL;
	if (!transport) {
		log_warn("smsc: outbind: %s", error);
		dial_later(smsc);
		return;
	}
	struct smsc_session *session = session_new(smsc, transport->fd);
	session->dialled = true;
	struct smpp_pdu outbind = {
		.command_id = OUTBIND,
		.sequence_number = window_sequence(session->window),
		.system_id = smsc->options.system_id,
		.password = smsc->options.password,
	};
	smpp_encode(conn_output(session->conn), &outbind);
}

static void on_dial_due(evutil_socket_t fd, short what, void *user)
{
	struct smsc *smsc = user;
	smsc->dial = dial_transport(smsc->base, smsc->options.outbind, NULL, BIND_TIMEOUT_MS,
				    on_dialled, smsc);
}

int smsc_new(struct smsc **out, struct event_base *base, const struct smsc_options *options,
	     struct why *why)
{
	struct smsc *smsc = xcalloc(1, sizeof(*smsc));
	smsc->options = *options;
	smsc->base = base;
	/* Ids go on rising after a restart, so none meets the record of an earlier message. */
	smsc->last_id = (uint64_t)clock_wall_ms() * 1000;
	TAILQ_INIT(&smsc->sessions);
	STAILQ_INIT(&smsc->inbound);
	delay_init(&smsc->receipts, base, options->receipt_delay_ms, smsc_deliver, smsc);
	delay_init(&smsc->retries, base, RETRY_MS, smsc_deliver, smsc);
	smsc->dial_timer = timer_new(base, on_dial_due, smsc);
	if (options->received)
		smsc->phone = phone_new(options->received, options->user);

	int err = listener_new(&smsc->listener, base, options->address, on_accepted, smsc, why);
	if (err) {
		smsc_free(smsc);
		return err;
	}
	if (options->outbind)
		event_active(smsc->dial_timer, EV_TIMEOUT, 0);
	*out = smsc;
	return 0;
}

void smsc_free(struct smsc *smsc)
{
	if (!smsc)
		return;
	struct smsc_session *session, *next_session;
	TAILQ_FOREACH(session, &smsc->sessions, entry)
		session->receives = false;
	for (session = TAILQ_FIRST(&smsc->sessions); session; session = next_session) {
		next_session = TAILQ_NEXT(session, entry);
		session_free(session);
	}
	for (struct mailbox *box = LIST_FIRST(&smsc->mailboxes), *next; box; box = next) {
		next = LIST_NEXT(box, entry);
		held_list_free(&box->ready);
		free(box);
	}
	held_list_free(&smsc->inbound);
	delay_free(&smsc->receipts);
	delay_free(&smsc->retries);
	dial_cancel(smsc->dial);
	event_free(smsc->dial_timer);
	listener_free(smsc->listener);
	phone_free(smsc->phone);
	smpp_content_storage_free(&smsc->storage);
	buf_free(&smsc->scratch);
	buf_free(&smsc->encoded);
	free(smsc);
}

const struct address *smsc_address(const struct smsc *smsc)
{
	return listener_address(smsc->listener);
}

const struct smsc_counts *smsc_counts(const struct smsc *smsc)
{
	return &smsc->counts;
}
