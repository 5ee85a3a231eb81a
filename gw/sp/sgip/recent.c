/* A ring of submits. Those of one bucket are chained by serial, so the old need no unlinking. */
#include "gw/sp/sgip/recent.h"

#include "base/alloc.h"

enum {
	BUCKET_BITS = 18,
	MAX_STEPS = 16, /* an SP that never changes its number must not slow the others */
};

struct sgip_recent {
	uint64_t last_serial;
	uint64_t newest[1 << BUCKET_BITS];
	struct recent_submit ring[SGIP_RECENT_SIZE];
};

struct sgip_recent *sgip_recent_new(void)
{
	return xcalloc(1, sizeof(struct sgip_recent));
}

static uint64_t mix(uint64_t hash, uint64_t word)
{
	hash = (hash ^ word) * 0x9E3779B97F4A7C15;
	return hash ^ hash >> 32;
}

uint64_t sgip_recent_digest(struct bytes pdu)
{
	uint64_t hash = pdu.len;
	for (size_t at = 0; at < pdu.len; at += sizeof(uint64_t)) {
		uint64_t word = 0;
		if (pdu.len - at >= sizeof(word))
			memcpy(&word, pdu.ptr + at, sizeof(word));
		else
			memcpy(&word, pdu.ptr + at, pdu.len - at);
		hash = mix(mix(hash, word), at);
	}
	return hash;
}

/* Consecutive counters share a cache line. */
static uint64_t *bucket_of(struct sgip_recent *recent, const struct recent_key *key)
{
	uint64_t hash = mix(mix((uintptr_t)key->account, key->sequence.node), key->sequence.time);
	hash = mix(hash, key->sequence.counter >> 3) + (key->sequence.counter & 7);
	return &recent->newest[hash % ARRAY_SIZE(recent->newest)];
}

uint64_t sgip_recent_add(struct sgip_recent *recent, const struct recent_submit *submit)
{
	uint64_t serial = ++recent->last_serial, *bucket = bucket_of(recent, &submit->key);
	struct recent_submit *entry = &recent->ring[serial % SGIP_RECENT_SIZE];
	*entry = *submit;
	entry->serial = serial;
	entry->older = *bucket;
	*bucket = serial;
	return serial;
}

struct recent_submit *sgip_recent_get(struct sgip_recent *recent, uint64_t serial)
{
	if (!serial || recent->last_serial - serial >= SGIP_RECENT_SIZE)
		return NULL;
	return &recent->ring[serial % SGIP_RECENT_SIZE];
}

const struct recent_submit *sgip_recent_find(struct sgip_recent *recent,
					     const struct recent_key *key, uint64_t content)
{
	const struct recent_submit *newest = NULL;
	const struct recent_submit *entry = sgip_recent_get(recent, *bucket_of(recent, key));
	for (int step = 0; entry && step < MAX_STEPS; step++) {
		if (entry->state != RECENT_FAILED && entry->key.account == key->account &&
		    !memcmp(&entry->key.sequence, &key->sequence, sizeof(key->sequence))) {
			if (entry->content == content)
				return entry;
			newest = newest ? newest : entry;
		}
		entry = sgip_recent_get(recent, entry->older);
	}
	return newest;
}
