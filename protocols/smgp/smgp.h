/*
 * SMGP 3.0 and 1.3 between an SP and a gateway, in both directions. Texts come without their
 * padding and, like all bytes here, borrow from the decoded PDU.
 */
#pragma once

#include "protocols/layout/layout.h"
#include "protocols/layout/login.h"
#include "protocols/layout/query.h"

#define SMGP_HEADER_SIZE 12
#define SMGP_MAX_PDU_SIZE 16384
#define SMGP_MSG_ID_SIZE 10
#define SMGP_REPORT_SIZE 122

#define SMGP_V1_3 0x13U /* its Submit has no FixedFee */
#define SMGP_V3 0x30U

/* RequestID */
#define SMGP_RESP 0x80000000U
#define SMGP_LOGIN 0x01U
#define SMGP_SUBMIT 0x02U
#define SMGP_DELIVER 0x03U
#define SMGP_ACTIVE_TEST 0x04U
#define SMGP_EXIT 0x06U
#define SMGP_QUERY 0x07U

#define SMGP_MSG_TYPE_MT 6

enum smgp_login_mode {
	SMGP_MODE_SEND,
	SMGP_MODE_RECEIVE,
	SMGP_MODE_BOTH,
};

/* One list for every response. 128-255 are the vendor's: see docs/smgp.md. */
enum smgp_status {
	SMGP_OK,
	SMGP_BUSY,
	SMGP_TOO_MANY_CONNECTIONS,
	SMGP_MALFORMED = 10,
	SMGP_BAD_COMMAND,
	SMGP_REPEATED_SEQUENCE,
	SMGP_BAD_ADDRESS = 20,
	SMGP_BAD_AUTHENTICATOR,
	SMGP_VERSION_TOO_HIGH,
	SMGP_BAD_MSG_TYPE = 30,
	SMGP_BAD_PRIORITY,
	SMGP_BAD_FEE_TYPE,
	SMGP_BAD_FEE_CODE,
	SMGP_BAD_MSG_FORMAT,
	SMGP_BAD_TIME_FORMAT,
	SMGP_BAD_MSG_LENGTH,
	SMGP_EXPIRED,
	SMGP_BAD_QUERY_TYPE,
	SMGP_ROUTING_ERROR,
	SMGP_BAD_FIXED_FEE,
	SMGP_BAD_SERVICE_ID = 43,
	SMGP_BAD_VALID_TIME,
	SMGP_BAD_AT_TIME,
	SMGP_BAD_SRC_TERM_ID,
	SMGP_BAD_DEST_TERM_ID,
	SMGP_BAD_CHARGE_TERM_ID,
	SMGP_NO_ROUTE = 58,
	SMGP_WRONG_HOUR = 74,
	SMGP_QUOTA_USED,
	SMGP_ACCOUNT_EXPIRED,
	SMGP_BAD_CONTENT = 128,
	SMGP_FORBIDDEN,
	SMGP_NO_BALANCE,
	SMGP_BLOCKED_NUMBER,
	SMGP_BLOCKED_WORD,
	SMGP_RECIPIENT_CAP,
};

enum smgp_tag {
	SMGP_TAG_TP_PID = 0x01,
	SMGP_TAG_TP_UDHI = 0x02,
	SMGP_TAG_PK_TOTAL = 0x09,
	SMGP_TAG_PK_NUMBER = 0x0A,
};

struct smgp_login {
	struct bytes client_id;
	struct bytes authenticator;
	uint32_t login_mode;
	uint32_t timestamp;
	uint32_t version;
};

struct smgp_login_resp {
	uint32_t status;
	struct bytes authenticator; /* empty is sent as zeros */
	uint32_t version;
};

struct smgp_submit {
	uint32_t msg_type, need_report, priority;
	struct bytes service_id;
	struct bytes fee_type, fee_code, fixed_fee;
	uint32_t msg_format;
	struct bytes valid_time, at_time;
	struct bytes src_term_id, charge_term_id;
	struct layout_list dest_term_id;
	struct bytes msg_content;
	struct bytes tlvs;
};

/* Submit_Resp and Deliver_Resp. */
struct smgp_resp {
	struct bytes msg_id; /* empty is sent as zeros */
	uint32_t status;
};

struct smgp_deliver {
	struct bytes msg_id;
	uint32_t is_report; /* 1: msg_content is a struct smgp_report */
	uint32_t msg_format;
	struct bytes recv_time; /* YYYYMMDDHHMMSS */
	struct bytes src_term_id, dest_term_id;
	struct bytes msg_content;
	struct bytes tlvs;
};

struct smgp_pdu {
	uint32_t request_id;
	uint32_t sequence_id;
	union {
		struct smgp_login login;
		struct smgp_login_resp login_resp;
		struct smgp_submit submit;
		struct smgp_deliver deliver;
		struct smgp_resp resp;
		struct day_query query;
	};
};

struct smgp_report {
	struct bytes id;
	struct bytes sub, dlvrd;
	struct bytes submit_date, done_date; /* YYMMDDhhmm */
	struct bytes stat, err;
	struct bytes text; /* the original's length in 3 digits, then up to 17 of its bytes */
};

/* The TLVs that change what is sent. */
struct smgp_options {
	uint8_t tp_pid, tp_udhi;
};

/*
 * Decodes one whole PDU, but not its TLVs. Fails as layout_decode() does, or with -ENOTSUP for an
 * unknown command; the header is set even then.
 */
int smgp_decode(struct smgp_pdu *pdu, uint32_t version, struct bytes frame, struct why *why);

/* Appends one whole PDU. A value too long for its field, or an unknown command, fails w. */
void smgp_encode(struct writer *w, uint32_t version, const struct smgp_pdu *pdu);

/* Skips other tags. -EBADMSG if a TLV runs past the end or one of ours is not one byte long. */
int smgp_options_decode(struct smgp_options *options, struct bytes tlvs, struct why *why);
void smgp_tlv_encode_u8(struct writer *w, enum smgp_tag tag, uint8_t value);

/* The 122 bytes of a report. They are read by offset, since peers spell the labels freely. */
int smgp_report_decode(struct smgp_report *report, struct bytes content, struct why *why);
void smgp_report_encode(struct writer *w, const struct smgp_report *report);

/* A MsgID: 6 digits of gateway code, MMDDHHMM, and a sequence below 1,000,000, all in BCD. */
void smgp_msg_id_encode(uint8_t out[SMGP_MSG_ID_SIZE], uint32_t gateway, uint32_t mmddhhmm,
			uint32_t sequence);

/* Never NULL. */
const char *smgp_command_name(uint32_t request_id);
const char *smgp_status_name(uint32_t status);

/* For login_digest() and login_verify(). */
extern const struct login_form smgp_login_form;

extern const struct layout_command smgp_commands[];
extern const struct layout_field smgp_report_fields[];

static inline enum layout_variant smgp_variant(uint32_t version)
{
	return version >> 4 == 1 ? LAYOUT_OLD : LAYOUT_NEW;
}
