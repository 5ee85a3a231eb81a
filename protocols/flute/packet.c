/* The LCT header and its extensions. */
#include "protocols/flute/packet.h"

#include <errno.h>

enum {
	LCT_VERSION = 1,
	NO_CODE = 0,

	FLAG_S = 0x80,
	FLAG_H = 0x10,
	FLAG_T = 0x08,
	FLAG_R = 0x04,
	FLAG_A = 0x02,
	FLAG_B = 0x01,

	EXT_FTI = 64,
	EXT_ONE_WORD = 128, /* this type and those above it have no length */
	EXT_FDT = 192,
	EXT_CENC = 193,

	FIXED_WORDS = 3,
	FTI_WORDS = 4,
	INSTANCE_MASK = 0xFFFFF,
};

void flute_header_encode(struct writer *w, const struct flute_packet *p)
{
	write_u8(w, LCT_VERSION << 4);
	write_u8(w, FLAG_H | (p->close_session ? FLAG_A : 0) | (p->close_object ? FLAG_B : 0));
	write_u8(w, FIXED_WORDS + (p->flute_version ? 1 : 0) + (p->symbol_bytes ? FTI_WORDS : 0));
	write_u8(w, NO_CODE);
	write_u32(w, 0); /* no congestion control */
	write_u16(w, (uint16_t)p->tsi);
	write_u16(w, (uint16_t)p->toi);
	if (p->flute_version) {
		write_u8(w, EXT_FDT);
		write_uint(w, (uint32_t)p->flute_version << 20 | (p->fdt_instance & INSTANCE_MASK),
			   3);
	}
	if (p->symbol_bytes) {
		write_u8(w, EXT_FTI);
		write_u8(w, FTI_WORDS);
		write_uint(w, p->transfer_length, 6);
		write_u16(w, 0);
		write_u16(w, p->symbol_bytes);
		write_u32(w, p->max_block_symbols);
	}
	write_u16(w, p->place.sbn);
	write_u16(w, p->place.esi);
}

static void read_extension(struct flute_packet *p, struct reader *header)
{
	uint8_t type = read_u8(header);
	size_t len = type >= EXT_ONE_WORD ? 3 : (size_t)read_u8(header) * 4 - 2;
	struct reader r = reader_of(read_bytes(header, len));
	if (type == EXT_FDT) {
		uint32_t value = (uint32_t)read_uint(&r, 3);
		p->flute_version = (uint8_t)(value >> 20);
		p->fdt_instance = value & INSTANCE_MASK;
	} else if (type == EXT_CENC) {
		p->fdt_encoding = read_u8(&r);
	} else if (type == EXT_FTI) {
		p->transfer_length = read_uint(&r, 6);
		read_u16(&r);
		p->symbol_bytes = read_u16(&r);
		p->max_block_symbols = read_u32(&r);
	}
	header->failed |= r.failed;
}

static void read_header(struct flute_packet *p, struct reader *r, uint8_t first, uint8_t flags)
{
	size_t half = flags & FLAG_H ? 2 : 0;
	read_bytes(r, (size_t)((first >> 2 & 3) + 1) * 4);
	p->tsi = read_uint(r, (flags & FLAG_S ? 4 : 0) + half);
	p->toi = read_uint(r, (size_t)(flags >> 5 & 3) * 4 + half);
	read_bytes(r, (flags & FLAG_T ? 4 : 0) + (flags & FLAG_R ? 4 : 0));
	p->close_session = flags & FLAG_A;
	p->close_object = flags & FLAG_B;
	while (r->left)
		read_extension(p, r);
}

int flute_packet_decode(struct flute_packet *packet, struct bytes input, struct why *why)
{
	*packet = (struct flute_packet){ 0 };
	struct reader r = reader_of(input);
	uint8_t first = read_u8(&r), flags = read_u8(&r), words = read_u8(&r);
	uint8_t codepoint = read_u8(&r);
	if (!r.failed && first >> 4 != LCT_VERSION)
		return why_set(why, -EBADMSG, "the LCT version is %d, not 1", first >> 4);
	struct reader header = reader_of(read_bytes(&r, (size_t)words * 4 - 4));
	if (r.failed)
		return why_set(why, -EBADMSG, "the packet ends within its LCT header");
	if (codepoint != NO_CODE)
		return why_set(why, -ENOTSUP, "FEC encoding %u is not Compact No-Code", codepoint);
	read_header(packet, &header, first, flags);
	if (header.failed)
		return why_set(why, -EBADMSG, "the fields do not fit a header of %u words", words);
	if (!r.left)
		return 0;
	packet->place.sbn = read_u16(&r);
	packet->place.esi = read_u16(&r);
	packet->symbols = read_bytes(&r, r.left);
	return r.failed ? why_set(why, -EBADMSG, "the packet ends within its FEC payload id") : 0;
}
