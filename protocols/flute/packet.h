/* ALC/LCT packets with Compact No-Code FEC (RFC 3926, 5445, 5651 and 6726). */
#pragma once

#include "base/bytes.h"
#include "base/why.h"
#include "protocols/flute/blocks.h"

enum {
	FLUTE_HEADER_MAX = 36, /* of those that we write, with the FEC payload id */
	FLUTE_TOI_FDT = 0,
};

struct flute_packet {
	uint64_t tsi;
	uint64_t toi;
	bool close_session;
	bool close_object;

	/* EXT_FDT */
	uint8_t flute_version; /* 0 if it has none */
	uint32_t fdt_instance;

	uint8_t fdt_encoding; /* EXT_CENC; only read */

	/* EXT_FTI */
	uint64_t transfer_length;
	uint16_t symbol_bytes; /* 0 if it has none */
	uint32_t max_block_symbols;

	struct flute_place place;
	struct bytes symbols; /* empty in a packet that only closes something */
};

/* Writes all that precedes `symbols`, in the 3GPP profile: TSI and TOI have 16 bits. */
void flute_header_encode(struct writer *w, const struct flute_packet *packet);

/* -EBADMSG, or -ENOTSUP for another FEC scheme. `symbols` points into the input. */
int flute_packet_decode(struct flute_packet *packet, struct bytes input, struct why *why);
