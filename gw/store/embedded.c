/*
 * Starts and supervises the private redis-server. Two locks guard the folder: the gateway holds
 * gateway.lock, and the server inherits redis.lock, which is free only once it has really ended.
 */
#include "gw/store/embedded.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"

enum {
	RETRY_MS = 50,
	RETRY_AFTER_ERROR_MS = 1000,
	PREDECESSOR_WARNING_TRIES = 60,
	GATEWAY_LOCK_WAIT_MS = 500,
	STOP_WAIT_MS = 20000,
	POLL_MS = 5,
};

struct embedded {
	char dir[PATH_MAX];
	enum store_sync sync;
	embedded_failed_fn *failed;
	void *arg;
	char program[PATH_MAX];
	char socket[64];
	int dir_fd;
	int lock_fd;
	pid_t pid;
	unsigned tries;
	struct event *start_timer;
	struct event *child_signal;
};

static int find_program(char path[PATH_MAX], const char *name, struct why *why)
{
	if (strchr(name, '/')) {
		if (realpath(name, path) && !access(path, X_OK))
			return 0;
		return why_set(why, -ENOENT, "cannot run redis-server as %s: %s", name,
			       strerror(errno));
	}
	const char *dirs = getenv("PATH");
	for (dirs = dirs ? dirs : "/usr/bin"; *dirs; dirs += strspn(dirs, ":")) {
		int len = (int)strcspn(dirs, ":");
		snprintf(path, PATH_MAX, "%.*s/%s", len, dirs, name);
		if (path[0] == '/' && !access(path, X_OK))
			return 0;
		dirs += len;
	}
	return why_set(why, -ENOENT,
		       "%s is not on PATH: install the package redis-server, or set "
		       "store.redis_server or store.url",
		       name);
}

