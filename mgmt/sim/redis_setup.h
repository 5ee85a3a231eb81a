/* The files of a replicated Redis on loopback, written so that it comes up whole by itself. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "base/buf.h"

enum {
	SETUP_MASTERS = 3, /* of a Cluster */
	SETUP_SENTINELS = 3,
	SETUP_REPLICAS_MAX = 5,
	SETUP_MEMBERS_MAX = SETUP_MASTERS * (1 + SETUP_REPLICAS_MAX),
};

enum setup_role {
	SETUP_MASTER,
	SETUP_REPLICA,
	SETUP_SENTINEL,
};

struct setup_member {
	enum setup_role role;
	size_t master; /* its index: the masters come first */
	int port;
	int bus_port; /* in a Cluster */
	pid_t pid;
};

struct redis_setup {
	bool cluster; /* otherwise Sentinel */
	char folder[PATH_MAX];
	struct setup_member members[SETUP_MEMBERS_MAX];
	size_t count;
};

/* Gives the members their roles; the caller gives them ports. */
void setup_plan(struct redis_setup *setup, size_t replicas);

void setup_write_url(struct buf *out, const struct redis_setup *setup);

/* A member's redis.conf, for the folder FOLDER/PORT, and in a Cluster its nodes.conf. */
void setup_write_conf(struct buf *out, const struct redis_setup *setup, size_t index);
void setup_write_nodes(struct buf *out, const struct redis_setup *setup, size_t index);

/* Whether a member's log says that it has taken its place. */
bool setup_is_ready(const struct redis_setup *setup, size_t index, const char *log);
