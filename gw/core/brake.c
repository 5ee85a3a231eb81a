/* The brake on submits. */
#include "gw/core/brake.h"

#include "gw/core/core.h"

enum {
	/*
	 * Some 600 messages. Redis serves nobody else while it runs a commit, so larger ones gain
	 * little speed and make every warning and look-up wait.
	 */
	BRAKE_BYTES = 512 << 10,
};

bool brake_is_on(const struct core *core)
{
	return core->uncommitted_bytes > BRAKE_BYTES && store_state(core->store) == STORE_UP;
}

static void release(evutil_socket_t fd, short what, void *arg)
{
	struct core *core = arg;
	struct brake_waiter *waiter;
	while (!brake_is_on(core) && (waiter = STAILQ_FIRST(&core->brake.waiters))) {
		STAILQ_REMOVE_HEAD(&core->brake.waiters, entry);
		waiter->waiting = false;
		waiter->go(waiter);
	}
}

void brake_init(struct core *core)
{
	STAILQ_INIT(&core->brake.waiters);
	core->brake.release = event_new(core->base, -1, 0, release, core);
}

void brake_free(struct core *core)
{
	event_free(core->brake.release);
}

void brake_wait(struct core *core, struct brake_waiter *waiter)
{
	if (waiter->waiting)
		return;
	waiter->waiting = true;
	STAILQ_INSERT_TAIL(&core->brake.waiters, waiter, entry);
}

void brake_review(struct core *core)
{
	if (!STAILQ_EMPTY(&core->brake.waiters) && !brake_is_on(core))
		event_active(core->brake.release, 0, 0);
}
