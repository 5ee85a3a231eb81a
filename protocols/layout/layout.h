/*
 * PDU bodies made of fixed-width fields, as in CMPP, SGIP and SMGP. One table for each body drives
 * decoding, encoding and explaining. Nothing is allocated: a decoded struct borrows from its input.
 */
#pragma once

#include "base/bytes.h"
#include "base/macros.h"
#include "base/why.h"

/* A protocol has at most two sets of widths, such as CMPP 2.0 and 3.0. */
enum layout_variant {
	LAYOUT_OLD,
	LAYOUT_NEW,
};

/* Each type with the struct member that holds it. */
enum layout_type {
	LAYOUT_U32,	 /* uint32_t, of any width up to 4 on the wire */
	LAYOUT_U64,	 /* uint64_t */
	LAYOUT_TEXT,	 /* struct bytes, without its padding */
	LAYOUT_RAW,	 /* struct bytes; encoded with NULs after it */
	LAYOUT_RESERVED, /* none: sent as NULs, and may be missing at the end of a short body */
	LAYOUT_LIST,	 /* struct layout_list: a count of one byte, then texts of this width */
	LAYOUT_CONTENT,	 /* struct bytes, led by a length of this width */
	LAYOUT_REST,	 /* struct bytes, to the end of the body */
};

/* The meaning of a number. A list of these ends with a NULL name. */
struct layout_name {
	uint32_t value;
	const char *name;
};

struct layout_field {
	const char *name; /* as the standard spells it; NULL ends the table */
	enum layout_type type;
	uint8_t width[2]; /* by variant; 0 where the field is absent */
	uint16_t offset;
	bool secret;			 /* is never shown */
	const struct layout_name *names; /* may be NULL */
	const char *length_name;	 /* of the count before a list or content */
};

/* To encode, set count and items. After decoding, items is NULL: use layout_list_get(). */
struct layout_list {
	size_t count;
	const struct bytes *items;
	const uint8_t *slots;
	size_t width;
};

/* A row of a protocol's command table, which ends with a NULL name. */
struct layout_command {
	uint32_t id;
	const char *name;
	const struct layout_field *fields;
};

/*
 * Sets every member of `out` that the table names; an absent field becomes zero or empty. Fails
 * with -EBADMSG if the body ends inside a field, and with -EMSGSIZE if the content's length does
 * not agree with the body's. Bytes after a body without content are ignored.
 */
int layout_decode(void *out, const struct layout_field *fields, enum layout_variant variant,
		  struct bytes body, struct why *why);

/* Reads one field that is present in the variant, for those who walk a table themselves. */
void layout_read(void *out, const struct layout_field *field, size_t width, struct reader *r);

/* A value that does not fit its field fails the writer: nothing is cut. */
void layout_encode(struct writer *w, const struct layout_field *fields, enum layout_variant variant,
		   const void *in);

/* For a body without list or content: the variant that has this size, else `expected`. */
enum layout_variant layout_variant_by_size(const struct layout_field *fields, size_t size,
					   enum layout_variant expected);

/*
 * Adds the body to a header begun at w->len == start, and stores the PDU's length in its first four
 * bytes. A NULL command fails the writer.
 */
void layout_end_pdu(struct writer *w, size_t start, const struct layout_command *command,
		    enum layout_variant variant, const void *in);

/* Item i without its padding. Bytes after an inner NUL are kept: they show a misplaced number. */
struct bytes layout_list_get(const struct layout_list *list, size_t i);

/* A fixed-width text without the NULs and spaces at either end, and cut at an inner NUL. */
struct bytes layout_text(struct bytes field);

/* Each gives NULL for an unknown value. */
const char *layout_name_of(const struct layout_name *names, uint32_t value);
const struct layout_command *layout_command_of(const struct layout_command *commands, uint32_t id);

/* Never NULL. */
const char *layout_command_name(const struct layout_command *commands, uint32_t id);

/* Rows of a table. `old` and `new` are the widths; LAYOUT_OF names the struct being described. */
#define LAYOUT_FIELD(name_, type_, old, new, member, ...)                                          \
	{                                                                                          \
		.name = (name_), .type = LAYOUT_##type_, .width = { old, new },                    \
		.offset = offsetof(LAYOUT_OF, member), __VA_ARGS__                                 \
	}
#define LAYOUT_SKIP(name_, old, new)                                                               \
	{                                                                                          \
		.name = (name_), .type = LAYOUT_RESERVED, .width = { old, new }                    \
	}
