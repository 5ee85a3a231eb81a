/*
 * Transfers: the files that `flute` links send or have sent, each under the id of its message. Any
 * node may read or end one. Callbacks run exactly once, from the loop; -EIO means that Redis is
 * away.
 */
#pragma once

#include "gw/store/file.h"

/* Stored, and known to transfer.lua. */
enum transfer_state {
	TRANSFER_ON_AIR,
	TRANSFER_ENDED,
	TRANSFER_CANCELLED,
	TRANSFER_REPLACED, /* by another at its location */
};

struct transfer_progress {
	uint16_t toi;
	uint32_t fdt_instance;
	enum transfer_state state;
	int64_t ended_ms;
	bool sent; /* whole, at least once */
};

struct transfer_row {
	uint64_t id;
	struct bytes record;
	struct transfer_progress progress;
};

/* The rows are valid in the call. A transfer that is not there has none, and no error. */
typedef void transfer_rows_fn(void *arg, const struct transfer_row *rows, size_t count, int err);

struct transfer_start {
	uint64_t id;
	struct bytes record;
	const char *account;
	const char *link;
	int tsi;
	struct stored_file file;
	const char *location;
	const char *md5;
	int64_t started_ms;
	int64_t life_ms;     /* at most */
	int64_t linger_ms;   /* after its end: for this long it is found by its location */
	int64_t remember_ms; /* and for this much longer by its id */
};

/* Numbers it and puts it on the air, in place of one at its location. A repeat only reads it. */
void store_transfer_begin(struct store *store, const struct transfer_start *start,
			  transfer_rows_fn *fn, void *arg);

void store_transfer_mark_sent(struct store *store, uint64_t id);

/* Ends it if it is on the air. fn gets it as it was before. account and fn may be NULL. */
void store_transfer_end(struct store *store, uint64_t id, const char *account,
			enum transfer_state state, transfer_rows_fn *fn, void *arg);

/*
 * For a file whose message has ended in its queue, in that shard. Once that is durable, it cancels
 * the transfer that an earlier run of the link may have begun, and deletes the file.
 */
void store_transfer_abandon(struct store *store, unsigned shard, uint64_t id, struct bytes record);

void store_transfer_read(struct store *store, uint64_t id, transfer_rows_fn *fn, void *arg);
void store_transfer_at(struct store *store, struct bytes location, transfer_rows_fn *fn, void *arg);

/* What a link has on the air. The second form is cheaper: its rows have only their ids. */
void store_transfer_list(struct store *store, const char *link, transfer_rows_fn *fn, void *arg);
void store_transfer_ids(struct store *store, const char *link, transfer_rows_fn *fn, void *arg);

struct reception {
	struct bytes location; /* these two only on the way in */
	struct bytes md5;      /* empty for whatever version is there */
	struct bytes receiver;
	bool success;
};

/* A transfer keeps those of its first max_receivers receivers. */
void store_receptions_add(struct store *store, const struct reception *receptions, size_t count,
			  int max_receivers, struct completion done);

/* They are valid in the call, and in no order. */
typedef void receptions_fn(void *arg, const struct reception *receptions, size_t count, int err);

void store_receptions_read(struct store *store, uint64_t id, receptions_fn *fn, void *arg);

/* secret is valid in the call. It is empty if there is none yet, or Redis is away. */
typedef void channel_secret_fn(void *arg, struct bytes secret);

/* The one secret of all nodes. If there is none, a proposal that is not empty becomes it. */
void store_channel_secret(struct store *store, const char *proposal, channel_secret_fn *fn,
			  void *arg);
