/* What the adapters of CMPP, SGIP and SMGP share beyond the session: their fields mean the same. */
#pragma once

#include "gw/fixed/fields.h"
#include "gw/sp/session.h"
#include "protocols/layout/login.h"
#include "protocols/layout/query.h"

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

/* fixed_read_submit() for this session, where a refusal is logged and counted. */
enum refusal fixed_submission(struct session *session, struct submission *submission,
			      struct recipient to[FIXED_MAX_RECIPIENTS],
			      const struct fixed_submit *fields);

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
