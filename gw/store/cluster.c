/* The map of a Redis Cluster, and a connection to each of its masters. */
#include "gw/store/cluster.h"

#include "gw/net/address.h"
#include "gw/net/timer.h"
#include "gw/store/scout.h"

enum {
	TICK_MS = 20,
};

/* What one answer to CLUSTER SHARDS says. */
struct map {
	VECTOR(struct store_address) masters; /* live ones */
	VECTOR(struct store_address) nodes;   /* likewise, with the replicas */
	struct store_address owners[STORE_SHARDS];
};

struct master *cluster_master(const struct cluster *cluster, const char *address)
{
	for (size_t i = 0; address[0] && i < cluster->masters.count; i++) {
		if (!strcmp(master_address(cluster->masters.items[i]), address))
			return cluster->masters.items[i];
	}
	return NULL;
}

struct store_address cluster_address(const char *host, long port, const char *named_by)
{
	struct endpoint endpoint;
	bool unknown = !host[0] || !strcmp(host, "?");
	if (unknown && !endpoint_parse(&endpoint, named_by, NULL))
		host = endpoint.host;
	return store_address_of(host, port);
}

void cluster_wake(struct cluster *cluster)
{
	event_active(cluster->tick, 0, 0);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct cluster *cluster = arg;
	for (struct slot *slot = cluster->slots; slot < cluster->slots + STORE_SHARDS; slot++) {
		if (slot->state == SLOT_SERVED)
			continue;
		timer_start(cluster->tick, TICK_MS);
		slot_tick(slot);
		if (!slot->target.text[0] && slot->owner.text[0])
			scout_doubt(cluster->scout);
	}
}

static bool may_connect(void *arg)
{
	const struct cluster *cluster = arg;
	return cluster->events.may_connect(cluster->events.arg);
}

static void on_master_up(void *arg, struct master *master)
{
	struct cluster *cluster = arg;
	for (unsigned i = 0; i < STORE_SHARDS; i++)
		cluster->slots[i].check_at_ms = 0;
	cluster_wake(cluster);
}

static void on_master_down(void *arg, struct master *master, const char *cause, bool refused)
{
	struct cluster *cluster = arg;
	struct why why;
	why_set(&why, 0, "cannot use Redis at %s: %s", master_address(master), cause);
	for (struct slot *slot = cluster->slots; slot < cluster->slots + STORE_SHARDS; slot++) {
		if (!strcmp(slot->owner.text, master_address(master)))
			slot_lose(slot, why.text, refused);
	}
}

static struct master *add_master(struct cluster *cluster, const char *address)
{
	struct master *master = cluster_master(cluster, address);
	for (size_t i = 0; !master && i < cluster->masters.count; i++) {
		if (!master_address(cluster->masters.items[i])[0])
			master = cluster->masters.items[i];
	}
	if (!master) {
		master = master_new(cluster->base, cluster->options,
				    &(struct master_events){ may_connect, on_master_up,
							     on_master_down, cluster });
		VECTOR_ADD(&cluster->masters, master);
	}
	master_set_address(master, address);
	return master;
}

static bool has_slot(const redisReply *ranges, unsigned slot)
{
	for (size_t i = 0; i + 1 < ranges->elements; i += 2) {
		if (reply_int(ranges->element[i]) <= slot &&
		    slot <= reply_int(ranges->element[i + 1]))
			return true;
	}
	return false;
}

static struct store_address node_address(const struct cluster *cluster, const redisReply *node)
{
	const redisReply *port = reply_field(node, "port"), *tls = reply_field(node, "tls-port");
	bool takes_tls = cluster->options->access.tls ? reply_int(tls) : !reply_int(port);
	return cluster_address(reply_text(reply_field(node, "endpoint")),
			       reply_int(takes_tls ? tls : port), scout_address(cluster->scout));
}

/* One master with its replicas. A node has failed once most masters agree that it has. */
static void read_group(struct cluster *cluster, struct map *map, const redisReply *group)
{
	const redisReply *nodes = reply_field(group, "nodes");
	struct store_address owner = { "" };
	struct replica_count count = { 0 };
	bool owner_alive = false;
	for (size_t i = 0; i < nodes->elements; i++) {
		const redisReply *node = nodes->element[i];
		bool alive = strncmp(reply_text(reply_field(node, "health")), "fail", 4) != 0;
		if (alive)
			VECTOR_ADD(&map->nodes, node_address(cluster, node));
		if (strcmp(reply_text(reply_field(node, "role")), "master") != 0) {
			count.known++;
			count.alive += alive;
		} else if (!owner_alive) {
			owner = node_address(cluster, node);
			owner_alive = alive;
		}
	}
	bool owns = false;
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		if (has_slot(reply_field(group, "slots"), cluster->slots[i].number)) {
			map->owners[i] = owner;
			owns = true;
		}
	}
	if (owner.text[0] && (owner_alive || owns)) {
		VECTOR_ADD(&map->masters, owner);
		master_count_replicas(add_master(cluster, owner.text), count);
	}
}

