/* What the CMPP server and the CMPP link have in common: results, submits and reports. */
#pragma once

#include "gw/fixed/fields.h"
#include "protocols/cmpp/cmpp.h"

/* Fee_UserType */
enum cmpp_payer {
	CMPP_PAYER_RECIPIENT,
	CMPP_PAYER_SENDER,
	CMPP_PAYER_SP,
	CMPP_PAYER_NAMED,
};

enum {
	CMPP_CODE_WIDTH = 6, /* of an SP's or a gateway's */
	CMPP_ORIGIN_MAX = 2 + 8 + CMPP_CODE_WIDTH,
};

enum cmpp_result cmpp_result_of(enum refusal refusal);

/* For an error of the core or of a completion. A positive one is a result already. */
enum cmpp_result cmpp_result_of_error(int err);

/* For an error of cmpp_decode(). */
enum cmpp_result cmpp_result_of_decoding(int err);

/* What a message that came by CMPP keeps in its `extra`, if it has a price or was forwarded. */
struct cmpp_origin {
	enum cmpp_payer payer;
	bool forwarded;
	uint64_t msg_id;      /* if forwarded: what the peer calls it */
	struct bytes msg_src; /* likewise its SP */
};

struct bytes cmpp_origin_encode(uint8_t storage[CMPP_ORIGIN_MAX], const struct cmpp_origin *origin);

/* For any message. One without an origin was not forwarded, and its SP pays. */
struct cmpp_origin cmpp_origin_of(const struct message *message);

/* It points into itself: do not copy it. */
struct cmpp_submission {
	struct submission fields;
	enum refusal refusal; /* to count, unless the result is CMPP_OK or CMPP_MALFORMED */
	struct recipient to[FIXED_MAX_RECIPIENTS];
	uint8_t extra[CMPP_ORIGIN_MAX];
};

/* Reads a SUBMIT, or the same fields of a FWD. */
enum cmpp_result cmpp_read_submit(struct cmpp_submission *out, uint32_t version,
				  const struct cmpp_submit *submit, struct why *why);

/* A PDU to send, with the texts that it points to. Its sequence_id is the caller's to set. */
struct cmpp_draft {
	struct cmpp_pdu pdu;
	struct bytes destination;
	char handset[MESSAGE_ADDRESS_SIZE + 2];
	char validity[SMPP_TIME_SIZE];
	char peer_code[CMPP_CODE_WIDTH + 1];
	uint8_t content[SMS_MAX_SEPTETS];
};

/*
 * The fields of a SUBMIT or FWD for one part, kept in `draft`, with the link's fee. conf is NULL
 * for an inbound message that goes by no link.
 */
struct cmpp_submit cmpp_draft_body(struct cmpp_draft *draft, const struct link_conf *conf,
				   const struct message *message, const struct sms_part *part);

static inline size_t cmpp_number_width(bool wide)
{
	return wide ? 32 : FIXED_NUMBER_WIDTH;
}

/* The report on a message that has ended, naming it msg_id: 71 bytes if wide, else 60. */
struct bytes cmpp_write_report(uint8_t storage[CMPP_MAX_REPORT_SIZE], const struct message *message,
			       uint64_t msg_id, bool wide);

/*
 * Takes the content of a report on something that went out by `trunk`. `done` runs as for
 * receipt_take(); it does not after -EAGAIN, or -EINVAL for a content that cannot be read.
 */
int cmpp_take_report(struct trunk *trunk, struct bytes content, struct completion done);
