/*
 * What the files of the SMPP server share. adapter.c has the session, submit.c new messages,
 * manage.c and cancel.c their query, cancel and replace, broadcast.c the broadcasts of SMPP 5.0,
 * and deliver.c what goes to the client.
 */
#pragma once

#include "gw/sp/session.h"
#include "protocols/smpp/content.h"

/* A client's session. session.version is the interface_version of its bind. */
struct esme {
	struct session session;
	struct buf scratch;
	struct smpp_content_storage storage;
};

static inline struct esme *esme_of(struct session *session)
{
	return CONTAINER_OF(session, struct esme, session);
}

/* Each takes a request of a session that may send. ESME_ROK means that it will answer itself. */
uint32_t esme_submit(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_submit_multi(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_query(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_cancel(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_cancel_by_address(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_replace(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_broadcast(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_query_broadcast(struct session *session, const struct smpp_pdu *pdu);
uint32_t esme_cancel_broadcast(struct session *session, const struct smpp_pdu *pdu);

/* The send_report and send_part of the adapter. */
int esme_send_report(struct session *session, const struct message *message, uint32_t sequence);
int esme_send_part(struct session *session, const struct message *message,
		   const struct sms_part *part, unsigned index, uint32_t sequence);

/* The message_state of a message that has ended. */
uint8_t esme_final_state(const struct outcome *outcome);

/* A submission with room for what it cannot borrow from the PDU. Do not copy it. */
struct esme_submission {
	struct submission fields;
	char from[MESSAGE_ADDRESS_SIZE];
};

/* Reads what all kinds of submit have in common. A refusal is logged. */
uint32_t esme_read_submission(struct esme_submission *out, struct session *session,
			      const struct smpp_pdu *pdu);

/* Reads schedule_delivery_time and validity_period. A refusal is logged. */
uint32_t esme_read_times(int64_t *schedule_ms, int64_t *expires_ms, struct session *session,
			 const struct smpp_pdu *pdu);

/* Reads message_id. A refusal is logged. */
uint32_t esme_read_id(uint64_t *id, struct session *session, const struct smpp_pdu *pdu);

/* The status for the result of a query, cancel or replace; `failure` is the command's own. */
uint32_t esme_control_status(int err, uint32_t failure);

enum report_wish esme_report_wish(const struct smpp_pdu *pdu);
uint32_t esme_refusal_status(enum refusal refusal);

/* A request_fn that answers with request->id, or with the temporary refusal. */
void esme_answer_submit(struct request *request, int err);

/* Appends the response to a request, with no message_id. */
void esme_answer(const struct request *request, uint32_t status);

/* Logs a request as refused, and returns status. */
uint32_t esme_refuse(struct session *session, const struct smpp_pdu *pdu, uint32_t status,
		     const char *cause);
