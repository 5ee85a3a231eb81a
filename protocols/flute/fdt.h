/* FDT instances: what the objects of a session are. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

#define FLUTE_FDT_TYPE "application/fdt+xml"

/* Its text is borrowed. */
struct flute_file {
	uint64_t toi;
	const char *location;
	const char *type; /* these three may be NULL */
	const char *encoding;
	const char *md5; /* base64, of the bytes as they are sent */
	uint64_t length; /* before the encoding */
	uint64_t transfer_length;
	uint32_t symbol_bytes;
	uint32_t max_block_symbols;
};

/* An instance is its opening, any number of files, and its closing. flute_version is 1 or 2. */
void flute_fdt_open(struct buf *out, int flute_version, int64_t expires_ms);
void flute_fdt_add(struct buf *out, const struct flute_file *file);
void flute_fdt_close(struct buf *out);

/* The file is valid in the call, and has the instance's defaults. */
typedef void flute_file_fn(void *arg, const struct flute_file *file);

/* Calls fn for each file up to the first fault, which is -EBADMSG. */
int flute_fdt_read(struct bytes text, flute_file_fn *fn, void *arg, struct why *why);
