/* What the adapters of CMPP, SGIP and SMGP share beyond the session: their fields mean the same. */
#pragma once

#include "gw/sp/session.h"
#include "protocols/layout/layout.h"
#include "protocols/layout/login.h"
#include "protocols/layout/query.h"

enum {
	FIXED_MAX_RECIPIENTS = 100,
	FIXED_NUMBER_WIDTH = 21,
	FIXED_TIME_SIZE = 14,
};

/* Inbound messages go as ASCII or UCS-2, in parts with a header. */
#define FIXED_PROFILE ((struct sms_profile){ .alphabet = SMS_ALPHABET_ASCII, .max_octets = 159 })

struct digest_login {
	const struct login_form *form;
	struct bytes name;
	struct bytes digest;
	uint32_t timestamp;
};

/* session_login() with a digest. */
enum login_result fixed_login(struct session *session, const struct digest_login *login,
			      unsigned modes);

/* The fields of a submit that need converting. */
struct fixed_submit {
	const struct layout_list *recipients;
	bool udhi;
	struct bytes user_data;
	bool one_sms; /* the protocol allows no more user data than that */
	struct bytes valid_time, at_time;
};

/*
 * Completes a submission whose other fields, and whose content's coding, the adapter has set. It
 * then points into `to`. A refusal is logged and counted.
 */
enum refusal fixed_submission(struct session *session, struct submission *submission,
			      struct recipient to[FIXED_MAX_RECIPIENTS],
			      const struct fixed_submit *fields);

/* Whether a price is digits or empty. */
bool fixed_is_price(struct bytes text);

/* A payer's number, or nothing for the row of zeros that stands for none. */
struct bytes fixed_payer(struct bytes number);

/* Writes YYYYMMDDhhmmss in local time. The shorter forms are parts of it. */
void fixed_time(uint8_t out[FIXED_TIME_SIZE], int64_t ms);

/* Its YYMMDDhhmm. */
static inline struct bytes fixed_minute(const uint8_t time[FIXED_TIME_SIZE])
{
	return bytes_of(time + 2, 10);
}

/* A message's sender, without a '+' that would make it too long for its field. */
struct bytes fixed_sender(const struct message *message);

/* A report's recipient as the SP spelled it or, if that is wider than the field, as routed. */
struct bytes fixed_recipient(const struct message *message, size_t width);

/* The user data of a part, in `storage`. */
struct bytes fixed_user_data(uint8_t storage[SMS_MAX_SEPTETS], const struct sms_part *part);

static inline bool fixed_is_success(const struct outcome *outcome)
{
	return outcome->status == CDR_DELIVERED || outcome->status == CDR_SENT;
}

/* The errors of TS 29.002 that SGIP or SMGP have a code for. */
enum network_error {
	NETWORK_UNSTATED = 0,
	NETWORK_UNKNOWN_SUBSCRIBER = 1,
	NETWORK_ABSENT_SM = 6,
	NETWORK_ILLEGAL_SUBSCRIBER = 9,
	NETWORK_NO_SMS = 11,
	NETWORK_ILLEGAL_EQUIPMENT = 12,
	NETWORK_BARRED = 13,
	NETWORK_ABSENT = 27,
	NETWORK_BUSY = 31,
};

/* Most SMS centres put the network's error in a receipt that tells of failure. */
static inline enum network_error fixed_network_error(const struct outcome *outcome)
{
	bool stated = outcome->cause == CAUSE_RECEIPT && !fixed_is_success(outcome);
	return stated ? (enum network_error)outcome->code : NETWORK_UNSTATED;
}

struct query_request {
	struct request request;
	struct day_query fields; /* of the response */
	char day[9], code[11];
};

/*
 * Reads a day's counters and calls `answer` with a struct query_request. A day or type that does
 * not exist counts nothing. No response can say "ask again", so while Redis is away there is none.
 */
void fixed_query(struct session *session, uint32_t sequence, const struct day_query *asked,
		 request_fn *answer);
