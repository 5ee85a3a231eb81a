/* Ids that never repeat. */
#include "gw/core/id.h"

#include "base/civil.h"

enum {
	IDS_PER_SECOND = 1 << 16,
};

void ids_init(struct ids *ids, uint32_t gateway, uint64_t mark)
{
	*ids = (struct ids){ .gateway = gateway, .second = mark, .used = IDS_PER_SECOND };
}

/* A range never wraps within its second, so an SP may simply add to the first id. */
uint64_t ids_take(struct ids *ids, uint64_t now, uint32_t count)
{
	if (now > ids->second || count > IDS_PER_SECOND - ids->used) {
		ids->second = MAX(now, ids->second + 1);
		ids->used = 0;
	}
	struct civil time = civil_from_ms((int64_t)ids->second * 1000, 0);
	uint64_t id = (uint64_t)time.month << 60 | (uint64_t)time.day << 55 |
		      (uint64_t)time.hour << 50 | (uint64_t)time.minute << 44 |
		      (uint64_t)time.second << 38 | (uint64_t)ids->gateway << 16 | ids->used;
	ids->used += count;
	return id;
}

/* The first ids of a minute come before their mark can be stored, so a restart skips them. */
void minute_ids_init(struct minute_ids *ids, uint64_t now, uint64_t mark)
{
	ids->mark = mark;
	ids->next = mark ? MAX(mark, now / 60 * MINUTE_IDS + MINUTE_IDS_LEASE) : 0;
}

uint64_t minute_ids_take(struct minute_ids *ids, uint64_t now, uint32_t count)
{
	uint64_t first = MAX(ids->next, now / 60 * MINUTE_IDS);
	if (first % MINUTE_IDS + count > MINUTE_IDS)
		first += MINUTE_IDS - first % MINUTE_IDS;
	ids->next = first + count;
	if (ids->next + MINUTE_IDS_LEASE / 2 > ids->mark)
		ids->mark = ids->next + MINUTE_IDS_LEASE;
	return first;
}
