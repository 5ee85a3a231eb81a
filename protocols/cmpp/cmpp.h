/*
 * CMPP 2.0 and 3.0 between an SP and a gateway, and between gateways. Members keep the standard's
 * names. Texts come without their padding and, like all bytes here, borrow from the decoded PDU.
 */
#pragma once

#include "protocols/layout/layout.h"
#include "protocols/layout/login.h"
#include "protocols/layout/query.h"

#define CMPP_HEADER_SIZE 12
/* The largest SUBMIT that its one-byte counts can describe. */
#define CMPP_MAX_PDU_SIZE (163 + 255 * 32 + 255)
#define CMPP_MAX_REPORT_SIZE 71
/* Of any PDU with at most one destination: a FWD. */
#define CMPP_MAX_SINGLE_SIZE (264 + 21 + 255)

/* Values of Version. Functions take any value: all below 3.0 have the layouts of 2.0. */
#define CMPP_V2 0x20U
#define CMPP_V3 0x30U

/* Command_Id */
#define CMPP_RESP 0x80000000U
#define CMPP_CONNECT 0x01U
#define CMPP_TERMINATE 0x02U
#define CMPP_SUBMIT 0x04U
#define CMPP_DELIVER 0x05U
#define CMPP_QUERY 0x06U
#define CMPP_CANCEL 0x07U
#define CMPP_ACTIVE_TEST 0x08U
#define CMPP_FWD 0x09U

/* Status of CONNECT_RESP. The standard leaves 5 and up open. */
enum cmpp_status {
	CMPP_STATUS_OK,
	CMPP_STATUS_MALFORMED,
	CMPP_STATUS_BAD_SOURCE,
	CMPP_STATUS_BAD_AUTHENTICATOR,
	CMPP_STATUS_VERSION_TOO_HIGH,
	CMPP_STATUS_OTHER,
};

/* Result of the other responses. 100-199 are the vendor's: see docs/cmpp.md. */
enum cmpp_result {
	CMPP_OK,
	CMPP_MALFORMED,
	CMPP_BAD_COMMAND,
	CMPP_REPEATED_SEQUENCE,
	CMPP_BAD_LENGTH,
	CMPP_BAD_FEE_CODE,
	CMPP_TOO_LONG,
	CMPP_BAD_SERVICE_ID,
	CMPP_FLOW_CONTROL,
	CMPP_PAYER_NOT_SERVED,
	CMPP_WRONG_GATEWAY = CMPP_PAYER_NOT_SERVED, /* its meaning in FWD_RESP */
	CMPP_BAD_SRC_ID,
	CMPP_BAD_MSG_SRC,
	CMPP_BAD_FEE_TERMINAL_ID,
	CMPP_BAD_DEST_TERMINAL_ID,
	CMPP_NO_ROUTE = 100,
	CMPP_BAD_MSG_FMT,
	CMPP_BAD_CONTENT,
	CMPP_BAD_VALID_TIME,
	CMPP_BAD_AT_TIME,
	CMPP_FORBIDDEN,
	CMPP_QUOTA_USED,
	CMPP_NO_BALANCE,
	CMPP_BLOCKED_NUMBER,
	CMPP_BLOCKED_WORD,
	CMPP_RECIPIENT_CAP,
	CMPP_HOP_LIMIT,
};

enum cmpp_fwd_type {
	CMPP_FWD_MT,
	CMPP_FWD_MO,
	CMPP_FWD_MT_REPORT,
	CMPP_FWD_MO_REPORT,
};

struct cmpp_connect {
	struct bytes source_addr;
	struct bytes authenticator;
	uint32_t version;
	uint32_t timestamp;
};

struct cmpp_connect_resp {
	uint32_t status;
	struct bytes authenticator; /* empty is sent as zeros */
	uint32_t version;
};

