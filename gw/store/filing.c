/* The plans of CDR files. */
#include "gw/store/filing.h"

#include <stdlib.h>

#include "gw/store/internal.h"

enum {
	FILING_SHARD = 0,
	PLAN_VERSION = 1,
};

static const char *const step_names[FILING_STEPS] = { "planned", "written", "dropped" };

/*
 * KEYS[1] holds the plans. ARGV, to advance: a step, a sequence number and its plan. It runs when
 * Redis is full, since filing is what makes room.
 */
static const char script[] =
	"#!lua flags=allow-oom\n"
	"local call, plans, step, sequence = redis.call, KEYS[1], ARGV[1], tonumber(ARGV[2])\n"
	"if step and tonumber(call('HGET', plans, step) or 0) == sequence - 1 then\n"
	"  call('HSET', plans, step, sequence, sequence, ARGV[3])\n"
	"  if step == 'dropped' then call('HDEL', plans, sequence - 1) end\n"
	"end\n"
	"local at = call('HMGET', plans, 'planned', 'written', 'dropped')\n"
	"local found = call('HMGET', plans, at[1] or 0, (at[3] or 0) + 1)\n"
	"return { at[1], at[2], at[3], found[1], found[2] }\n";

struct asking {
	store_filing_fn *fn;
	void *arg;
};

static void plan_encode(struct buf *out, const struct file_plan *plan)
{
	buf_add_u8(out, PLAN_VERSION);
	buf_add_varint(out, plan->sequence);
	buf_add_varint(out, (uint64_t)plan->planned_ms);
	buf_add_varint(out, (uint64_t)plan->earlier_ms);
	buf_add_varint(out, (uint64_t)plan->ended_ms);
	cdr_cursor_encode(out, &plan->from);
	cdr_cursor_encode(out, &plan->to);
}

static bool plan_decode(struct file_plan *plan, const redisReply *reply)
{
	struct reader r = reader_of(reply_bytes(reply));
	if (!r.left)
		return true;
	r.failed = read_u8(&r) != PLAN_VERSION;
	plan->sequence = read_varint(&r);
	plan->planned_ms = read_time_ms(&r);
	plan->earlier_ms = read_time_ms(&r);
	plan->ended_ms = read_time_ms(&r);
	cdr_cursor_decode(&plan->from, &r);
	cdr_cursor_decode(&plan->to, &r);
	if (r.failed)
		log_error("store: the plan of a CDR file is damaged, or from a newer release");
	return !r.failed;
}

static void on_state(void *arg, const redisReply *reply)
{
	struct asking *asking = arg;
	struct filing filing = { 0 };
	bool valid = reply && reply->elements == FILING_STEPS + 2;
	if (valid) {
		for (size_t i = 0; i < FILING_STEPS; i++)
			filing.steps[i] = (uint64_t)reply_int(reply->element[i]);
		valid = plan_decode(&filing.newest, reply->element[FILING_STEPS]) &&
			plan_decode(&filing.oldest, reply->element[FILING_STEPS + 1]);
	}
	asking->fn(asking->arg, valid ? &filing : NULL);
	free(asking);
}

static struct command begin(void)
{
	struct command command = command_of_script(script, 1);
	command_add_key(&command, FILING_SHARD, "cdr-files", bytes_of(NULL, 0));
	return command;
}

static void ask(struct store *store, struct command *command, store_filing_fn *fn, void *arg)
{
	struct asking *asking = xmalloc(sizeof(*asking));
	*asking = (struct asking){ fn, arg };
	store_call(store, FILING_SHARD, command, on_state, asking);
}

void store_filing_read(struct store *store, store_filing_fn *fn, void *arg)
{
	struct command command = begin();
	ask(store, &command, fn, arg);
}

void store_filing_advance(struct store *store, enum filing_step step, const struct file_plan *plan,
			  store_filing_fn *fn, void *arg)
{
	struct command command = begin();
	struct buf encoded = { 0 };
	plan_encode(&encoded, plan);
	command_add_string(&command, step_names[step]);
	command_add_int(&command, (int64_t)plan->sequence);
	command_add(&command, buf_bytes(&encoded));
	buf_free(&encoded);
	ask(store, &command, fn, arg);
}
