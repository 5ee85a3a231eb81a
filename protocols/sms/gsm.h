/* The GSM 7-bit default alphabet with its extension table, and septet packing (TS 23.038). */
#pragma once

#include "base/bytes.h"

#define GSM_ESCAPE 0x1b
#define GSM_CR 0x0d

/*
 * Writes the septets of a Unicode character and returns their number: 1, 2 (the escape and its
 * partner), or 0 if the alphabet lacks it. For whole texts see sms_convert().
 */
size_t gsm_encode_char(uint32_t character, uint8_t septets[2]);

/* Reads one character from unpacked septets. Fails r at a value above 0x7f or a final escape. */
uint32_t gsm_read_char(struct reader *r);

/* The bits that bring a header of this many octets, with its length octet, to a septet border. */
static inline unsigned gsm_fill_bits(size_t header_octets)
{
	return (unsigned)((7 - header_octets * 8 % 7) % 7);
}

static inline size_t gsm_packed_len(size_t septets, unsigned fill_bits)
{
	return (fill_bits + septets * 7 + 7) / 8;
}

/*
 * Writes fill_bits zeros and then the septets. Where the last octet has seven bits to spare they
 * hold a CR, since zeros would read as '@' to a peer that is told the length in octets.
 */
void gsm_pack(struct writer *w, struct bytes septets, unsigned fill_bits);

/* Writes the first `count` septets, one to an octet. Fails w if packed holds fewer. */
void gsm_unpack(struct writer *w, struct bytes packed, unsigned fill_bits, size_t count);

/* How many septets packed holds if only its length in octets is known. A padding CR is none. */
size_t gsm_septet_count(struct bytes packed, unsigned fill_bits);
