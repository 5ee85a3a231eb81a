/* The forms of destinations and senders. Aliases are looked up before these rules apply. */
#pragma once

#include "base/bytes.h"
#include "base/why.h"

enum {
	NUMBER_MAX = 20, /* what an SMPP address holds */
	NUMBER_SIZE = NUMBER_MAX + 1,
	SENDER_MAX = 21,      /* CMPP's Src_Id */
	SENDER_NAME_MAX = 11, /* an alphanumeric sender (TS 23.040, 9.1.2.5) */
};

struct number {
	char digits[NUMBER_SIZE]; /* without "+" or "00": routes match on this */
	bool international;	  /* it starts with a country code: TON 1 towards an SMSC */
};

/*
 * Reads a destination. "+", "00" or marked_international (TON 1) mark it international. Otherwise
 * it gets country_code, which may be NULL, only if it has the form of a national number there.
 * Spaces, '-', '.' and brackets between digits are dropped. -EINVAL if it is not a number.
 */
int number_parse(struct number *out, struct bytes text, bool marked_international,
		 const char *country_code, struct why *why);

/* The digits without country_code if the rest is a national number, or else all of them. */
const char *number_national(const char *digits, const char *country_code);

/* Whether text is digits only, after an optional '+'. */
bool number_is_numeric(struct bytes text);

/*
 * A sender is up to SENDER_MAX digits, after an optional '+', or a name of up to SENDER_NAME_MAX
 * printable ASCII characters. It never gets a country code. -EINVAL otherwise.
 */
int number_check_sender(struct bytes text, struct why *why);

struct bytes number_without_plus(struct bytes text);

/* Whether a sender starts so, a leading '+' on either side apart. The prefix "*" matches all. */
bool number_has_prefix(struct bytes text, const char *prefix);

/* A destination's prefix is digits, perhaps with + or 00 before and * after; or * alone. */
int number_check_prefix(const char *text, struct why *why);
struct bytes number_prefix_digits(const char *text);
