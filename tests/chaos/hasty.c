/*
 * Linked with --wrap=intake_submit, this makes a gateway that answers a submit before its commit.
 * The checker must fail on it.
 */
#include <event2/event.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/intake.h"

__typeof__(intake_submit) real_submit __asm__("__real_intake_submit");
__typeof__(intake_submit) hasty_submit __asm__("__wrap_intake_submit");

static void ignore(const struct completion *done, int err)
{
}

static void answer(evutil_socket_t fd, short what, void *done)
{
	complete(done, 0);
	free(done);
}

enum refusal hasty_submit(struct account *account, const struct submission *submission,
			  uint64_t *first_id, struct completion done, struct why *why)
{
	enum refusal refusal = real_submit(account, submission, first_id,
					   (struct completion){ .fn = ignore }, why);
	if (!refusal)
		event_base_once(account->core->base, -1, EV_TIMEOUT, answer,
				xmemdup(&done, sizeof(done)), NULL);
	return refusal;
}
