/* One master for all shards, fixed or named by sentinels; or a Cluster. */
#include "gw/store/servers.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/cluster.h"
#include "gw/store/sentinel.h"

enum {
	MASTER_TIMEOUT_MS = 5000,
	SCOUT_TIMEOUT_MS = 1500, /* there are others to ask */
};

struct servers {
	struct store_url url;
	struct servers_events events;
	struct tls_options tls;
	struct master_options options;
	struct redis_access scout_access;
	struct master *master;
	struct sentinel *sentinel;
	struct cluster *cluster; /* in place of those two */
};

static bool may_connect(void *arg)
{
	const struct servers *servers = arg;
	return servers->events.may_connect(servers->events.arg);
}

static void on_up(void *arg, struct master *master)
{
	struct servers *servers = arg;
	for (unsigned shard = 0; shard < STORE_SHARDS && master_is_up(master); shard++)
		servers->events.up(servers->events.arg, shard);
}

static void lose_all(void *arg, const char *why, bool refused)
{
	struct servers *servers = arg;
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++)
		servers->events.down(servers->events.arg, shard, why, refused);
}

static void on_down(void *arg, struct master *master, const char *cause, bool refused)
{
	struct servers *servers = arg;
	struct why why;
	if (servers->url.kind == STORE_URL_EMBEDDED)
		why_set(&why, 0, "cannot use Redis: %s", cause);
	else
		why_set(&why, 0, "cannot use Redis at %s: %s", master_address(master), cause);
	lose_all(servers, why.text, refused);
	if (servers->sentinel)
		sentinel_doubt(servers->sentinel);
}

void servers_set_conf(struct servers *servers, const struct store_conf *conf)
{
	const struct store_url *url = &servers->url;
	servers->tls = (struct tls_options){ .cert_file = conf->tls_cert,
					     .key_file = conf->tls_key,
					     .ca_file = conf->tls_ca,
					     .server_name = conf->tls_server_name };
	servers->options = (struct master_options){
		.access = { .user = url->user,
			    .password = url->password,
			    .setting = "store.url",
			    .db = url->db,
			    .tls = url->tls ? &servers->tls : NULL,
			    .timeout_ms = MASTER_TIMEOUT_MS,
			    .loads_scripts = true,
			    .guards_scripts = url->kind == STORE_URL_CLUSTER },
		.confirm_replicas = conf->confirm_replicas,
		.replaceable = url->kind == STORE_URL_SENTINEL || url->kind == STORE_URL_CLUSTER,
	};
	struct redis_access *scout = &servers->scout_access;
	*scout = servers->options.access;
	scout->db = 0;
	scout->timeout_ms = SCOUT_TIMEOUT_MS;
	scout->loads_scripts = false;
	if (url->kind == STORE_URL_SENTINEL) {
		scout->user = conf->sentinel_user ? conf->sentinel_user : "";
		scout->password = conf->sentinel_password ? conf->sentinel_password : "";
		scout->setting = "store.sentinel_password";
	}
}

struct servers *servers_new(struct event_base *base, const struct store_url *url,
			    const struct store_conf *conf, const struct servers_events *events)
{
	struct servers *servers = xmalloc(sizeof(*servers));
	*servers = (struct servers){ .url = *url, .events = *events };
	servers_set_conf(servers, conf);
	if (url->kind == STORE_URL_CLUSTER) {
		servers->cluster =
			cluster_new(base, &servers->options, &servers->scout_access, url, events);
		return servers;
	}
	servers->master =
		master_new(base, &servers->options,
			   &(struct master_events){ may_connect, on_up, on_down, servers });
	if (url->kind == STORE_URL_SENTINEL)
		servers->sentinel = sentinel_new(base, &servers->scout_access, &servers->url,
						 servers->master, lose_all, servers);
	else
		master_set_address(servers->master, url->addresses[0].text);
	return servers;
}

void servers_free(struct servers *servers)
{
	if (!servers)
		return;
	cluster_free(servers->cluster);
	sentinel_free(servers->sentinel);
	master_free(servers->master);
	free(servers);
}

void servers_send(struct servers *servers, unsigned shard, bool apart,
		  const struct command *command, const struct command *more, store_reply_fn *fn,
		  void *arg)
{
	if (servers->cluster)
		slot_send(&servers->cluster->slots[shard], apart, command, more, fn, arg);
	else
		master_send(servers->master, apart, command, more, fn, arg);
}

void servers_flush(struct servers *servers)
{
	if (servers->cluster)
		cluster_flush(servers->cluster);
	else
		master_flush(servers->master);
}

void servers_drop(struct servers *servers, unsigned shard, const char *why)
{
	struct master *master = servers->master;
	if (servers->cluster)
		master =
			cluster_master(servers->cluster, servers->cluster->slots[shard].owner.text);
	if (master)
		master_drop(master, why);
}

bool servers_share(const struct servers *servers, unsigned shard, unsigned other)
{
	const struct cluster *cluster = servers->cluster;
	return !cluster ||
	       !strcmp(cluster->slots[shard].owner.text, cluster->slots[other].owner.text);
}
