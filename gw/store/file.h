/*
 * The content of a channel's file. It lies in pieces, apart from the commits, so that no command
 * holds Redis up for long. Callbacks run exactly once, from the loop. -EIO means that Redis is
 * away.
 */
#pragma once

#include "base/buf.h"
#include "gw/store/store.h"

enum {
	FILE_PIECE_BYTES = 128 * 1024, /* as in transfer.lua */
	FILES_MAX = 1024,
};

struct stored_file {
	uint64_t key;
	uint64_t length;
};

/* The head of a transfer's record: its version, and its file. The caller checks r->failed. */
void stored_file_encode(struct buf *out, const struct stored_file *file);
struct stored_file stored_file_decode(struct reader *r);

/*
 * Gives the file a key and its length, and writes data, which must last until `done`. The file then
 * stays for keep_ms. -ENOSPC if all files would come to more than max_bytes or FILES_MAX.
 */
void store_file_write(struct store *store, struct stored_file *file, struct bytes data,
		      int64_t keep_ms, uint64_t max_bytes, struct completion done);

/* If Redis is away, the file stays until its time is over. */
void store_file_delete(struct store *store, const struct stored_file *file);

/*
 * Appends `length` bytes, at least one, to out, which must last until `done`. -ENOENT if the file
 * is gone; out may then hold a part.
 */
void store_file_read(struct store *store, const struct stored_file *file, uint64_t offset,
		     size_t length, struct buf *out, struct completion done);
