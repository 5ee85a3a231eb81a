/* An account's opt-outs, and its messages to each number today. Both are in the account's shard. */
#pragma once

#include "gw/store/store.h"

enum {
	OPT_OUT_NUMBER_SIZE = 21,
	OPT_OUT_SOURCE_SIZE = 16,
	SCREEN_PAGE_MAX = 2000, /* a larger page would hold up the loop */
};

struct opt_out {
	char number[OPT_OUT_NUMBER_SIZE]; /* digits */
	int64_t time_ms;
	char source[OPT_OUT_SOURCE_SIZE]; /* one word */
};

/* These go with the shard's next commit. An addition replaces the number's earlier one. */
void store_opt_out_add(struct store *store, const char *account, const struct opt_out *opt_out);
void store_opt_out_remove(struct store *store, const char *account, const char *number);

/* err is -EIO while Redis is away, and -EPROTONOSUPPORT if a newer release wrote an entry. */
typedef void opt_outs_fn(void *arg, const struct opt_out *opt_outs, size_t count, int err);

/* Up to `limit` of them in the order of their digits as text, after that number ("" for all). */
void store_opt_outs_read(struct store *store, const char *account, const char *after, size_t limit,
			 opt_outs_fn *fn, void *arg);

/* One number's, or none. */
void store_opt_out_read(struct store *store, const char *account, const char *number,
			opt_outs_fn *fn, void *arg);

struct daily_key {
	const char *account;
	uint32_t day; /* YYYYMMDD */
};

void store_daily_add(struct store *store, const struct daily_key *key, const char *number,
		     int64_t amount);

/* Gives the day's counts their version and their end, two days from now. */
void store_daily_keep(struct store *store, const struct daily_key *key);

/* Reads all the day's counts, a page at a time. The reader must stay valid until `done`. */
struct daily_reader {
	struct store *store;
	struct daily_key key;
	void (*count)(void *arg, const char *number, int64_t amount); /* may repeat a number */
	bool (*go_on)(void *arg);	  /* asked between pages; false gives -ECANCELED */
	void (*done)(void *arg, int err); /* otherwise err is as for opt-outs */
	void *arg;
};

void store_daily_read(struct daily_reader *reader);