static int open_dir(const char *dir)
{
	char path[PATH_MAX];
	for (const char *end = dir; *end;) {
		end = strchrnul(end + 1, '/');
		snprintf(path, sizeof(path), "%.*s", (int)(end - dir), dir);
		if (access(path, F_OK) && mkdir(path, 0750) && errno != EEXIST)
			return -1;
	}
	return open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* The descriptor that holds the lock, or -1 with errno set. */
static int take_lock(const struct embedded *embedded, const char *name)
{
	int fd = openat(embedded->dir_fd, name, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0 || !flock(fd, LOCK_EX | LOCK_NB))
		return fd;
	int cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

static int claim_dir(struct embedded *embedded, struct why *why)
{
	const char *dir = embedded->dir;
	embedded->dir_fd = open_dir(dir);
	if (embedded->dir_fd < 0)
		return why_set(why, -EIO, "cannot use store.dir %s: %s", dir, strerror(errno));

	/* A gateway that has just been killed takes a moment to let go. */
	for (int waited_ms = 0; waited_ms < GATEWAY_LOCK_WAIT_MS; waited_ms += POLL_MS) {
		embedded->lock_fd = take_lock(embedded, "gateway.lock");
		if (embedded->lock_fd >= 0)
			return 0;
		if (errno != EWOULDBLOCK)
			return why_set(why, -EIO, "cannot write in %s: %s", dir, strerror(errno));
		usleep(POLL_MS * 1000);
	}
	return why_set(why, -EBUSY, "store.dir %s is in use by another gateway", dir);
}

/* Runs in the child of a process with threads, so it makes system calls only. */
static void become_server(const struct embedded *embedded, pid_t parent, int lock_fd)
{
	const char *sync = embedded->sync == STORE_SYNC_ALWAYS ? "always" : "everysec";
	/* clang-format off */
	const char *const argv[] = {
		"redis-server",
		"--port", "0",
		"--unixsocket", "redis.sock",
		"--unixsocketperm", "700",
		"--pidfile", "redis.pid",
		"--loglevel", "warning",
		"--save", "",
		"--appendonly", "yes",
		"--appendfsync", sync,
		"--auto-aof-rewrite-min-size", "256mb",
		"--rdbcompression", "no",
		"--repl-diskless-sync-delay", "0",
		"--maxmemory-policy", "noeviction",
		"--lazyfree-lazy-expire", "yes",
		"--latency-tracking", "no",
		"--shutdown-on-sigterm", "force",
		NULL,
	};
	/* clang-format on */

	/* It ends with us, but Ctrl-C must not reach it before we have drained. */
	signal(SIGTERM, SIG_DFL);
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	setpgid(0, 0);
	umask(077);
	if (getppid() != parent || fchdir(embedded->dir_fd))
		_exit(1);
	int log_fd = open("redis.log", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
	dup2(log_fd, STDOUT_FILENO);
	dup2(log_fd, STDERR_FILENO);

	/* The lock becomes its standard input, and it gets none of our sockets. */
	dup2(lock_fd, STDIN_FILENO);
	closefrom(STDERR_FILENO + 1);
	execv(embedded->program, (char *const *)argv);
	_exit(127);
}

static void start_later(struct embedded *embedded, long delay_ms)
{
	struct timeval delay = { delay_ms / 1000, delay_ms % 1000 * 1000 };
	evtimer_add(embedded->start_timer, &delay);
}

static void start(evutil_socket_t fd, short what, void *arg)
{
	struct embedded *embedded = arg;
	int lock_fd = take_lock(embedded, "redis.lock");
	if (lock_fd < 0) {
		if (++embedded->tries == PREDECESSOR_WARNING_TRIES)
			log_warn("store: waiting for the earlier redis-server in %s to end",
				 embedded->dir);
		start_later(embedded, RETRY_MS);
		return;
	}
	embedded->tries = 0;

	pid_t parent = getpid();
	pid_t pid = fork();
	if (!pid)
		become_server(embedded, parent, lock_fd);
	if (pid < 0) {
		log_error("store: cannot start redis-server: %s", strerror(errno));
		start_later(embedded, RETRY_AFTER_ERROR_MS);
	} else {
		log_info("store: started redis-server, process %d, in %s", pid, embedded->dir);
		embedded->pid = pid;
	}
	close(lock_fd);
}

static const char *last_log_line(const struct embedded *embedded, char *out, size_t size)
{
	ssize_t len = 0;
	int fd = openat(embedded->dir_fd, "redis.log", O_RDONLY | O_CLOEXEC);
	if (fd >= 0) {
		off_t end = lseek(fd, 0, SEEK_END);
		len = MAX(pread(fd, out, size - 1, MAX(end - (off_t)size + 1, 0)), 0);
		close(fd);
	}
	while (len > 0 && out[len - 1] == '\n')
		len--;
	out[len] = '\0';
	const char *line = strrchr(out, '\n');
	line = line ? line + 1 : out;
	const char *text = strstr(line, " # ");
	return text ? text + 3 : line;
}

static void on_child(evutil_socket_t fd, short what, void *arg)
{
	struct embedded *embedded = arg;
	int status;
	if (!embedded->pid || waitpid(embedded->pid, &status, WNOHANG) != embedded->pid)
		return;
	embedded->pid = 0;
	if (WIFSIGNALED(status) || !WEXITSTATUS(status)) {
		log_error("store: redis-server ended (%s); restarting it",
			  WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "shut down");
		start_later(embedded, 0);
		return;
	}
	char tail[1024];
	struct why why;
	why_set(&why, 0, "redis-server failed (see %s/redis.log): %s", embedded->dir,
		last_log_line(embedded, tail, sizeof(tail)));
	start_later(embedded, RETRY_AFTER_ERROR_MS);
	embedded->failed(embedded->arg, why.text);
}

int embedded_new(struct embedded **out, struct event_base *base, const struct store_conf *conf,
		 embedded_failed_fn *failed, void *arg, struct why *why)
{
	struct embedded *embedded = xmalloc(sizeof(*embedded));
	*embedded = (struct embedded){
		.sync = conf->sync, .failed = failed, .arg = arg, .dir_fd = -1, .lock_fd = -1
	};
	snprintf(embedded->dir, sizeof(embedded->dir), "%s", conf->dir);
	int err = find_program(embedded->program, conf->redis_server, why);
	if (!err)
		err = claim_dir(embedded, why);
	if (err) {
		embedded_free(embedded);
		return err;
	}
	snprintf(embedded->socket, sizeof(embedded->socket), "/proc/self/fd/%d/redis.sock",
		 embedded->dir_fd);
	embedded->start_timer = evtimer_new(base, start, embedded);
	embedded->child_signal = evsignal_new(base, SIGCHLD, on_child, embedded);
	evsignal_add(embedded->child_signal, NULL);
	start_later(embedded, 0);
	*out = embedded;
	return 0;
}

static void stop_server(pid_t pid)
{
	kill(pid, SIGTERM);
	kill(pid, SIGCONT);
	int64_t deadline_ms = clock_steady_ms() + STOP_WAIT_MS;
	while (!waitpid(pid, NULL, WNOHANG)) {
		if (clock_steady_ms() > deadline_ms)
			kill(pid, SIGKILL);
		usleep(POLL_MS * 1000);
	}
}

void embedded_free(struct embedded *embedded)
{
	if (!embedded)
		return;
	if (embedded->pid)
		stop_server(embedded->pid);
	if (embedded->start_timer) {
		event_free(embedded->start_timer);
		event_free(embedded->child_signal);
	}
	if (embedded->lock_fd >= 0)
		close(embedded->lock_fd);
	if (embedded->dir_fd >= 0)
		close(embedded->dir_fd);
	free(embedded);
}

const char *embedded_socket(const struct embedded *embedded)
{
	return embedded->socket;
}

bool embedded_running(const struct embedded *embedded)
{
	return embedded->pid != 0;
}
