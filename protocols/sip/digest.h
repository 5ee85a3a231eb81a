/* Digest authentication as a client (RFC 3261, 22; RFC 8760). */
#pragma once

#include "protocols/sip/message.h"

enum {
	SIP_CHALLENGE_FIELD_SIZE = 256
};

/* The strings are as they stood between their quotes. A zeroed one is none. */
struct sip_challenge {
	const struct sip_algorithm *algorithm;
	char realm[SIP_CHALLENGE_FIELD_SIZE];
	char nonce[SIP_CHALLENGE_FIELD_SIZE];
	char opaque[SIP_CHALLENGE_FIELD_SIZE];
	bool has_qop;
	bool stale;
	uint32_t uses;
};

/* Takes the first challenge of a 401 or 407 that we can meet. False if there is none. */
bool sip_challenge_read(struct sip_challenge *challenge, const struct sip_message *response);

struct sip_credentials {
	const char *username;
	const char *password;
	const char *method;
	const char *uri;
	const char *cnonce;
};

/* Appends the value of an Authorization or Proxy-Authorization header, and counts the use. */
void sip_challenge_answer(struct buf *out, struct sip_challenge *challenge,
			  const struct sip_credentials *credentials);
