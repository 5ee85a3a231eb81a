/* A lease is asked for again and again: Redis may lose it, and another's holder may go. */
#include "gw/store/lease.h"

#include <stdlib.h>

#include "gw/net/timer.h"
#include "gw/store/members.h"

enum {
	POLL_MS = 500,
};

struct lease {
	struct nodes *nodes;
	char *name;
	lease_fn *fn;
	void *arg;
	bool wanted;
	bool asking;
	bool asked_for; /* what the last request wanted */
	char holder[NODE_CODE_SIZE];
	struct event *timer;
};

static void on_reply(void *arg, const redisReply *reply)
{
	struct lease *lease = arg;
	bool current = lease->asked_for == lease->wanted;
	lease->asking = false;
	if (lease->wanted || !reply || !current)
		timer_start(lease->timer, current ? POLL_MS : 0);
	if (!reply || !current || !lease->wanted || lease->nodes->leaving ||
	    bytes_equal(reply_bytes(reply), bytes_of_string(lease->holder)))
		return;
	bytes_to_string(lease->holder, sizeof(lease->holder), reply_bytes(reply));
	if (lease->fn)
		lease->fn(lease->arg);
}

static void ask(evutil_socket_t fd, short what, void *arg)
{
	struct lease *lease = arg;
	const struct nodes *nodes = lease->nodes;
	if (lease->asking || nodes->leaving)
		return;
	lease->asking = true;
	lease->asked_for = lease->wanted;
	struct command command = members_script(SCRIPT_LEASE);
	command_add_string(&command, lease->name);
	command_add_string(&command, nodes->self.code);
	command_add_int(&command, nodes->self.run);
	command_add_int(&command, lease->wanted);
	store_call(nodes->store, MEMBERS_SHARD, &command, on_reply, lease);
}

struct lease *lease_new(struct nodes *nodes, const char *name, lease_fn *fn, void *arg)
{
	struct lease *lease = xmalloc(sizeof(*lease));
	*lease = (struct lease){
		.nodes = nodes,
		.name = xstrdup(name),
		.fn = fn,
		.arg = arg,
		.timer = timer_new(nodes->store->base, ask, lease),
	};
	return lease;
}

void lease_free(struct lease *lease)
{
	if (!lease)
		return;
	event_free(lease->timer);
	free(lease->name);
	free(lease);
}

void lease_want(struct lease *lease, bool wanted)
{
	if (wanted == lease->wanted)
		return;
	lease->wanted = wanted;
	lease->holder[0] = '\0';
	timer_start(lease->timer, 0);
}

bool lease_is_held(const struct lease *lease)
{
	return !strcmp(lease->holder, lease->nodes->self.code);
}

const char *lease_holder(const struct lease *lease)
{
	return lease->holder;
}
