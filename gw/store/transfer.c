/* The calls of transfer.lua, and the keys that can be read without it. */
#include "gw/store/transfer.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "gw/store/transfer_script.h"

enum {
	ROW_FIELDS = 7
};

struct question {
	transfer_rows_fn *rows_fn;
	receptions_fn *receptions_fn;
	channel_secret_fn *secret_fn;
	void *arg;
};

static void add_id(struct command *command, uint64_t id)
{
	char digits[DECIMAL_SIZE];
	command_add_string(command, decimal_format(digits, id));
}

static struct transfer_row row_of(const redisReply *reply)
{
	struct transfer_row row = { 0 };
	if (reply->elements != ROW_FIELDS) {
		decimal_parse(&row.id, reply_bytes(reply));
		return row;
	}
	redisReply *const *field = reply->element;
	decimal_parse(&row.id, reply_bytes(field[0]));
	row.record = reply_bytes(field[1]);
	row.progress = (struct transfer_progress){
		.toi = (uint16_t)reply_int(field[2]),
		.fdt_instance = (uint32_t)reply_int(field[3]),
		.state = (enum transfer_state)reply_int(field[4]),
		.ended_ms = reply_int(field[5]),
		.sent = reply_int(field[6]),
	};
	return row;
}

static void on_rows(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	size_t count = reply ? reply->elements : 0;
	struct transfer_row *rows = xcalloc(count + 1, sizeof(*rows));
	for (size_t i = 0; i < count; i++)
		rows[i] = row_of(reply->element[i]);
	question->rows_fn(question->arg, rows, count, reply ? 0 : -EIO);
	free(rows);
	free(question);
}

static void ask(struct store *store, struct command *command, transfer_rows_fn *fn, void *arg)
{
	if (!fn) {
		transfer_send(store, command);
		return;
	}
	struct question question = { .rows_fn = fn, .arg = arg };
	store_call(store, TRANSFER_SHARD, command, on_rows, xmemdup(&question, sizeof(question)));
}

void store_transfer_begin(struct store *store, const struct transfer_start *start,
			  transfer_rows_fn *fn, void *arg)
{
	struct command command = transfer_command("begin");
	add_id(&command, start->id);
	command_add(&command, start->record);
	command_add_string(&command, start->account);
	command_add_string(&command, start->link);
	command_add_int(&command, start->tsi);
	transfer_add_file(&command, &start->file);
	command_add_string(&command, start->location);
	command_add_string(&command, start->md5);
	command_add_int(&command, start->started_ms);
	command_add_int(&command, MAX(start->life_ms, 1));
	command_add_int(&command, start->linger_ms);
	command_add_int(&command, start->remember_ms);
	ask(store, &command, fn, arg);
}

void store_transfer_mark_sent(struct store *store, uint64_t id)
{
	struct command command = transfer_command("sent");
	add_id(&command, id);
	transfer_send(store, &command);
}

void store_transfer_end(struct store *store, uint64_t id, const char *account,
			enum transfer_state state, transfer_rows_fn *fn, void *arg)
{
	struct command command = transfer_command("finish");
	add_id(&command, id);
	command_add_int(&command, state);
	command_add_int(&command, clock_wall_ms());
	command_add_string(&command, account ? account : "");
	ask(store, &command, fn, arg);
}

struct abandoned {
	struct store *store;
	uint64_t id;
	struct stored_file file;
};

static void on_abandoned(const struct completion *done, int err)
{
	struct abandoned *abandoned = done->owner;
	store_transfer_end(abandoned->store, abandoned->id, NULL, TRANSFER_CANCELLED, NULL, NULL);
	store_file_delete(abandoned->store, &abandoned->file);
	free(abandoned);
}

void store_transfer_abandon(struct store *store, unsigned shard, uint64_t id, struct bytes record)
{
	struct reader r = reader_of(record);
	struct abandoned abandoned = { store, id, stored_file_decode(&r) };
	if (!r.failed)
		store_after(store, shard,
			    (struct completion){ .fn = on_abandoned,
						 .owner = xmemdup(&abandoned, sizeof(abandoned)) });
}

void store_transfer_read(struct store *store, uint64_t id, transfer_rows_fn *fn, void *arg)
{
	struct command command = transfer_command("read");
	add_id(&command, id);
	ask(store, &command, fn, arg);
}

void store_transfer_at(struct store *store, struct bytes location, transfer_rows_fn *fn, void *arg)
{
	struct command command = transfer_command("at");
	command_add(&command, location);
	ask(store, &command, fn, arg);
}

void store_transfer_list(struct store *store, const char *link, transfer_rows_fn *fn, void *arg)
{
	struct command command = transfer_command("list");
	command_add_string(&command, link);
	ask(store, &command, fn, arg);
}

void store_transfer_ids(struct store *store, const char *link, transfer_rows_fn *fn, void *arg)
{
	struct command command =
		command_on_key("HVALS", TRANSFER_SHARD, "carousel:", bytes_of_string(link));
	ask(store, &command, fn, arg);
}

static void on_added(void *done, const redisReply *reply)
{
	complete(done, reply ? 0 : -EIO);
	free(done);
}

void store_receptions_add(struct store *store, const struct reception *receptions, size_t count,
			  int max_receivers, struct completion done)
{
	struct command command = transfer_command("report");
	command_add_int(&command, max_receivers);
	for (const struct reception *r = receptions; r < receptions + count; r++) {
		command_add(&command, r->location);
		command_add(&command, r->md5);
		command_add(&command, r->receiver);
		command_add_int(&command, r->success);
	}
	store_call(store, TRANSFER_SHARD, &command, on_added, xmemdup(&done, sizeof(done)));
}

static void on_receptions(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	size_t count = reply ? reply->elements / 2 : 0;
	struct reception *receptions = xcalloc(count + 1, sizeof(*receptions));
	for (size_t i = 0; i < count; i++) {
		receptions[i].receiver = reply_bytes(reply->element[2 * i]);
		receptions[i].success = reply_int(reply->element[2 * i + 1]);
	}
	question->receptions_fn(question->arg, receptions, count, reply ? 0 : -EIO);
	free(receptions);
	free(question);
}

void store_receptions_read(struct store *store, uint64_t id, receptions_fn *fn, void *arg)
{
	char digits[DECIMAL_SIZE];
	struct command command =
		command_on_key("HGETALL", TRANSFER_SHARD,
			       "reception:", bytes_of_string(decimal_format(digits, id)));
	struct question question = { .receptions_fn = fn, .arg = arg };
	store_read(store, TRANSFER_SHARD, &command, on_receptions,
		   xmemdup(&question, sizeof(question)));
}

static void on_secret(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	question->secret_fn(question->arg, reply ? reply_bytes(reply) : bytes_of(NULL, 0));
	free(question);
}

void store_channel_secret(struct store *store, const char *proposal, channel_secret_fn *fn,
			  void *arg)
{
	struct command command = transfer_command("secret");
	struct question question = { .secret_fn = fn, .arg = arg };
	command_add_string(&command, proposal);
	store_call(store, TRANSFER_SHARD, &command, on_secret,
		   xmemdup(&question, sizeof(question)));
}
