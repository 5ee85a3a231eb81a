/* The management API's sessions and tokens. Only a token's SHA-256 is stored. */
#pragma once

#include "gw/store/store.h"

enum {
	TOKEN_SHARD = 0, /* that of the audit log, so that both are written together */
	TOKEN_DIGEST_SIZE = 32,
	TOKEN_LABEL_MAX = 100,
};

struct token_digest {
	uint8_t bytes[TOKEN_DIGEST_SIZE];
};

struct token {
	struct token_digest digest;
	bool session;
	char user[CONFIG_NAME_MAX + 1];
	char label[TOKEN_LABEL_MAX + 1];
	int64_t created_ms;
	int64_t expires_ms; /* or 0 */
	uint64_t seal;	    /* ties a session to the password that opened it */
};

/* These join the next commit of TOKEN_SHARD. */
void store_token_put(struct store *store, const struct token *token);
void store_token_delete(struct store *store, const struct token_digest *digest);

/* tokens is borrowed. err is -EIO if Redis is away, or -EPROTONOSUPPORT for a newer release's. */
typedef void store_tokens_fn(void *arg, struct token *tokens, size_t count, int err);

/* The one with that digest, if there is one; or with NULL, all. */
void store_tokens_read(struct store *store, const struct token_digest *digest, store_tokens_fn *fn,
		       void *arg);
