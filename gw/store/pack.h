/*
 * Packs. Redis's cost is mostly for each field, so items with neighbouring ids that one commit
 * writes to one place share a field. Whatever needs one of them alone first loosens the pack into
 * single records. pack.lua reads them in Redis.
 */
#pragma once

#include "gw/store/command.h"
#include "gw/store/item.h"

enum {
	/* The members' ids differ only in their remainder by this. As in pack.lua. */
	PACK_BLOCK = 32,
	PACK_MIN = 4,
	PACK_BODY_MAX = 1024, /* a larger record stands alone */
};

/* A pack in the node's held hash, shared by those of its members that are still in memory. */
struct pack {
	uint64_t first_id;
	uint32_t members; /* a bit for each; none once it is loosened or deleted */
	uint32_t leaving; /* in the commit that is being sealed */
	bool doubtful;	  /* the script may have loosened it, to take a member back */
	uint8_t users;
	struct buf plain; /* its bodies, if Redis has them compressed: Lua is slow to expand them */
};

/* A pack that is being written. A zeroed one is empty. */
struct pack_draft {
	struct item *items[PACK_BLOCK];
	struct buf bodies;
	size_t ends[PACK_BLOCK];
	size_t count;
};

/* Adds an item with a higher id of the same block. False, and it does not, if that is too large. */
bool pack_draft_add(struct pack_draft *draft, struct item *item);
/* The record's body of its i-th item. */
struct bytes pack_draft_body(const struct pack_draft *draft, size_t i);
void pack_encode(struct buf *out, const struct pack_draft *draft, const char *queue, bool compress);

/* The pack's field, in a hash or a sorted set. */
void pack_add_field(struct command *command, uint64_t first_id);

/* The records in one field of a hash, whether that is a pack or not. */
struct pack_content {
	bool is_pack;
	uint64_t first_id;
	size_t count;
	struct pack_member {
		uint64_t id;
		struct bytes body;
	} members[PACK_BLOCK];
	struct buf plain;
};

/* Fails as record_read_head() does, with no members. It borrows `value`, and must be freed. */
int pack_decode(struct pack_content *content, struct bytes field, struct bytes value);
void pack_content_free(struct pack_content *content);

/* Notes that Redis holds these items, and no others, in the pack of that id, which they own. */
struct pack *pack_join(uint64_t first_id, struct item *const *items, size_t count);
/* Does nothing to an item that is in no pack. */
void pack_leave(struct item *item);

static inline uint32_t pack_bit(uint64_t id)
{
	return UINT32_C(1) << id % PACK_BLOCK;
}

/*
 * Adds the operation that turns a held pack into single records of the members in `kept`. `plain`
 * is as in struct pack, and may be empty.
 */
void pack_loosen(struct command *operations, uint64_t first_id, uint32_t kept, struct bytes plain);
