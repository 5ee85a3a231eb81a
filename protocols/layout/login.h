/* The login digests and the MMDDHHMMSS timestamp that CMPP and SMGP share. */
#pragma once

#include "base/bytes.h"
#include "base/civil.h"

#define LOGIN_DIGEST_SIZE 16

/* How a protocol hashes its account name. */
struct login_form {
	size_t name_width;
	size_t zeros; /* NULs between the name and the secret */
};

/* The client's digest. A short name is hashed with the NULs of its field if `padded`. */
void login_digest(uint8_t out[LOGIN_DIGEST_SIZE], const struct login_form *form, struct bytes name,
		  bool padded, const char *secret, uint32_t timestamp);

/*
 * Checks a client's digest in constant time. It accepts the name padded or bare, and a digest made
 * one second before or after the timestamp, as clients that read their clock twice send.
 */
bool login_verify(struct bytes digest, const struct login_form *form, struct bytes name,
		  const char *secret, uint32_t timestamp);

/* The server's digest, over a status of status_width bytes. */
void login_answer_digest(uint8_t out[LOGIN_DIGEST_SIZE], uint32_t status, size_t status_width,
			 struct bytes client_digest, const char *secret);

uint32_t login_timestamp(const struct civil *local);

/* Seconds between a timestamp and `now`, in whichever year is nearest. -1 if it is no time. */
int64_t login_timestamp_distance(uint32_t timestamp, const struct civil *now);
