/*
 * Explains bytes as indented "field: value" lines, for `ismg decode`. Each codec has an explain.h:
 *
 *	void cmpp_explain(struct explain *x, struct bytes input);
 *
 * which takes all the input (several PDUs, where the protocol frames them) and goes as far as it
 * can. Names and formats are ours; whatever came from the input goes through explain_text().
 */
#pragma once

#include "base/buf.h"

struct explain {
	struct buf *out;
	unsigned depth;
	bool failed; /* a problem was reported */
};

/* A heading. Lines are indented under it until explain_close(). */
void explain_open(struct explain *x, const char *format, ...) PRINTF(2, 3);
void explain_close(struct explain *x);

void explain_field(struct explain *x, const char *name, const char *format, ...) PRINTF(3, 4);

/* In quotes. UTF-8 is shown; controls, quotes and invalid bytes are escaped. */
void explain_text(struct explain *x, const char *name, struct bytes text);

void explain_hex(struct explain *x, const char *name, struct bytes data);

/* A line "error: …". Sets x->failed, which makes the command exit with 2. */
void explain_problem(struct explain *x, const char *format, ...) PRINTF(2, 3);

/*
 * These read a field, show it and return it. The first that finds too few bytes reports that; from
 * then on they show nothing and return zeros, so a caller needs no checks between them.
 * explain_bits() shows its number in hex.
 */
uint64_t explain_uint(struct explain *x, struct reader *r, const char *name, size_t width);
uint64_t explain_bits(struct explain *x, struct reader *r, const char *name, size_t width);
struct bytes explain_octets(struct explain *x, struct reader *r, const char *name, size_t len);
struct bytes explain_cstring(struct explain *x, struct reader *r, const char *name);

/* Shows "3 (meaning)". `meaning` may return NULL. */
uint64_t explain_code(struct explain *x, struct reader *r, const char *name, size_t width,
		      const char *(*meaning)(uint32_t value));

/* Reads a field like those above but leaves showing it to the caller, who checks r->failed. */
struct bytes explain_take(struct explain *x, struct reader *r, const char *name, size_t len);

/* Reports and shows bytes left over after the last field, if any. */
void explain_end(struct explain *x, struct reader *r);

/*
 * Takes the next PDU from a stream of PDUs that each start with their whole length in 32 bits.
 * `pdu` includes that length. False at the end, or after reporting a length below header_len. A PDU
 * that is cut short is reported and still returned.
 */
bool explain_next_pdu(struct explain *x, struct reader *stream, size_t header_len,
		      struct reader *pdu);
