/*
 * Taking over what a node held, in all shards at once. Each step shuts the node out as it moves
 * items, so a step that comes late or twice costs that node a restart at worst.
 */
#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "gw/store/members.h"

enum {
	BATCH = 500,
};

struct estate {
	struct nodes *nodes;
	struct node node;
	unsigned busy;
	bool failed;
	uint64_t moved;
	struct share {
		struct estate *estate;
	} shares[STORE_SHARDS];
};

static unsigned shard_of(const struct share *share)
{
	return (unsigned)(share - share->estate->shares);
}

static bool is_of(const struct estate *estate, const struct node *node)
{
	return node && node->run == estate->node.run && !strcmp(node->code, estate->node.code);
}

static void end_share(struct estate *estate, bool failed)
{
	estate->failed |= failed;
	if (--estate->busy || estate->failed)
		return;
	log_at(estate->node.state == NODE_DEAD ? LOG_LEVEL_WARN : LOG_LEVEL_INFO,
	       "node %s is %s; took over its %llu items", estate->node.code,
	       node_state_name(estate->node.state), (unsigned long long)estate->moved);
	nodes_hurry(estate->nodes);
}

static void move_some(struct share *share);

static void on_confirmed(const struct completion *done, int err)
{
	move_some(done->owner);
}

/* A failover may lose a step. One that finds nothing to do after a confirmed commit was not. */
static void on_moved(void *arg, const redisReply *reply)
{
	struct share *share = arg;
	struct estate *estate = share->estate;
	bool valid = reply && reply->elements == 2;
	if (!valid || !reply_int(reply->element[0])) {
		end_share(estate, !valid);
		return;
	}
	estate->moved += (uint64_t)reply_int(reply->element[1]);
	store_after(estate->nodes->store, shard_of(share),
		    (struct completion){ .fn = on_confirmed, .owner = share });
}

static void move_some(struct share *share)
{
	struct estate *estate = share->estate;
	struct nodes *nodes = estate->nodes;
	const struct node *node = nodes_find(nodes, estate->node.code);
	if (!is_of(estate, node) || strcmp(node->heir, nodes->self.code) != 0 ||
	    nodes->self.state != NODE_UP || !nodes_may_act(nodes)) {
		end_share(estate, true);
		return;
	}
	struct command command = { 0 };
	script_run(&command, SCRIPT_INHERIT);
	command_add_key(&command, shard_of(share), "node:", bytes_of_string(node->code));
	command_add_string(&command, command_key_prefix(shard_of(share)));
	command_add_string(&command, node->code);
	command_add_int(&command, BATCH);
	store_call(nodes->store, shard_of(share), &command, on_moved, share);
}

struct estate *estate_new(struct nodes *nodes, const struct node *node)
{
	struct estate *estate = xmalloc(sizeof(*estate));
	*estate = (struct estate){ .nodes = nodes, .node = *node, .busy = STORE_SHARDS };
	for (size_t i = 0; i < STORE_SHARDS; i++) {
		estate->shares[i].estate = estate;
		move_some(&estate->shares[i]);
	}
	return estate;
}

void estate_free(struct estate *estate)
{
	free(estate);
}

int estate_result(const struct estate *estate, const struct node *node)
{
	if (estate->busy)
		return -EINPROGRESS;
	return estate->failed || !is_of(estate, node) ? -EIO : 0;
}
