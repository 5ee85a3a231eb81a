/* Encoding and decoding the record of a broadcast. */
#include "gw/broadcast/record.h"

#include <stdlib.h>

#include "base/alloc.h"

const char *const broadcast_state_names[BROADCAST_STATES + 1] = {
	"awaiting_approval", "scheduled", "active", "ended", "cancelled", "failed",
};

static void optional_encode(struct buf *out, const struct version *version)
{
	buf_add_u8(out, version != NULL);
	if (version)
		version_encode(out, version);
}

void broadcast_encode(const struct item *item, struct buf *out)
{
	const struct broadcast *broadcast = broadcast_of(item);
	buf_add_u8(out, broadcast->state);
	buf_add_u8(out, broadcast->retired);
	buf_add_counted_string(out, broadcast->reason.text);
	buf_add_varint(out, (uint64_t)broadcast->created_ms);
	buf_add_varint(out, (uint64_t)broadcast->closed_ms);
	buf_add_counted_string(out, broadcast->creator);
	optional_encode(out, broadcast->current);
	optional_encode(out, broadcast->pending);
	buf_add_varint(out, broadcast->last_number);
	buf_add_varint(out, broadcast->delivery_count);
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		delivery_encode(out, &broadcast->deliveries[i]);
	buf_add_varint(out, broadcast->accepted_version);
	buf_add_varint(out, broadcast->message_id);
	buf_add_varint(out, broadcast->message_version);
	buf_add_u8(out, broadcast->settlement);
	buf_add_u8(out, broadcast->outcome);
	buf_add_varint(out, (uint64_t)broadcast->remind_ms);
	buf_add_counted(out, buf_bytes(&broadcast->claims));
}

struct item *broadcast_decode(void *arg, uint8_t version, struct reader *r)
{
	struct broadcast *broadcast = xcalloc(1, sizeof(*broadcast));
	broadcast->broadcasts = arg;
	broadcast->state = read_u8(r) % BROADCAST_STATES;
	broadcast->retired = read_u8(r);
	read_counted_string(r, broadcast->reason.text, sizeof(broadcast->reason.text));
	broadcast->created_ms = read_time_ms(r);
	broadcast->closed_ms = read_time_ms(r);
	read_counted_string(r, broadcast->creator, sizeof(broadcast->creator));
	broadcast->current = read_u8(r) ? version_decode(r) : NULL;
	broadcast->pending = read_u8(r) ? version_decode(r) : NULL;
	broadcast->last_number = (uint32_t)read_varint(r);
	for (uint64_t left = read_varint(r); left && !r->failed; left--) {
		broadcast->deliveries =
			xrealloc(broadcast->deliveries,
				 (broadcast->delivery_count + 1) * sizeof(struct delivery));
		delivery_decode(&broadcast->deliveries[broadcast->delivery_count++], r);
	}
	broadcast->accepted_version = (uint32_t)read_varint(r);
	broadcast->message_id = read_varint(r);
	broadcast->message_version = (uint32_t)read_varint(r);
	broadcast->settlement = read_u8(r);
	broadcast->outcome = read_u8(r) % CDR_STATUS_COUNT;
	broadcast->remind_ms = read_time_ms(r);
	buf_add(&broadcast->claims, read_counted(r));
	r->failed |= broadcast->settlement > SETTLEMENT_DONE || broadcast->claims.len % 2;
	if (!r->failed && broadcast_latest(broadcast))
		return &broadcast->item;
	broadcast_free(&broadcast->item);
	return NULL;
}

void broadcast_free(struct item *item)
{
	struct broadcast *broadcast = broadcast_of(item);
	version_free(broadcast->current);
	version_free(broadcast->pending);
	free(broadcast->deliveries);
	buf_free(&broadcast->claims);
	free(broadcast);
}
