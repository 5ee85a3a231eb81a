/*
 * SGIP 1.2 between an SP and a gateway, in both directions. Texts come without their padding and,
 * like all bytes here, borrow from the decoded PDU.
 */
#pragma once

#include "protocols/layout/layout.h"

#define SGIP_HEADER_SIZE 20
#define SGIP_SEQUENCE_SIZE 12
#define SGIP_LOGIN_SIZE 16
/* The standard says 2 KB, which a Submit to 100 numbers already passes. */
#define SGIP_MAX_PDU_SIZE 8192

/* Command ID */
#define SGIP_RESP 0x80000000U
#define SGIP_BIND 0x01U
#define SGIP_UNBIND 0x02U
#define SGIP_SUBMIT 0x03U
#define SGIP_DELIVER 0x04U
#define SGIP_REPORT 0x05U
#define SGIP_USERRPT 0x11U
#define SGIP_TRACE 0x1000U

enum sgip_login_type {
	SGIP_LOGIN_SP = 1,	/* the SP dials the gateway */
	SGIP_LOGIN_GATEWAY = 2, /* the gateway dials the SP */
	SGIP_LOGIN_TRACE = 11,
};

enum sgip_report_flag {
	SGIP_REPORT_FAILURE,
	SGIP_REPORT_ALWAYS,
	SGIP_REPORT_NEVER,
	SGIP_REPORT_BILLING_ONLY,
};

enum sgip_state {
	SGIP_DELIVERED,
	SGIP_WAITING,
	SGIP_FAILED,
};

/* Result of a response (up to 20) and ErrorCode of a Report (21 and up). */
enum sgip_result {
	SGIP_OK,
	SGIP_BAD_LOGIN,
	SGIP_SECOND_BIND,
	SGIP_TOO_MANY_CONNECTIONS,
	SGIP_BAD_LOGIN_TYPE,
	SGIP_BAD_FIELD,
	SGIP_BAD_NUMBER,
	SGIP_BAD_COMMAND,
	SGIP_BAD_LENGTH,
	SGIP_BAD_SEQUENCE,
	SGIP_BAD_GNS_OPERATION,
	SGIP_BUSY,
	SGIP_UNREACHABLE = 21,
	SGIP_WRONG_GATEWAY,
	SGIP_NO_ROUTE,
	SGIP_PAYER_REFUSED,
	SGIP_PHONE_ABSENT,
	SGIP_PHONE_FULL,
	SGIP_PHONE_WITHOUT_SMS,
	SGIP_PHONE_FAILED,
	SGIP_UNKNOWN_SUBSCRIBER,
	SGIP_NOT_PROVIDED,
	SGIP_ILLEGAL_EQUIPMENT,
	SGIP_SYSTEM_FAILURE,
	SGIP_SMSC_FULL,
};

/* A Submit's sequence number is also the id of its message. */
struct sgip_sequence {
	uint32_t node;
	uint32_t time; /* the decimal number MMDDHHMMSS */
	uint32_t counter;
};

struct sgip_bind {
	uint32_t login_type;
	struct bytes login_name, login_password;
};

struct sgip_submit {
	struct bytes sp_number, charge_number;
	struct layout_list user_number;
	struct bytes corp_id, service_type;
	uint32_t fee_type;
	struct bytes fee_value, given_value;
	uint32_t agent_flag, morelateto_mt_flag;
	uint32_t priority;
	struct bytes expire_time, schedule_time;
	uint32_t report_flag;
	uint32_t tp_pid, tp_udhi;
	uint32_t message_coding, message_type;
	struct bytes message_content;
	struct bytes reserve; /* some networks carry a LinkID here */
};

struct sgip_deliver {
	struct bytes user_number, sp_number;
	uint32_t tp_pid, tp_udhi;
	uint32_t message_coding;
	struct bytes message_content;
};

struct sgip_report {
	struct sgip_sequence submit;
	uint32_t report_type;
	struct bytes user_number;
	uint32_t state, error_code;
};

struct sgip_userrpt {
	struct bytes sp_number, user_number;
	uint32_t user_condition; /* 0 closed, 1 suspended, 2 back to normal */
};

struct sgip_trace {
	struct sgip_sequence submit;
	struct bytes user_number;
};

/* The first node of the answer. Those after it, 47 bytes each, stay undecoded in `more`. */
struct sgip_trace_resp {
	uint32_t count;
	uint32_t result; /* 0 passed on, 1 waiting, else an enum sgip_result */
	struct bytes node_id;
	struct bytes receive_time, send_time; /* yymmddhhmmss */
	struct bytes more;
};

struct sgip_pdu {
	uint32_t command_id;
	struct sgip_sequence sequence;
	union {
		struct sgip_bind bind;
		struct sgip_submit submit;
		struct sgip_deliver deliver;
		struct sgip_report report;
		struct sgip_userrpt userrpt;
		struct sgip_trace trace;
		struct sgip_trace_resp trace_resp;
		uint32_t result; /* of every other response but Unbind's */
	};
};

/*
 * Decodes one whole PDU. Fails as layout_decode() does, or with -ENOTSUP for an unknown command;
 * the header is set even then.
 */
int sgip_decode(struct sgip_pdu *pdu, struct bytes frame, struct why *why);

/* Appends one whole PDU. A value too long for its field, or an unknown command, fails w. */
void sgip_encode(struct writer *w, const struct sgip_pdu *pdu);

struct sgip_sequence sgip_sequence_read(struct reader *r);
void sgip_sequence_write(struct writer *w, const struct sgip_sequence *sequence);

/* Never NULL. */
const char *sgip_command_name(uint32_t command_id);
const char *sgip_result_name(uint32_t result);

extern const struct layout_command sgip_commands[];
