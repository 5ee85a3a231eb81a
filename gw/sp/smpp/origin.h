/* What an SMPP message keeps in its `extra`: how its submit was labelled, and its submit_multi. */
#pragma once

#include "base/buf.h"

struct origin {
	uint8_t source_ton, source_npi;
	uint8_t dest_ton, dest_npi;
	uint64_t group_id;    /* the one id that a submit_multi was answered with, or 0 */
	struct bytes members; /* kept by the message of that id: see origin_add_member() */
};

enum {
	ORIGIN_MEMBER_SIZE = 12,
	ORIGIN_MAX = 13 + UINT8_MAX * ORIGIN_MEMBER_SIZE,
};

void origin_encode(struct writer *w, const struct origin *origin);

/* Gives zeros for the extra of another protocol or a newer version. members is borrowed. */
void origin_decode(struct origin *origin, struct bytes extra);

/* A member is a message's id and a hash of its recipient as the client spelled it. */
void origin_add_member(struct writer *w, uint64_t id, const char *address);

/* The id of the next member with this address, or with any if address is "". 0 at the end. */
uint64_t origin_next_member(struct reader *r, const char *address);
