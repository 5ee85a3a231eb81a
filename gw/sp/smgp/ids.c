/* SMGP's ids. */
#include "gw/sp/smgp/ids.h"

#include "base/civil.h"

#define PER_MINUTE ((uint64_t)SMGP_IDS_PER_SECOND * 60)

uint64_t smgp_ids_take(uint64_t *next, uint64_t now, uint32_t count)
{
	uint64_t first = MAX(*next, now * SMGP_IDS_PER_SECOND);
	uint64_t left_in_minute = PER_MINUTE - first % PER_MINUTE;
	if (count > left_in_minute)
		first += left_in_minute;
	*next = first + count;
	return first;
}

void smgp_ids_format(uint8_t out[SMGP_MSG_ID_SIZE], uint32_t gateway, uint64_t number)
{
	struct civil minute = civil_from_ms((int64_t)(number / PER_MINUTE) * 60000, 0);
	smgp_msg_id_encode(out, gateway, login_timestamp(&minute) / 100,
			   (uint32_t)(number % PER_MINUTE));
}
