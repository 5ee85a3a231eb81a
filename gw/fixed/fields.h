/* The fields that mean the same in CMPP, SGIP and SMGP, for their servers and their links. */
#pragma once

#include <errno.h>

#include "gw/core/inbound.h"
#include "gw/core/intake.h"
#include "gw/core/receipt.h"
#include "protocols/layout/layout.h"
#include "protocols/smpp/time.h"

enum {
	FIXED_MAX_RECIPIENTS = 100,
	FIXED_NUMBER_WIDTH = 21,
	FIXED_TIME_SIZE = 14,
};

/* The fields of a submit that need converting. */
struct fixed_submit {
	const struct layout_list *recipients;
	bool udhi;
	struct bytes user_data;
	bool one_sms; /* the protocol allows no more user data than that */
	struct bytes valid_time, at_time;
};

/*
 * Completes a submission whose other fields, and whose content's coding, the caller has set. It
 * then points into `to`.
 */
enum refusal fixed_read_submit(struct submission *submission,
			       struct recipient to[FIXED_MAX_RECIPIENTS],
			       const struct fixed_submit *fields, struct why *why);

/* The fields of a message from a handset. */
struct fixed_inbound {
	enum protocol protocol;
	struct bytes from, to;
	uint32_t pid, format, hops;
	bool udhi;
	struct bytes user_data;
};

/* inbound_take() for them. A refusal for good is logged. */
int fixed_take_inbound(struct trunk *trunk, const struct fixed_inbound *fields,
		       struct completion done);

/* Whether a price is digits or empty. */
bool fixed_is_price(struct bytes text);

/* Whether a price is zeros or empty. */
bool fixed_is_free(struct bytes price);

/* Whether a payer is a number or empty. */
bool fixed_is_payer(struct bytes text);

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

/*
 * A handset's number for another gateway. One of our country has its country code unless
 * `national`, and a foreign one starts with 00.
 */
struct bytes fixed_handset(char out[MESSAGE_ADDRESS_SIZE + 2], const struct message *message,
			   bool national);

/* The link's service id, or else as much of the message's as the field holds. conf may be NULL. */
struct bytes fixed_service_id(const struct link_conf *conf, const struct message *message);

/* When the message expires, as the link's validity_format says. */
struct bytes fixed_validity(char out[SMPP_TIME_SIZE], const struct link_conf *conf,
			    const struct message *message);

/* Which of how many parts this is; 1 of 1 without a concatenation header. */
struct udh_concat fixed_place(const struct sms_part *part);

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

/* Whether its link leads to another gateway, whose codes are those of its own protocol. */
bool fixed_went_to_gateway(const struct message *message);

/* Whether its outcome has a code from a report that came by a link of this type. */
bool fixed_stated_code(const struct message *message, enum link_type type);

/* Most SMS centres put the network's error in a receipt that tells of failure. */
enum network_error fixed_network_error(const struct message *message);

/* A receipt, but for its id, from a report's word. Any word that we do not know is a failure. */
struct receipt fixed_receipt(struct bytes stat, uint32_t code);
