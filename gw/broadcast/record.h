/* The stored record of a broadcast. */
#pragma once

#include "gw/broadcast/delivery.h"
#include "gw/broadcast/state.h"
#include "gw/core/outcome.h"
#include "gw/store/item.h"

enum {
	BROADCAST_RECORD_VERSION = 1
};

/* Its CDR: our own for staff, and for an SP that of its message. Stored: never renumber. */
enum settlement {
	SETTLEMENT_OPEN,
	SETTLEMENT_OWED, /* the SP's message is still to hear of `outcome` */
	SETTLEMENT_DONE,
};

struct broadcast {
	struct item item; /* item.id is its id; 0 in a preview of a new one */
	struct broadcasts *broadcasts;
	enum broadcast_state state;
	bool retired;	   /* no CBC has anything left of it, and it will not change again */
	struct why reason; /* why it failed, or who cancelled it */
	int64_t created_ms;
	int64_t closed_ms;
	char creator[BROADCAST_ACTOR_SIZE];

	/* There is always one of these. */
	struct version *current; /* in effect */
	struct version *pending; /* awaiting approval */
	uint32_t last_number;

	struct delivery *deliveries;
	size_t delivery_count;
	uint32_t accepted_version; /* the newest that a CBC has accepted, or 0 */

	uint64_t message_id;	  /* of the SP's message, or 0 */
	uint32_t message_version; /* the version that it asked for */
	enum settlement settlement;
	enum cdr_status outcome;
	int64_t remind_ms; /* when to tell the message again */

	/* The identifiers that it has to itself at the CBCs that take one message for each. */
	struct buf claims; /* two octets each */
};

static inline bool broadcast_is_open(const struct broadcast *broadcast)
{
	return broadcast->state <= BROADCAST_ACTIVE;
}

static inline const struct version *broadcast_latest(const struct broadcast *broadcast)
{
	return broadcast->pending ? broadcast->pending : broadcast->current;
}

/* The version that describes it: the one in effect, if any ever was. */
static inline const struct version *broadcast_shown(const struct broadcast *broadcast)
{
	return broadcast->current ? broadcast->current : broadcast->pending;
}

static inline const struct version *broadcast_on_air(const struct broadcast *broadcast)
{
	return broadcast->state == BROADCAST_ACTIVE ? broadcast->current : NULL;
}

/* The functions of its struct item_type. arg is the struct broadcasts. */
void broadcast_encode(const struct item *item, struct buf *out);
struct item *broadcast_decode(void *arg, uint8_t version, struct reader *r);
void broadcast_free(struct item *item);

static inline struct broadcast *broadcast_of(const struct item *item)
{
	return (struct broadcast *)item;
}
