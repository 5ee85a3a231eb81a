/*
 * SMGP's ids, as numbers that count up: 16,666 for each second of local time, so that a minute's
 * fit the six digits of a MsgID. Past that rate, or if the clock steps back, they run ahead of it.
 */
#pragma once

#include "protocols/smgp/smgp.h"

enum {
	SMGP_IDS_PER_SECOND = 16666,
};

/*
 * The first of `count` consecutive numbers within one minute. *next is the lowest unused one, and
 * `now` is in local seconds since 1970.
 */
uint64_t smgp_ids_take(uint64_t *next, uint64_t now, uint32_t count);

void smgp_ids_format(uint8_t out[SMGP_MSG_ID_SIZE], uint32_t gateway, uint64_t number);
