/* What the files of the SMGP server share. session->version is SMGP_V1_3 or SMGP_V3. */
#pragma once

#include "gw/sp/session.h"
#include "protocols/smgp/smgp.h"

enum {
	SMGP_EXTRA_VERSION = 1,
	SMGP_TEXT_DIGITS = 3,
	SMGP_TEXT_BYTES = 17,
};

/* message->extra, for a message that wants a report. It is stored as it is. */
struct smgp_extra {
	uint8_t version;
	uint8_t msg_id[SMGP_MSG_ID_SIZE];
	uint8_t text[SMGP_TEXT_DIGITS + SMGP_TEXT_BYTES];
};

/* Writes the MsgID of a number from core_take_minute_ids(), and returns it. */
struct bytes smgp_sp_format_id(uint8_t out[SMGP_MSG_ID_SIZE], const struct session *session,
			       uint64_t number);

/* -EMSGSIZE if a field does not fit. */
int smgp_sp_send(struct session *session, const struct smgp_pdu *pdu);

/* MsgID and Status. SMGP has no generic refusal, so a command that we lack gets this too. */
void smgp_sp_send_status(struct session *session, uint32_t request_id, uint32_t sequence,
			 struct bytes msg_id, enum smgp_status status);

/* Answers it, at once or after its commit. */
void smgp_sp_submit(struct session *session, const struct smgp_pdu *pdu);

/* The send_report and send_part of the adapter. */
int smgp_sp_send_report(struct session *session, const struct message *message, uint32_t sequence);
int smgp_sp_send_part(struct session *session, const struct message *message,
		      const struct sms_part *part, unsigned index, uint32_t sequence);
