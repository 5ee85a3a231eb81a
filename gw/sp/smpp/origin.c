/* The stored form of struct origin. */
#include "gw/sp/smpp/origin.h"

#define ORIGIN_VERSION 1

void origin_encode(struct writer *w, const struct origin *origin)
{
	const uint8_t head[] = { ORIGIN_VERSION, origin->source_ton, origin->source_npi,
				 origin->dest_ton, origin->dest_npi };
	write_bytes(w, bytes_of(head, sizeof(head)));
	if (!origin->group_id)
		return;
	write_u64(w, origin->group_id);
	write_bytes(w, origin->members);
}

void origin_decode(struct origin *origin, struct bytes extra)
{
	struct reader r = reader_of(extra);
	*origin = (struct origin){ 0 };
	if (read_u8(&r) != ORIGIN_VERSION)
		return;
	origin->source_ton = read_u8(&r);
	origin->source_npi = read_u8(&r);
	origin->dest_ton = read_u8(&r);
	origin->dest_npi = read_u8(&r);
	origin->group_id = read_u64(&r);
	origin->members = read_bytes(&r, r.left);
}

void origin_add_member(struct writer *w, uint64_t id, const char *address)
{
	write_u64(w, id);
	write_u32(w, bytes_hash(bytes_of_string(address)));
}

uint64_t origin_next_member(struct reader *r, const char *address)
{
	while (r->left) {
		uint64_t id = read_u64(r);
		if (read_u32(r) == bytes_hash(bytes_of_string(address)) || !*address)
			return id;
	}
	return 0;
}
