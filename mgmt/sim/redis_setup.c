/* The files of a replicated Redis on loopback. */
#include "mgmt/sim/redis_setup.h"

#define HOST "127.0.0.1"
#define NAME "ismg"
/* A member's id, from its port, so that set-ups side by side do not take each other for kin. */
#define ID "%040d"

enum {
	FAILURE_MS = 3000,
	SLOTS = 16384,
};

void setup_plan(struct redis_setup *setup, size_t replicas)
{
	size_t masters = setup->cluster ? SETUP_MASTERS : 1, servers = masters * (1 + replicas);
	setup->count = servers + (setup->cluster ? 0 : SETUP_SENTINELS);
	for (size_t i = 0; i < setup->count; i++) {
		enum setup_role role = i < servers ? SETUP_REPLICA : SETUP_SENTINEL;
		setup->members[i] =
			(struct setup_member){ .role = i < masters ? SETUP_MASTER : role,
					       .master = i % masters };
	}
}

void setup_write_url(struct buf *out, const struct redis_setup *setup)
{
	const char *lead = setup->cluster ? "redis+cluster://" : "redis+sentinel://";
	for (size_t i = 0; i < setup->count; i++) {
		if (setup->members[i].role != (setup->cluster ? SETUP_MASTER : SETUP_SENTINEL))
			continue;
		buf_printf(out, "%s" HOST ":%d", lead, setup->members[i].port);
		lead = ",";
	}
	if (!setup->cluster)
		buf_add_string(out, "/" NAME);
}

static void write_sentinel(struct buf *out, const struct redis_setup *setup, size_t index)
{
	buf_printf(out,
		   "sentinel myid " ID "\n"
		   "sentinel monitor " NAME " " HOST " %d 2\n"
		   "sentinel down-after-milliseconds " NAME " %d\n"
		   "sentinel failover-timeout " NAME " %d\n",
		   setup->members[index].port, setup->members[0].port, FAILURE_MS, 3 * FAILURE_MS);
	for (size_t i = 0; i < setup->count; i++) {
		int port = setup->members[i].port;
		if (setup->members[i].role == SETUP_REPLICA)
			buf_printf(out, "sentinel known-replica " NAME " " HOST " %d\n", port);
		else if (setup->members[i].role == SETUP_SENTINEL && i != index)
			buf_printf(out, "sentinel known-sentinel " NAME " " HOST " %d " ID "\n",
				   port, port);
	}
}

void setup_write_conf(struct buf *out, const struct redis_setup *setup, size_t index)
{
	const struct setup_member *member = &setup->members[index];
	buf_printf(out, "bind " HOST "\nport %d\ndir \"%s/%d\"\nlogfile redis.log\n", member->port,
		   setup->folder, member->port);
	if (member->role == SETUP_SENTINEL) {
		write_sentinel(out, setup, index);
		return;
	}
	buf_add_string(out, "save \"\"\nappendonly yes\nappendfsync always\n"
			    "lazyfree-lazy-expire yes\nrepl-diskless-sync-delay 0\n");
	if (setup->cluster)
		buf_printf(out,
			   "cluster-enabled yes\ncluster-port %d\ncluster-node-timeout %d\n"
			   "cluster-require-full-coverage no\n",
			   member->bus_port, FAILURE_MS);
	else if (member->role == SETUP_REPLICA)
		buf_printf(out, "replicaof " HOST " %d\n", setup->members[0].port);
}

void setup_write_nodes(struct buf *out, const struct redis_setup *setup, size_t index)
{
	for (size_t i = 0; i < setup->count; i++) {
		const struct setup_member *member = &setup->members[i];
		buf_printf(out, ID " " HOST ":%d@%d %s", member->port, member->port,
			   member->bus_port, i == index ? "myself," : "");
		if (member->role == SETUP_MASTER)
			buf_printf(out, "master - 0 0 %zu connected %zu-%zu\n", i + 1,
				   SLOTS * i / SETUP_MASTERS, SLOTS * (i + 1) / SETUP_MASTERS - 1);
		else
			buf_printf(out, "slave " ID " 0 0 %zu connected\n",
				   setup->members[member->master].port, member->master + 1);
	}
	buf_printf(out, "vars currentEpoch %d lastVoteEpoch 0\n", SETUP_MASTERS);
}

bool setup_is_ready(const struct redis_setup *setup, size_t index, const char *log)
{
	static const char *const signs[] = {
		[SETUP_MASTER] = "Ready to accept connections",
		[SETUP_REPLICA] = "sync: Finished with success",
		[SETUP_SENTINEL] = "+monitor master",
	};
	return strstr(log, signs[setup->members[index].role]) &&
	       (!setup->cluster || strstr(log, "Cluster state changed: ok"));
}
