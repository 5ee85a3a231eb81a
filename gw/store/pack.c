/*
 * A pack's field is its first id and a '+'. Its value is a record's head, the number of members,
 * the last byte of each id, whether the rest is compressed, and then each record's body after a
 * length of two bytes.
 */
#include "gw/store/pack.h"

#include <errno.h>
#include <stdlib.h>

#include "gw/store/compressed.h"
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
	buf_add_uint(bodies, 0, LENGTH_BYTES);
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

void pack_encode(struct buf *out, const struct pack_draft *draft, const char *queue, bool compress)
{
	record_add_head(out, PACK_FORMAT, queue);
	buf_add_u8(out, (uint8_t)draft->count);
	for (size_t i = 0; i < draft->count; i++)
		buf_add_u8(out, (uint8_t)draft->items[i]->id);
	buf_add_u8(out, compress);
	struct bytes bodies = bytes_of(draft->bodies.ptr, draft->ends[draft->count - 1]);
	if (compress)
		compressed_encode(out, bodies);
	else
		buf_add(out, bodies);
}

void pack_add_field(struct command *command, uint64_t first_id)
{
	uint8_t field[sizeof(first_id) + 1];
	struct writer w = writer_of(field, sizeof(field));
	write_u64(&w, first_id);
	write_u8(&w, '+');
	command_add(command, writer_bytes(&w));
}

static int read_members(struct pack_content *content, struct reader *r)
{
	struct bytes last_bytes = read_bytes(r, read_u8(r));
	if (read_u8(r)) {
		if (!compressed_decode(&content->plain, read_bytes(r, r->left)))
			return -EBADMSG;
		*r = reader_of(buf_bytes(&content->plain));
	}
	if (!last_bytes.len || last_bytes.len > PACK_BLOCK)
		return -EBADMSG;
	for (size_t i = 0; i < last_bytes.len; i++) {
		uint64_t id = (content->first_id & ~UINT64_C(0xFF)) | last_bytes.ptr[i];
		r->failed |= id / PACK_BLOCK != content->first_id / PACK_BLOCK;
		content->members[i] = (struct pack_member){ id, read_bytes(r, read_u16(r)) };
	}
	content->count = r->failed ? 0 : last_bytes.len;
	return r->failed ? -EBADMSG : 0;
}

int pack_decode(struct pack_content *content, struct bytes field, struct bytes value)
{
	struct reader name = reader_of(field), r = reader_of(value);
	content->first_id = read_u64(&name);
	content->is_pack = name.left;
	content->count = 0;
	content->plain = (struct buf){ 0 };
	int err = name.failed ? -EBADMSG : record_read_head(&r);
	if (err)
		return err;
	if (content->is_pack)
		return read_members(content, &r);
	content->members[content->count++] =
		(struct pack_member){ content->first_id, read_bytes(&r, r.left) };
	return 0;
}

void pack_content_free(struct pack_content *content)
{
	buf_free(&content->plain);
}

struct pack *pack_join(uint64_t first_id, struct item *const *items, size_t count)
{
	struct pack *pack = xmalloc(sizeof(*pack));
	*pack = (struct pack){ .first_id = first_id, .users = (uint8_t)count };
	for (size_t i = 0; i < count; i++) {
		pack->members |= pack_bit(items[i]->id);
		items[i]->pack = pack;
	}
	return pack;
}

void pack_leave(struct item *item)
{
	if (item->pack && !--item->pack->users) {
		buf_free(&item->pack->plain);
		free(item->pack);
	}
	item->pack = NULL;
}

void pack_loosen(struct command *operations, uint64_t first_id, uint32_t kept, struct bytes plain)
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
	if (plain.len)
		command_add(&args, plain);
	group_add_operation(operations, "l", &args);
}
