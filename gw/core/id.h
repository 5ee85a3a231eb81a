/*
 * Ids that never repeat, in CMPP's Msg_Id layout: month, day, hour, minute and second in local
 * time, the gateway code, and 16 bits of sequence. When a second's ids run out or the clock steps
 * back, the time inside runs ahead of the clock.
 */
#pragma once

#include <stdint.h>

struct ids {
	uint32_t gateway;
	uint64_t second; /* local seconds since 1970, of the last id given; the high-water mark */
	uint32_t used;	 /* of that second's sequence */
};

/* Carries on after `mark`, the highest second that this gateway code is known to have used. */
void ids_init(struct ids *ids, uint32_t gateway, uint64_t mark);

/* The first of `count` consecutive ids, at most 65,536. `now` is in local seconds since 1970. */
uint64_t ids_take(struct ids *ids, uint64_t now, uint32_t count);

/*
 * Ids for protocols that count a million to the minute, as SMGP does: local minutes since 1970
 * times MINUTE_IDS, plus a sequence. Their mark is kept ahead of them, so that one can be shown to
 * a peer without waiting for a commit.
 */
enum {
	MINUTE_IDS = 1000000,
	MINUTE_IDS_LEASE = 200000,
};

struct minute_ids {
	uint64_t next;
	uint64_t mark;
};

void minute_ids_init(struct minute_ids *ids, uint64_t now, uint64_t mark);

/* The first of `count` consecutive ids within one minute. It may raise ids->mark. */
uint64_t minute_ids_take(struct minute_ids *ids, uint64_t now, uint32_t count);

/* The gateway code of the node that gave it out. */
static inline uint32_t id_gateway(uint64_t id)
{
	return (uint32_t)(id >> 16) & 0x3FFFFF;
}