static bool is_wanted(const struct cluster *cluster, const struct map *map, const char *address)
{
	for (size_t i = 0; i < map->masters.count; i++) {
		if (!strcmp(map->masters.items[i].text, address))
			return true;
	}
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		if (!strcmp(cluster->slots[i].owner.text, address))
			return true;
	}
	return false;
}

/* A slot that is served stays put: the map may be stale, and its master will say if it moves. */
static void take_map(struct cluster *cluster, const struct map *map)
{
	for (struct slot *slot = cluster->slots; slot < cluster->slots + STORE_SHARDS; slot++) {
		const struct store_address *owner = &map->owners[slot->shard];
		if (slot->state != SLOT_SERVED && owner->text[0]) {
			slot->check_failed |= strcmp(slot->owner.text, owner->text) != 0;
			slot->owner = *owner;
		} else if (!slot->owner.text[0]) {
			struct why why;
			why_set(&why, 0, "no master of the Redis Cluster has slot %u",
				slot->number);
			slot_lose(slot, why.text, false);
		}
	}
	for (size_t i = 0; i < cluster->masters.count; i++) {
		if (!is_wanted(cluster, map, master_address(cluster->masters.items[i])))
			master_set_address(cluster->masters.items[i], "");
	}
	scout_learn(cluster->scout, map->nodes.items, map->nodes.count);
	cluster_wake(cluster);
}

static void on_shards(void *arg, const redisReply *reply)
{
	struct cluster *cluster = arg;
	if (!reply)
		return;
	if (reply->type == REDIS_REPLY_ERROR) {
		const char *why = reply->str;
		if (strstr(why, "cluster support disabled") ||
		    reply_is_error(reply, "ERR unknown command"))
			why = "it is no node of a Cluster";
		else if (strcasestr(why, "unknown subcommand"))
			why = "it is too old: Redis 7.0 or later is needed";
		scout_reject(cluster->scout, why, !reply_is_passing_error(reply));
		return;
	}
	struct map map = { 0 };
	for (size_t i = 0; i < reply->elements; i++)
		read_group(cluster, &map, reply->element[i]);
	take_map(cluster, &map);
	if (!map.owners[0].text[0])
		scout_doubt(cluster->scout);
	free(map.masters.items);
	free(map.nodes.items);
}

static void ask(void *cluster, struct redis *redis)
{
	redis_ask(redis, "CLUSTER SHARDS", NULL, on_shards, cluster);
}

static void on_scout_down(void *arg, const char *address, const char *cause, bool refused)
{
	struct cluster *cluster = arg;
	struct why why;
	why_set(&why, 0, "cannot use Redis at %s: %s", address, cause);
	for (struct slot *slot = cluster->slots; slot < cluster->slots + STORE_SHARDS; slot++) {
		if (!slot->owner.text[0])
			slot_lose(slot, why.text, refused);
	}
}

void cluster_flush(struct cluster *cluster)
{
	for (size_t i = 0; i < cluster->masters.count; i++)
		master_flush(cluster->masters.items[i]);
}

struct cluster *cluster_new(struct event_base *base, const struct master_options *options,
			    const struct redis_access *scout_access, const struct store_url *url,
			    const struct servers_events *events)
{
	struct cluster *cluster = xmalloc(sizeof(*cluster));
	*cluster = (struct cluster){ .base = base, .options = options, .events = *events };
	for (unsigned i = 0; i < STORE_SHARDS; i++)
		slot_init(&cluster->slots[i], cluster, i);
	cluster->tick = timer_new(base, on_tick, cluster);
	cluster->scout = scout_new(base, scout_access, url,
				   &(struct scout_events){ ask, on_scout_down, cluster });
	return cluster;
}

void cluster_free(struct cluster *cluster)
{
	if (!cluster)
		return;
	scout_free(cluster->scout);
	for (size_t i = 0; i < cluster->masters.count; i++)
		master_free(cluster->masters.items[i]);
	for (unsigned i = 0; i < STORE_SHARDS; i++)
		slot_free(&cluster->slots[i]);
	event_free(cluster->tick);
	free(cluster->masters.items);
	free(cluster);
}
