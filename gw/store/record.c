/*
 * An item as Redis holds it. A record's head is a store format, and the length and name of the
 * queue that it is parked in; the scripts read these. Its body is the item's type and version, and
 * then its own bytes.
 */
#include <errno.h>
#include <stdio.h>

#include "gw/store/internal.h"

void record_add_trace_key(struct command *command, unsigned shard, uint64_t id)
{
	char bucket[8];
	snprintf(bucket, sizeof(bucket), "%06x", (unsigned)(id >> TRACE_BUCKET_SHIFT));
	command_add_key(command, shard, "trace:", bytes_of_string(bucket));
}

void record_add_head(struct buf *out, uint8_t format, const char *queue)
{
	buf_add_u8(out, format);
	buf_add_u8(out, (uint8_t)strlen(queue));
	buf_add_string(out, queue);
}

void record_add_body(struct buf *out, const struct item *item)
{
	const struct item_type *type = item->type;
	buf_add_u8(out, type->code);
	buf_add_u8(out, type->version_of ? type->version_of(item) : type->version);
	type->encode(item, out);
}

int record_read_head(struct reader *r)
{
	if (read_u8(r) > STORE_FORMAT)
		return -EPROTONOSUPPORT;
	read_bytes(r, read_u8(r));
	return r->failed ? -EBADMSG : 0;
}

int record_decode_body(struct item **out, const struct store *store, unsigned shard, uint64_t id,
		       struct bytes body)
{
	struct reader r = reader_of(body);
	uint8_t code = read_u8(&r);
	uint8_t version = read_u8(&r);
	if (r.failed || !code)
		return -EBADMSG;
	const struct item_type *type = code < ITEM_CODES ? store->types[code].type : NULL;
	if (!type || version > type->version)
		return -EPROTONOSUPPORT;

	struct item *item = type->decode(store->types[code].arg, version, &r);
	if (!item)
		return -EBADMSG;
	*item = (struct item){ .id = id, .type = type, .shard = (uint8_t)shard };
	*out = item;
	return 0;
}
