/* The GSM 7-bit alphabet (TS 23.038, 6.2.1) and its packing (6.1.2). */
#include "protocols/sms/gsm.h"

#include <uchar.h>

#include "base/macros.h"

/* By septet. The escape's place holds a space, which is how a doubled escape is shown. */
static const char16_t alphabet[] = u"@£$¥èéùìòÇ\nØø\rÅå"
				   u"Δ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ"
				   u" !\"#¤%&'()*+,-./"
				   u"0123456789:;<=>?"
				   u"¡ABCDEFGHIJKLMNO"
				   u"PQRSTUVWXYZÄÖÑÜ§"
				   u"¿abcdefghijklmno"
				   u"pqrstuvwxyzäöñüà";
_Static_assert(ARRAY_SIZE(alphabet) == 128 + 1, "one character for each septet");

static const struct {
	uint8_t septet;
	char16_t character;
} extensions[] = {
	{ 0x0a, '\f' }, { 0x14, '^' }, { 0x28, '{' }, { 0x29, '}' }, { 0x2f, '\\' },
	{ 0x3c, '[' },	{ 0x3d, '~' }, { 0x3e, ']' }, { 0x40, '|' }, { 0x65, u'€' },
};

size_t gsm_encode_char(uint32_t character, uint8_t septets[2])
{
	if (character < 128 && alphabet[character] == character) {
		septets[0] = (uint8_t)character;
		return 1;
	}
	for (size_t i = 0; i < ARRAY_SIZE(extensions); i++) {
		if (extensions[i].character == character) {
			septets[0] = GSM_ESCAPE;
			septets[1] = extensions[i].septet;
			return 2;
		}
	}
	for (uint8_t septet = 0; septet < 128; septet++) {
		if (alphabet[septet] == character) {
			septets[0] = septet;
			return 1;
		}
	}
	return 0;
}

uint32_t gsm_read_char(struct reader *r)
{
	uint8_t septet = read_u8(r);
	if (septet == GSM_ESCAPE) {
		septet = read_u8(r);
		for (size_t i = 0; i < ARRAY_SIZE(extensions); i++)
			if (extensions[i].septet == septet)
				return extensions[i].character;
		/* An unassigned extension stands for the main table's character (6.2.1.1). */
	}
	if (septet > 0x7f)
		r->failed = true;
	return r->failed ? 0 : alphabet[septet];
}

void gsm_pack(struct writer *w, struct bytes septets, unsigned fill_bits)
{
	unsigned bits = 0, count = fill_bits;
	for (size_t i = 0; i < septets.len; i++) {
		bits |= (septets.ptr[i] & 0x7fU) << count;
		count += 7;
		if (count >= 8) {
			write_u8(w, (uint8_t)bits);
			bits >>= 8;
			count -= 8;
		}
	}
	if (count == 1)
		bits |= GSM_CR << 1;
	if (count)
		write_u8(w, (uint8_t)bits);
}

static size_t room_in_septets(struct bytes packed, unsigned fill_bits)
{
	return packed.len ? (packed.len * 8 - fill_bits) / 7 : 0;
}

void gsm_unpack(struct writer *w, struct bytes packed, unsigned fill_bits, size_t count)
{
	if (count > room_in_septets(packed, fill_bits)) {
		w->failed = true;
		return;
	}
	for (size_t bit = fill_bits; count; count--, bit += 7) {
		unsigned bits = packed.ptr[bit / 8];
		if (bit % 8 > 1)
			bits |= (unsigned)packed.ptr[bit / 8 + 1] << 8;
		write_u8(w, bits >> bit % 8 & 0x7f);
	}
}

size_t gsm_septet_count(struct bytes packed, unsigned fill_bits)
{
	size_t count = room_in_septets(packed, fill_bits);
	bool ends_on_border = count && fill_bits + count * 7 == packed.len * 8;
	return count - (ends_on_border && packed.ptr[packed.len - 1] >> 1 == GSM_CR);
}
