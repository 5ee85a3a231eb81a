/* Open addressing, with the keys packed into one buffer. */
#include "base/strmap.h"

#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"

struct strmap_slot {
	const void *value; /* NULL in a free slot */
	uint32_t hash;
	uint32_t key_offset;
};

void strmap_free(struct strmap *map)
{
	free(map->slots);
	buf_free(&map->keys);
	*map = (struct strmap){ 0 };
}

/* The low bits of FNV-1a see only the low bits of each byte, so fold the high ones in. */
static uint32_t hash_of(struct bytes key)
{
	uint32_t hash = bytes_hash(key);
	return hash ^ hash >> 15;
}

static struct bytes key_of(const struct strmap *map, const struct strmap_slot *slot)
{
	struct reader r = reader_of(buf_bytes(&map->keys));
	read_bytes(&r, slot->key_offset);
	return read_counted(&r);
}

/* The key's slot, or the free one where it belongs. */
static struct strmap_slot *slot_of(const struct strmap *map, struct bytes key, uint32_t hash)
{
	for (size_t i = hash;; i++) {
		struct strmap_slot *slot = &map->slots[i & (map->size - 1)];
		if (!slot->value || (slot->hash == hash && bytes_equal(key_of(map, slot), key)))
			return slot;
	}
}

static void grow(struct strmap *map)
{
	struct strmap_slot *old = map->slots;
	size_t old_size = map->size;
	map->size = old_size ? old_size * 2 : 16;
	map->slots = xcalloc(map->size, sizeof(*map->slots));
	for (size_t i = 0; i < old_size; i++)
		if (old[i].value)
			*slot_of(map, key_of(map, &old[i]), old[i].hash) = old[i];
	free(old);
}

const void *strmap_add(struct strmap *map, struct bytes key, const void *value)
{
	assert(value && map->keys.len <= UINT32_MAX);
	if (map->count >= map->size / 2)
		grow(map);
	uint32_t hash = hash_of(key);
	struct strmap_slot *slot = slot_of(map, key, hash);
	if (slot->value)
		return slot->value;
	*slot = (struct strmap_slot){ value, hash, (uint32_t)map->keys.len };
	buf_add_counted(&map->keys, key);
	map->count++;
	return NULL;
}

const void *strmap_find(const struct strmap *map, struct bytes key)
{
	return map->count ? slot_of(map, key, hash_of(key))->value : NULL;
}
