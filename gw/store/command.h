/* Redis commands, for the files of gw/store alone: no other folder names a key or a command. */
#pragma once

#include <hiredis/hiredis.h>

#include "base/buf.h"
#include "gw/store/store.h"

/* Arguments in wire form. A zeroed struct is an empty command. */
struct command {
	struct buf wire;
	size_t count;
};

void command_free(struct command *command);
void command_add(struct command *command, struct bytes arg);
void command_add_string(struct command *command, const char *arg);
void command_add_int(struct command *command, int64_t arg);

/* A command of words that single spaces part. */
struct command command_of(const char *words);

/* The next argument, from a reader of a command's wire. */
struct bytes command_read(struct reader *wire);

/* An id as its 8 bytes, which sort as the number does. */
void command_add_id(struct command *command, uint64_t id);

/* Appends all the arguments of `more`. */
void command_append(struct command *command, const struct command *more);

/*
 * The key "ismg:{SHARD}:" + name + rest. A peer's text goes in `rest`, which is last and
 * binary-safe, so that it can never spell another key. docs/store.md lists every key.
 */
void command_add_key(struct command *command, unsigned shard, const char *name, struct bytes rest);

/* Starts a command with its verb and such a key. */
struct command command_on_key(const char *verb, unsigned shard, const char *name,
			      struct bytes rest);

/* Starts an EVAL, to which the caller adds that many keys. script.h has those that are run often.
 */
struct command command_of_script(const char *source, size_t key_count);

/* "ismg:{SHARD}:", for scripts that build keys. */
const char *command_key_prefix(unsigned shard);

/* The Cluster slot of the shard's keys. */
unsigned command_key_slot(unsigned shard);

/*
 * Adds a command of at most 4,000 arguments, on keys of that shard, to the shard's next commit,
 * where it runs exactly once. It must be one that cannot fail. Frees the command.
 */
void store_write(struct store *store, unsigned shard, struct command *command);

/* Completes just before the shard's next commit is sealed: store_write() from there goes with it.
 */
void store_before_commit(struct store *store, unsigned shard, struct completion done);

/* reply is borrowed. It is NULL if Redis is away or refused, and then the outcome is unknown. */
typedef void store_reply_fn(void *arg, const redisReply *reply);

/* The store_reply_fn of a command whose outcome does not matter. */
void reply_ignore(void *arg, const redisReply *reply);

/*
 * Sends a command on keys of that shard at once, outside the commits: it may overtake writes that
 * are not yet confirmed. fn runs exactly once, from the loop. Frees the command.
 */
void store_call(struct store *store, unsigned shard, struct command *command, store_reply_fn *fn,
		void *arg);

/*
 * The same for a command that only reads, on a connection of its own, so that it does not queue
 * behind the commits. It sees every confirmed write, and keeps no order with anything else.
 */
void store_read(struct store *store, unsigned shard, struct command *command, store_reply_fn *fn,
		void *arg);

/* A string reply's bytes; empty for any other kind. */
struct bytes reply_bytes(const redisReply *reply);

/* An integer reply, or a string one read as decimal; otherwise 0. */
int64_t reply_int(const redisReply *reply);

/* A string reply's text; "" for any other kind. */
const char *reply_text(const redisReply *reply);

/* The value of a name in an array of names and values. A nil reply if there is none. */
const redisReply *reply_field(const redisReply *reply, const char *name);
