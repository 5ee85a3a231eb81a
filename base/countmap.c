/* Open addressing, in parts that the top byte of the mixed key chooses. */
#include "base/countmap.h"

#include <stdlib.h>

#include "base/alloc.h"

enum {
	PARTS = 256,
	FIRST_SIZE = 8,
};

struct slot {
	uint64_t key; /* 0 if the slot is free */
	uint32_t value;
} __attribute__((packed));

struct countmap_part {
	struct slot *slots;
	size_t size;
	size_t count;
};

/* FNV-1a, of the text with its NUL. */
static uint64_t hash_on(uint64_t hash, const char *text)
{
	do
		hash = (hash ^ (uint8_t)*text) * UINT64_C(0x100000001b3);
	while (*text++);
	return hash;
}

uint64_t countmap_key(const char *scope, const char *name)
{
	return hash_on(hash_on(UINT64_C(0xcbf29ce484222325), scope), name);
}

/* Simple hashes of similar numbers differ in few bits. */
static uint64_t mix(uint64_t key)
{
	key = (key ^ key >> 32) * UINT64_C(0x9e3779b97f4a7c15);
	key ^= key >> 32;
	return key ? key : 1;
}

static struct slot *find(const struct countmap_part *part, uint64_t mixed)
{
	size_t mask = part->size - 1, at = mixed & mask;
	while (part->slots[at].key && part->slots[at].key != mixed)
		at = (at + 1) & mask;
	return &part->slots[at];
}

static void grow(struct countmap_part *part)
{
	struct countmap_part old = *part;
	part->size = old.size ? old.size * 2 : FIRST_SIZE;
	part->slots = xcalloc(part->size, sizeof(*part->slots));
	for (size_t i = 0; i < old.size; i++)
		if (old.slots[i].key)
			*find(part, old.slots[i].key) = old.slots[i];
	free(old.slots);
}

void countmap_free(struct countmap *map)
{
	for (size_t i = 0; map->parts && i < PARTS; i++)
		free(map->parts[i].slots);
	free(map->parts);
	*map = (struct countmap){ 0 };
}

uint32_t countmap_get(const struct countmap *map, uint64_t key)
{
	if (!map->parts)
		return 0;
	uint64_t mixed = mix(key);
	const struct countmap_part *part = &map->parts[mixed >> 56];
	return part->size ? find(part, mixed)->value : 0;
}

void countmap_set(struct countmap *map, uint64_t key, uint32_t value)
{
	if (!map->parts)
		map->parts = xcalloc(PARTS, sizeof(*map->parts));
	uint64_t mixed = mix(key);
	struct countmap_part *part = &map->parts[mixed >> 56];
	if (4 * part->count >= 3 * part->size)
		grow(part);
	struct slot *slot = find(part, mixed);
	if (!slot->key) {
		part->count++;
		map->count++;
	}
	*slot = (struct slot){ mixed, value };
}
