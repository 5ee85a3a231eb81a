/* Work that takes several turns of the loop: waiting, computing on a thread, claiming records. */
#include <errno.h>

#include "base/alloc.h"
#include "gw/broadcast/internal.h"
#include "gw/net/offload.h"
#include "gw/net/timer.h"

enum {
	CLAIM_PAUSE_MS = 10,
	CLAIM_ATTEMPTS = 500,
	SWEEP_BATCH = 100,
};

void *task_new(struct broadcasts *broadcasts, size_t size, void (*discard)(struct task *task))
{
	struct task *task = xcalloc(1, size);
	*task = (struct task){ .broadcasts = broadcasts, .discard = discard };
	LIST_INSERT_HEAD(&broadcasts->tasks, task, entry);
	return task;
}

static void stop_waiting(struct task *task)
{
	if (task->event)
		event_free(task->event);
	task->event = NULL;
	offload_cancel(task->offload);
	task->offload = NULL;
}

void task_free(struct task *task)
{
	stop_waiting(task);
	LIST_REMOVE(task, entry);
	free(task);
}

void task_discard_all(struct broadcasts *broadcasts)
{
	for (struct task *task = LIST_FIRST(&broadcasts->tasks), *next; task; task = next) {
		next = LIST_NEXT(task, entry);
		stop_waiting(task);
		(task->discard ? task->discard : task_free)(task);
	}
}

static void on_woken(evutil_socket_t fd, short what, void *arg)
{
	struct task *task = arg;
	stop_waiting(task);
	task->then(task);
}

void task_wait(struct task *task, int64_t delay_ms, void (*then)(struct task *task))
{
	task->then = then;
	task->event = timer_new(task->broadcasts->gateway->base, on_woken, task);
	timer_start(task->event, delay_ms);
}

static void run_work(void *arg)
{
	struct task *task = arg;
	task->work(task);
}

static void on_worked(void *arg)
{
	struct task *task = arg;
	task->offload = NULL;
	task->then(task);
}

void task_offload(struct task *task, void (*work)(struct task *task),
		  void (*then)(struct task *task))
{
	task->work = work;
	task->then = then;
	task->offload = offload_start(task->broadcasts->gateway->base, run_work, on_worked, task);
}

struct claim {
	struct task task;
	uint64_t id;
	unsigned attempts;
	claim_fn *fn;
	void *arg;
};

static void end_claim(struct claim *claim, const struct item *item, bool held, int err)
{
	claim->fn(claim->arg, item ? broadcast_of(item) : NULL, held, err);
	task_free(&claim->task);
}

static void try_claim(struct task *task);

static void on_read(void *arg, const struct item *item, int err)
{
	struct claim *claim = arg;
	if (err == -ENOENT)
		end_claim(claim, NULL, false, err);
	else if (!err && broadcast_of(item)->retired)
		end_claim(claim, item, false, 0);
	else if (++claim->attempts == CLAIM_ATTEMPTS)
		end_claim(claim, NULL, false, -EAGAIN);
	else
		task_wait(&claim->task, claim->attempts == 1 ? 0 : CLAIM_PAUSE_MS, try_claim);
}

static void on_fetched(const struct completion *done, int err)
{
	struct claim *claim = done->owner;
	struct broadcasts *broadcasts = claim->task.broadcasts;
	struct item *item = item_find(broadcasts->store, &broadcast_item_type, claim->id);
	if (item)
		end_claim(claim, item, true, 0);
	else
		broadcast_read(broadcasts, claim->id, on_read, claim);
}

static void try_claim(struct task *task)
{
	item_fetch(task->broadcasts->store, BROADCAST_SHARD, ((struct claim *)task)->id,
		   (struct completion){ .fn = on_fetched, .owner = task });
}

void broadcast_claim(struct broadcasts *broadcasts, uint64_t id, claim_fn *fn, void *arg)
{
	struct claim *claim = task_new(broadcasts, sizeof(*claim), NULL);
	claim->id = id;
	claim->fn = fn;
	claim->arg = arg;
	try_claim(&claim->task);
}

static void step_claimed(void *arg, struct broadcast *broadcast, bool held, int err)
{
	if (held)
		broadcast_step(broadcast);
}

struct sweep {
	struct task task;
	const char *list;
};

/* If this fails, each broadcast still takes its step when it is next due. */
static void on_listed(void *arg, const struct broadcast_mark *marks, size_t count, int err)
{
	struct sweep *sweep = arg;
	struct broadcasts *broadcasts = sweep->task.broadcasts;
	for (size_t i = 0; i < count; i++)
		broadcast_claim(broadcasts, marks[i].id, step_claimed, NULL);
	if (count == SWEEP_BATCH)
		store_broadcast_list(broadcasts->store, sweep->list, &marks[count - 1], SWEEP_BATCH,
				     on_listed, sweep);
	else
		task_free(&sweep->task);
}

void broadcasts_step_all(struct broadcasts *broadcasts, const char *list)
{
	struct sweep *sweep = task_new(broadcasts, sizeof(*sweep), NULL);
	sweep->list = list;
	store_broadcast_list(broadcasts->store, list, NULL, SWEEP_BATCH, on_listed, sweep);
}