struct cmpp_submit {
	uint64_t msg_id;
	uint32_t pk_total, pk_number;
	uint32_t registered_delivery;
	uint32_t msg_level;
	struct bytes service_id;
	uint32_t fee_user_type;
	struct bytes fee_terminal_id;
	uint32_t fee_terminal_type; /* 3.0 */
	uint32_t tp_pid, tp_udhi;
	uint32_t msg_fmt;
	struct bytes msg_src;
	struct bytes fee_type, fee_code;
	struct bytes valid_time, at_time;
	struct bytes src_id;
	struct layout_list dest_terminal_id;
	uint32_t dest_terminal_type; /* 3.0 */
	struct bytes msg_content;
	struct bytes link_id; /* 3.0 */
};

/* SUBMIT_RESP and DELIVER_RESP. */
struct cmpp_resp {
	uint64_t msg_id;
	uint32_t result;
};

struct cmpp_deliver {
	uint64_t msg_id;
	struct bytes dest_id;
	struct bytes service_id;
	uint32_t tp_pid, tp_udhi;
	uint32_t msg_fmt;
	struct bytes src_terminal_id;
	uint32_t src_terminal_type;   /* 3.0 */
	uint32_t registered_delivery; /* 1: msg_content is a struct cmpp_report */
	struct bytes msg_content;
	struct bytes link_id; /* 3.0 */
};

struct cmpp_report {
	uint64_t msg_id;
	struct bytes stat;
	struct bytes submit_time, done_time; /* YYMMDDHHMM */
	struct bytes dest_terminal_id;
	uint32_t smsc_sequence;
};

struct cmpp_fwd {
	struct bytes source_id, destination_id; /* gateway codes */
	uint32_t nodes_count;
	uint32_t msg_fwd_type;
	/* The fields that a SUBMIT has too. Its dest_terminal_id is Dest_Id. */
	struct cmpp_submit body;
	/* 3.0 */
	struct bytes fee_terminal_pseudo, src_pseudo, dest_pseudo;
	uint32_t fee_terminal_user_type, src_user_type, src_type, dest_user_type;
};

struct cmpp_fwd_resp {
	uint64_t msg_id; /* the request's, as are the next two */
	uint32_t pk_total, pk_number;
	uint32_t result;
};

struct cmpp_pdu {
	uint32_t command_id;
	uint32_t sequence_id;
	union {
		struct cmpp_connect connect;
		struct cmpp_connect_resp connect_resp;
		struct cmpp_submit submit;
		struct cmpp_deliver deliver;
		struct cmpp_resp resp;
		struct cmpp_fwd fwd;
		struct cmpp_fwd_resp fwd_resp;
		struct day_query query;
		uint64_t cancel_msg_id;
		uint32_t cancel_success_id; /* 0: cancelled */
	};
};

/*
 * Decodes one whole PDU. A response is read as the version that its length shows. Fails as
 * layout_decode() does, or with -ENOTSUP for an unknown command; the header is set even then.
 */
int cmpp_decode(struct cmpp_pdu *pdu, uint32_t version, struct bytes frame, struct why *why);

/* Appends one whole PDU. A value too long for its field, or an unknown command, fails w. */
void cmpp_encode(struct writer *w, uint32_t version, const struct cmpp_pdu *pdu);

/* Whether a frame is a FWD of a message to a handset, without decoding it. */
bool cmpp_is_forwarded_mt(struct bytes frame);

/* The content of a DELIVER that is a report: 60 bytes as of 2.0, 71 as of 3.0. */
int cmpp_report_decode(struct cmpp_report *report, struct bytes content, struct why *why);
void cmpp_report_encode(struct writer *w, uint32_t version, const struct cmpp_report *report);

/* Never NULL. */
const char *cmpp_command_name(uint32_t command_id);
const char *cmpp_status_name(uint32_t status);
const char *cmpp_result_name(uint32_t result);

/* For login_digest() and login_verify(). */
extern const struct login_form cmpp_login_form;

extern const struct layout_command cmpp_commands[];
extern const struct layout_field cmpp_report_fields[];

static inline enum layout_variant cmpp_variant(uint32_t version)
{
	return version < CMPP_V3 ? LAYOUT_OLD : LAYOUT_NEW;
}

/* The width of Status, for login_answer_digest(). */
static inline size_t cmpp_status_width(uint32_t version)
{
	return version < CMPP_V3 ? 1 : 4;
}
