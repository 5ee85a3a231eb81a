/* `ismg sim redis`: real Redis servers on loopback, under Sentinel or as a Cluster. */
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/textfile.h"
#include "gw/net/address.h"
#include "gw/net/loop.h"
#include "gw/net/timer.h"
#include "mgmt/cli/cli.h"
#include "mgmt/sim/redis_setup.h"
#include "mgmt/sim/scratch.h"
#include "mgmt/sim/sim.h"

enum {
	POLL_MS = 50,
	START_MS = 60000,
	LOG_MAX_BYTES = 1 << 20,
	NOT_RUN = 127,
};

struct sim {
	struct redis_setup setup;
	struct event_base *base;
	int64_t deadline_ms;
	bool ready;
	int status;
};

static const char *const role_names[] = {
	[SETUP_MASTER] = "master",
	[SETUP_REPLICA] = "replica",
	[SETUP_SENTINEL] = "sentinel",
};

/* The socket stays bound, so the port is given to nobody else, while a server may listen there. */
static int reserve_port(int *out, long wanted)
{
	struct address address = { .v4 = { .sin_family = AF_INET,
					   .sin_port = htons((uint16_t)wanted),
					   .sin_addr.s_addr = htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) ||
	    bind(fd, &address.sa, address_size(&address)) || address_of_socket(&address, fd))
		return cli_fail(CLI_FAILED, "cannot use port %ld: %s", wanted, strerror(errno));
	*out = address_port(&address);
	return 0;
}

static const char *path_of(char out[PATH_MAX], const struct sim *sim, size_t index,
			   const char *name)
{
	snprintf(out, PATH_MAX, "%s/%d/%s", sim->setup.folder, sim->setup.members[index].port,
		 name);
	return out;
}

static int save(const struct sim *sim, size_t index, const char *name,
		void (*compose)(struct buf *, const struct redis_setup *, size_t))
{
	char path[PATH_MAX];
	struct buf text = { 0 };
	compose(&text, &sim->setup, index);
	FILE *file = fopen(path_of(path, sim, index, name), "we");
	bool saved = file && fputs(buf_string(&text), file) >= 0;
	if (file && fclose(file))
		saved = false;
	buf_free(&text);
	return saved ? 0 : cli_fail(CLI_FAILED, "cannot write %s: %s", path, strerror(errno));
}

static int start_member(struct sim *sim, size_t index)
{
	struct setup_member *member = &sim->setup.members[index];
	char path[PATH_MAX];
	mkdir(path_of(path, sim, index, ""), 0700);
	if (save(sim, index, "redis.conf", setup_write_conf) ||
	    (sim->setup.cluster && save(sim, index, "nodes.conf", setup_write_nodes)))
		return CLI_FAILED;
	pid_t pid = fork();
	if (pid < 0)
		return cli_fail(CLI_FAILED, "cannot start redis-server: %s", strerror(errno));
	if (!pid) {
		setpgid(0, 0);
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		execlp("redis-server", "redis-server", path_of(path, sim, index, "redis.conf"),
		       member->role == SETUP_SENTINEL ? "--sentinel" : NULL, NULL);
		_exit(NOT_RUN);
	}
	setpgid(pid, pid); /* both do, since either may come first */
	member->pid = pid;
	return 0;
}

static const char *read_log(struct buf *out, const struct sim *sim, size_t index)
{
	char path[PATH_MAX];
	out->len = 0;
	textfile_read_raw(out, path_of(path, sim, index, "redis.log"), LOG_MAX_BYTES, NULL);
	return buf_string(out);
}

static void give_up(struct sim *sim, size_t index, const char *what)
{
	struct buf log = { 0 };
	fputs(read_log(&log, sim, index), stderr);
	buf_free(&log);
	sim->status = cli_fail(CLI_FAILED, "redis-server %s", what);
	event_base_loopbreak(sim->base);
}

static void announce(const struct redis_setup *setup)
{
	puts("role      address          process");
	for (const struct setup_member *m = setup->members; m < setup->members + setup->count; m++)
		printf("%-9s 127.0.0.1:%-6d %d\n", role_names[m->role], m->port, m->pid);
	printf("\nKill a master to see a failover. To bring one back:\n"
	       "  redis-server %s/PORT/redis.conf%s\n"
	       "Ctrl-C stops the servers listed and deletes their data. For the gateway:\n\n",
	       setup->folder, setup->cluster ? "" : "    (a sentinel also needs --sentinel)");
	struct buf url = { 0 };
	setup_write_url(&url, setup);
	printf("store { url = \"%s\" }\n", buf_string(&url));
	buf_free(&url);
}

