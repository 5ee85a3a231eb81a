/* Tokens are the fields of one hash, each under its digest. */
#include "gw/store/token.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	VERSION = 1
};

struct token_read {
	store_tokens_fn *fn;
	void *arg;
};

static struct command hash_command(const char *verb, const struct token_digest *digest)
{
	struct command command = command_on_key(verb, TOKEN_SHARD, "tokens", bytes_of(NULL, 0));
	if (digest)
		command_add(&command, bytes_of(digest->bytes, TOKEN_DIGEST_SIZE));
	return command;
}

void store_token_put(struct store *store, const struct token *token)
{
	struct buf record = { 0 };
	buf_add_u8(&record, VERSION);
	buf_add(&record, bytes_of(token->digest.bytes, TOKEN_DIGEST_SIZE));
	buf_add_u8(&record, token->session);
	buf_add_counted_string(&record, token->user);
	buf_add_counted_string(&record, token->label);
	buf_add_varint(&record, (uint64_t)token->created_ms);
	buf_add_varint(&record, (uint64_t)token->expires_ms);
	buf_add_varint(&record, token->seal);

	struct command command = hash_command("HSET", &token->digest);
	command_add(&command, buf_bytes(&record));
	store_write(store, TOKEN_SHARD, &command);
	buf_free(&record);
}

void store_token_delete(struct store *store, const struct token_digest *digest)
{
	struct command command = hash_command("HDEL", digest);
	store_write(store, TOKEN_SHARD, &command);
}

static int decode(struct token *token, struct bytes record)
{
	struct reader r = reader_of(record);
	if (read_u8(&r) > VERSION)
		return -EPROTONOSUPPORT;
	struct writer digest = writer_of(token->digest.bytes, TOKEN_DIGEST_SIZE);
	write_bytes(&digest, read_bytes(&r, TOKEN_DIGEST_SIZE));
	token->session = read_u8(&r);
	read_counted_string(&r, token->user, sizeof(token->user));
	read_counted_string(&r, token->label, sizeof(token->label));
	token->created_ms = read_time_ms(&r);
	token->expires_ms = read_time_ms(&r);
	token->seal = read_varint(&r);
	return r.failed ? -EIO : 0;
}

static void on_records(void *arg, const redisReply *reply)
{
	struct token_read *read = arg;
	size_t count = 0, records = reply ? reply->elements : 0;
	struct token *tokens = xcalloc(records + 1, sizeof(*tokens));
	int err = reply ? 0 : -EIO;
	for (size_t i = 0; !err && i < records; i++)
		if (reply->element[i]->type != REDIS_REPLY_NIL)
			err = decode(&tokens[count++], reply_bytes(reply->element[i]));
	read->fn(read->arg, tokens, err ? 0 : count, err);
	free(tokens);
	free(read);
}

void store_tokens_read(struct store *store, const struct token_digest *digest, store_tokens_fn *fn,
		       void *arg)
{
	struct command command = hash_command(digest ? "HMGET" : "HVALS", digest);
	struct token_read read = { fn, arg };
	void *held = xmemdup(&read, sizeof(read));
	/* A token is shown, and its revocation answered, only once Redis has confirmed that. */
	if (digest)
		store_read(store, TOKEN_SHARD, &command, on_records, held);
	else
		store_call(store, TOKEN_SHARD, &command, on_records, held);
}
