/* Keys that a commit sets only if they are free: operation "o" of commit.lua. */
#include "gw/store/unique.h"

#include <errno.h>
#include <stdlib.h>

#include "gw/store/internal.h"

struct attempt {
	const struct shard *shard;
	struct group *group;
	struct meters *meters;
	struct unique_spending spent[METERS];
	struct completion done;
	struct completion answer;
	size_t waiter;	     /* its place among its group's */
	struct command args; /* the key, the value, its life, and how to undo the work */
	size_t life_end;     /* after the life's digits: in `args`, or the sealed operations */
	int given_up;	     /* the error that `answer` has had */
};

static void add_number(struct buf *out, uint64_t number)
{
	buf_add_uint(out, number, sizeof(number));
}

static void add_name(struct buf *out, const char *name)
{
	buf_add(out, bytes_of(name, strlen(name) + 1));
}

/* One argument, which the script takes apart only if the key is taken. */
static void add_undoing(struct command *args, const struct unique_work *work)
{
	struct buf undo = { 0 };
	add_name(&undo, work->account);
	add_number(&undo, work->id_count * sizeof(*work->ids));
	for (size_t i = 0; i < work->id_count; i++)
		add_number(&undo, work->ids[i]);
	for (const struct unique_spending *s = work->spent; s < work->spent + METERS; s++) {
		if (!s->amount)
			continue;
		add_name(&undo, s->name);
		add_number(&undo, (uint64_t)s->period);
		add_number(&undo, (uint64_t)-s->amount);
	}
	command_add(args, buf_bytes(&undo));
	buf_free(&undo);
}

/* A life of 0 has the script take the work back. A commit that has run already ignores that. */
static void withdraw(const struct attempt *attempt)
{
	uint8_t *wire = attempt->group->operations.wire.ptr;
	for (size_t at = attempt->life_end - 1; wire[at] != '\n'; at--)
		wire[at] = '0';
}

static void on_answered(const struct completion *done, int err)
{
	struct attempt *attempt = done->owner;
	bool answered = attempt->given_up;
	if (attempt->shard->sealed == attempt->group) {
		attempt->group->waiters.items[attempt->waiter].done = *done;
		withdraw(attempt);
	} else {
		complete(&attempt->done, err == -EEXIST && answered ? attempt->given_up : err);
	}
	attempt->given_up = err;
	if (!answered)
		complete(&attempt->answer, err);
}

void unique_then(struct store *store, unsigned shard, const struct unique *unique,
		 const struct unique_work *work, struct completion done, struct completion answer)
{
	struct group *group = shard_group(store, shard);
	struct attempt *attempt = xmalloc(sizeof(*attempt));
	*attempt = (struct attempt){
		.shard = &store->shards[shard],
		.group = group,
		.meters = work->meters,
		.done = done,
		.answer = answer,
		.waiter = group->waiters.count,
	};
	memcpy(attempt->spent, work->spent, sizeof(attempt->spent));
	buf_reserve(&attempt->args.wire, unique->name.len + unique->value.len + 256);
	command_add_key(&attempt->args, shard, unique->kind, unique->name);
	command_add(&attempt->args, unique->value);
	command_add_int(&attempt->args, MAX(unique->keep_ms, 1));
	attempt->life_end = attempt->args.wire.len - strlen("\r\n");
	add_undoing(&attempt->args, work);
	VECTOR_ADD(&group->attempts, attempt);
	VECTOR_ADD(&group->waiters, (struct waiter){
					    .done = { .fn = on_answered, .owner = attempt },
					    .meters = work->covered ? work->meters : NULL,
				    });
}

static void attempt_free(struct attempt *attempt)
{
	command_free(&attempt->args);
	free(attempt);
}

void uniques_write(struct group *group)
{
	size_t kept = 0;
	for (size_t i = 0; i < group->attempts.count; i++) {
		struct attempt *attempt = group->attempts.items[i];
		if (attempt->given_up)
			attempt_free(attempt);
		else
			group->attempts.items[kept++] = attempt;
	}
	group->attempts.count = kept;
	if (!kept)
		return;
	command_add_string(&group->operations, "o");
	command_add_int(&group->operations, (int64_t)(kept * group->attempts.items[0]->args.count));
	for (size_t i = 0; i < kept; i++) {
		group->attempts.items[i]->life_end += group->operations.wire.len;
		command_append(&group->operations, &group->attempts.items[i]->args);
	}
}

/* What Redis took back goes into the next commit, where the caller's undoing cancels it. */
static void spend_again(const struct attempt *attempt)
{
	for (enum meter meter = 0; meter < METERS; meter++) {
		const struct unique_spending *spent = &attempt->spent[meter];
		if (spent->amount)
			meters_add(attempt->meters, meter, spent->period, spent->amount);
	}
	meters_refresh(attempt->meters);
}

/* Each is an attempt's place from 1, negative if its account's spending was refused anyway. */
void uniques_confirm(struct group *group, const redisReply *taken)
{
	for (size_t i = 0; i < taken->elements; i++) {
		int64_t place = reply_int(taken->element[i]);
		const struct attempt *attempt = group->attempts.items[llabs(place) - 1];
		if (place > 0)
			spend_again(attempt);
		group_complete_one(group, attempt->waiter, -EEXIST);
	}
}

void uniques_free(struct group *group)
{
	for (size_t i = 0; i < group->attempts.count; i++)
		attempt_free(group->attempts.items[i]);
	free(group->attempts.items);
}
