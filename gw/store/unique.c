/* Keys that a commit sets only if they are free: operations "o" and "z" of commit.lua. */
#include "gw/store/unique.h"

#include <errno.h>
#include <stdlib.h>

#include "gw/store/internal.h"

struct attempt {
	struct store *store;
	unsigned shard;
	struct meters *meters;
	struct unique_spending spent[METERS];
	struct completion done;
	size_t waiter;	     /* its place among its group's */
	struct command args; /* the key, the value, its life, and how to undo the work */
	size_t identity_len; /* of the first two in `args` */
	bool sealed;
	bool withdrawn;
};

static void add_number(struct buf *out, uint64_t number)
{
	struct writer w = writer_of(buf_reserve(out, sizeof(number)), sizeof(number));
	write_u64(&w, number);
	out->len += w.len;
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

/* The commit may yet set the key. The next frees it, together with the caller's undoing. */
static void withdraw(struct attempt *attempt)
{
	attempt->withdrawn = true;
	if (!attempt->sealed)
		return;
	struct command identity = { .count = 2 };
	buf_add(&identity.wire, bytes_of(attempt->args.wire.ptr, attempt->identity_len));
	group_add_operation(&shard_group(attempt->store, attempt->shard)->writes, "z", &identity);
}

static void on_answered(const struct completion *done, int err)
{
	struct attempt *attempt = done->owner;
	if (err && err != -EEXIST)
		withdraw(attempt);
	complete(&attempt->done, err);
}

void unique_then(struct store *store, unsigned shard, const struct unique *unique,
		 const struct unique_work *work, struct completion done)
{
	struct group *group = shard_group(store, shard);
	struct attempt *attempt = xmalloc(sizeof(*attempt));
	*attempt = (struct attempt){
		.store = store,
		.shard = shard,
		.meters = work->meters,
		.done = done,
		.waiter = group->waiters.count,
	};
	memcpy(attempt->spent, work->spent, sizeof(attempt->spent));
	buf_reserve(&attempt->args.wire, unique->name.len + unique->value.len + 256);
	command_add_key(&attempt->args, shard, unique->kind, unique->name);
	command_add(&attempt->args, unique->value);
	attempt->identity_len = attempt->args.wire.len;
	command_add_int(&attempt->args, MAX(unique->keep_ms, 1));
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
	struct command args = { 0 };
	size_t kept = 0;
	for (size_t i = 0; i < group->attempts.count; i++) {
		struct attempt *attempt = group->attempts.items[i];
		if (attempt->withdrawn) {
			attempt_free(attempt);
			continue;
		}
		attempt->sealed = true;
		command_append(&args, &attempt->args);
		group->attempts.items[kept++] = attempt;
	}
	group->attempts.count = kept;
	if (kept)
		group_add_operation(&group->writes, "o", &args);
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