static void check_readiness(struct sim *sim)
{
	struct buf log = { 0 };
	size_t ready = 0;
	while (ready < sim->setup.count &&
	       setup_is_ready(&sim->setup, ready, read_log(&log, sim, ready)))
		ready++;
	buf_free(&log);
	sim->ready = ready == sim->setup.count;
	if (sim->ready)
		announce(&sim->setup);
	else if (clock_steady_ms() > sim->deadline_ms)
		give_up(sim, ready, "did not come up in time");
}

static void on_poll(evutil_socket_t fd, short what, void *arg)
{
	struct sim *sim = arg;
	for (size_t i = 0; i < sim->setup.count && !sim->status; i++) {
		struct setup_member *member = &sim->setup.members[i];
		int status;
		if (!member->pid || waitpid(member->pid, &status, WNOHANG) != member->pid)
			continue;
		member->pid = 0;
		if (sim->ready)
			printf("the server on port %d has ended\n", member->port);
		else if (WIFEXITED(status) && WEXITSTATUS(status) == NOT_RUN)
			give_up(sim, i, "is not on PATH: install the package redis-server");
		else
			give_up(sim, i, "ended while starting");
	}
	if (!sim->ready && !sim->status)
		check_readiness(sim);
	fflush(stdout);
}

static void clear_away(const struct redis_setup *setup)
{
	for (const struct setup_member *m = setup->members; m < setup->members + setup->count;
	     m++) {
		if (m->pid && !kill(-m->pid, SIGKILL))
			waitpid(m->pid, NULL, 0);
	}
	scratch_remove(setup->folder);
}

static int run(struct sim *sim)
{
	struct redis_setup *setup = &sim->setup;
	struct why why;
	if (scratch_make(setup->folder, "redis", &why))
		return cli_fail(CLI_FAILED, "%s", why.text);
	for (size_t i = 0; i < setup->count && !sim->status; i++)
		sim->status = start_member(sim, i);
	if (!sim->status) {
		sim->base = loop_new();
		sim->deadline_ms = clock_steady_ms() + START_MS;
		struct event *poll = xevent_new(sim->base, -1, EV_PERSIST, on_poll, sim);
		timer_start(poll, POLL_MS);
		sim_run(sim->base);
		event_free(poll);
		event_base_free(sim->base);
	}
	clear_away(setup);
	return sim->status;
}

int sim_redis_main(int argc, char **argv)
{
	struct sim sim = { 0 };
	bool sentinel = false;
	long replicas = 2, port = 0;
	const struct cli_option options[] = {
		{ "sentinel", 0, NULL, "one master, watched by three sentinels",
		  .flag = &sentinel },
		{ "cluster", 0, NULL, "a Cluster of three masters", .flag = &sim.setup.cluster },
		{ "replicas", 0, "N", "replicas of each master", .number = &replicas,
		  .max = SETUP_REPLICAS_MAX },
		{ "port", 0, "PORT", "the first of a run of ports; 0 takes free ones",
		  .number = &port, .max = UINT16_MAX - SETUP_MEMBERS_MAX },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ .command = "sim redis",
				       .about = "Runs replicated Redis servers on loopback, in a "
						"temporary folder, and prints\ntheir process ids "
						"and the setting that leads a gateway to them.",
				       .options = options,
				       .examples = "ismg sim redis --sentinel\n"
						   "ismg sim redis --cluster --port 7000" },
		  argc, argv);
	if (sentinel == sim.setup.cluster)
		return cli_fail(CLI_WRONG, "give either --sentinel or --cluster");

	setup_plan(&sim.setup, (size_t)replicas);
	for (size_t i = 0; i < sim.setup.count; i++) {
		if (reserve_port(&sim.setup.members[i].port, port ? port + (long)i : 0))
			return CLI_FAILED;
	}
	for (size_t i = 0; sim.setup.cluster && i < sim.setup.count; i++) {
		if (reserve_port(&sim.setup.members[i].bus_port, 0))
			return CLI_FAILED;
	}
	return run(&sim);
}
