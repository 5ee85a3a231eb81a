/*
 * A pack's field is its first id and a '+'. Its value is a record's head, the number of members,
 * the last byte of each id, and then each record's body after a length of two bytes.
 */
#include "gw/store/pack.h"

#include <errno.h>
#include <stdlib.h>

#include "gw/store/internal.h"

enum {
	PACK_FORMAT = 2, /* the store format that brought them */
	LENGTH_BYTES = 2,
};

bool pack_draft_add(struct pack_draft *draft, struct item *item)
{
	struct buf *bodies = &draft->bodies;
	size_t start = draft->count ? draft->ends[draft->count - 1] : 0;
	bodies->len = start;
	buf_reserve(bodies, LENGTH_BYTES);
	bodies->len += LENGTH_BYTES;
	record_add_body(bodies, item);
	size_t len = bodies->len - start - LENGTH_BYTES;
	if (len > PACK_BODY_MAX)
		return false;
	struct writer w = writer_of(bodies->ptr + start, LENGTH_BYTES);
	write_u16(&w, (uint16_t)len);
	draft->items[draft->count] = item;
	draft->ends[draft->count++] = bodies->len;
	return true;
}

struct bytes pack_draft_body(const struct pack_draft *draft, size_t i)
{
	size_t start = (i ? draft->ends[i - 1] : 0) + LENGTH_BYTES;
	return bytes_of(draft->bodies.ptr + start, draft->ends[i] - start);
}

void pack_encode(struct buf *out, const struct pack_draft *draft, const char *queue)
{
	record_add_head(out, PACK_FORMAT, queue);
	buf_add_u8(out, (uint8_t)draft->count);
	for (size_t i = 0; i < draft->count; i++)
		buf_add_u8(out, (uint8_t)draft->items[i]->id);
	buf_add(out, bytes_of(draft->bodies.ptr, draft->ends[draft->count - 1]));
}

void pack_add_field(struct command *command, uint64_t first_id)
{
	uint8_t field[sizeof(first_id) + 1];
	struct writer w = writer_of(field, sizeof(field));
	write_u64(&w, first_id);
	write_u8(&w, '+');
	command_add(command, writer_bytes(&w));
}

struct pack_reader pack_reader_of(struct bytes field, struct bytes value)
{
	struct reader name = reader_of(field);
	struct pack_reader reader = { .first_id = read_u64(&name), .bodies = reader_of(value) };
	reader.is_pack = name.left;
	reader.err = name.failed ? -EBADMSG : record_read_head(&reader.bodies);
	if (reader.err)
		return reader;
	if (reader.is_pack)
		reader.ids = reader_of(read_bytes(&reader.bodies, read_u8(&reader.bodies)));
	else
		reader.ids = reader_of(bytes_of(field.ptr + field.len - 1, 1));
	if (!reader.ids.left || reader.ids.left > PACK_BLOCK)
		reader.err = -EBADMSG;
	return reader;
}

bool pack_next(struct pack_reader *reader, uint64_t *id, struct bytes *body)
{
	if (reader->err || !reader->ids.left)
		return false;
	struct reader *bodies = &reader->bodies;
	*id = (reader->first_id & ~UINT64_C(0xFF)) | read_u8(&reader->ids);
	*body = read_bytes(bodies, reader->is_pack ? read_u16(bodies) : bodies->left);
	if (bodies->failed || *id / PACK_BLOCK != reader->first_id / PACK_BLOCK)
		reader->err = -EBADMSG;
	return !reader->err;
}

void pack_join(uint64_t first_id, struct item *const *items, size_t count)
{
	struct pack *pack = xmalloc(sizeof(*pack));
	*pack = (struct pack){ .first_id = first_id, .users = (uint8_t)count };
	for (size_t i = 0; i < count; i++) {
		pack->members |= pack_bit(items[i]->id);
		items[i]->pack = pack;
	}
}

void pack_leave(struct item *item)
{
	if (item->pack && !--item->pack->users)
		free(item->pack);
	item->pack = NULL;
}

void pack_loosen(struct command *operations, uint64_t first_id, uint32_t kept)
{
	uint8_t last_bytes[PACK_BLOCK];
	struct writer w = writer_of(last_bytes, sizeof(last_bytes));
	for (unsigned i = 0; i < PACK_BLOCK; i++) {
		if (kept & pack_bit(i))
			write_u8(&w, (uint8_t)(first_id - first_id % PACK_BLOCK + i));
	}
	struct command args = { 0 };
	pack_add_field(&args, first_id);
	command_add(&args, writer_bytes(&w));
	group_add_operation(operations, "l", &args);
}
