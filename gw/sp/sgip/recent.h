/*
 * The latest SGIP Submits of all accounts, by the sequence number that the SP gave them: for
 * answering a copy as its original was answered, and for Trace. It is kept in memory only.
 */
#pragma once

#include "protocols/sgip/sgip.h"

enum {
	SGIP_RECENT_SIZE = 1 << 17,
};

enum recent_state {
	RECENT_COMMITTING,
	RECENT_STORED,
	RECENT_FAILED, /* never found again */
};

struct recent_key {
	const void *account;
	struct sgip_sequence sequence;
};

struct recent_submit {
	struct recent_key key;
	uint64_t content; /* sgip_recent_digest() of its PDU */
	uint64_t first_id;
	uint32_t seen_s; /* on the steady clock */
	uint8_t recipients;
	uint8_t state;		/* enum recent_state */
	uint64_t serial, older; /* private */
};

struct sgip_recent;

/* Release it with free(). */
struct sgip_recent *sgip_recent_new(void);

uint64_t sgip_recent_digest(struct bytes pdu);

/* Copies the submit in place of the oldest, and returns its serial. */
uint64_t sgip_recent_add(struct sgip_recent *recent, const struct recent_submit *submit);

/* NULL once its place has been taken. */
struct recent_submit *sgip_recent_get(struct sgip_recent *recent, uint64_t serial);

/* The newest with this key and this content, or else the newest with this key, or else NULL. */
const struct recent_submit *sgip_recent_find(struct sgip_recent *recent,
					     const struct recent_key *key, uint64_t content);
