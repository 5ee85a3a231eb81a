/* See booking.lua. */
#include "gw/store/booking.h"

#include <stdlib.h>

#include "gw/store/members.h"

struct asking {
	booking_fn *fn;
	void *arg;
};

static void on_booked(void *arg, const redisReply *reply)
{
	struct asking *asking = arg;
	asking->fn(asking->arg, reply ? reply_int(reply) : -1);
	free(asking);
}

void store_book(struct store *store, const char *link, int64_t span_us, booking_fn *fn, void *arg)
{
	struct asking asking = { fn, arg };
	struct command command = members_script(SCRIPT_BOOKING);
	command_add_string(&command, link);
	command_add_int(&command, span_us);
	store_call(store, MEMBERS_SHARD, &command, on_booked, xmemdup(&asking, sizeof(asking)));
}
