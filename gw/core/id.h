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
