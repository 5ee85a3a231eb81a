/* Children whose output comes line by line through a pipe. */
#include "mgmt/demo/child.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gw/net/timer.h"

enum {
	ARGUMENTS_MAX = 32,
	READ_BYTES = 4096,
};

static void pass_lines(struct child *child)
{
	struct buf *text = &child->partial;
	size_t start = 0;
	for (size_t i = 0; i < text->len; i++) {
		if (text->ptr[i] != '\n')
			continue;
		text->ptr[i] = '\0';
		child->on_line(child->user, (const char *)text->ptr + start);
		start = i + 1;
	}
	text->len -= start;
	memmove(text->ptr, text->ptr + start, text->len);
}

/* Returns whether there may be more to read at once. */
static bool read_some(struct child *child)
{
	struct buf *text = &child->partial;
	ssize_t n = read(event_get_fd(child->readable), buf_reserve(text, READ_BYTES), READ_BYTES);
	if (!n)
		event_del(child->readable);
	if (n <= 0)
		return false;
	text->len += (size_t)n;
	pass_lines(child);
	return true;
}

static void on_readable(int fd, short what, void *child)
{
	read_some(child);
}

static _Noreturn void become(const char *program, const char *const *argv, int output)
{
	setpgid(0, 0);
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	dup2(output, STDOUT_FILENO);
	dup2(output, STDERR_FILENO);
	execv(program, (char *const *)argv);
	_exit(127);
}

int child_start(struct child *child, struct event_base *base, const char *const *arguments,
		struct why *why)
{
	char program[PATH_MAX] = "";
	const char *argv[ARGUMENTS_MAX] = { program };
	for (size_t i = 0; arguments[i]; i++) {
		assert(i + 2 < ARGUMENTS_MAX);
		argv[i + 1] = arguments[i];
	}
	int ends[2];
	if (readlink("/proc/self/exe", program, sizeof(program) - 1) < 0 || pipe2(ends, O_CLOEXEC))
		return why_set(why, -errno, "cannot run ismg %s: %s", argv[1], strerror(errno));
	pid_t pid = fork();
	if (!pid)
		become(program, argv, ends[1]);
	int err = pid < 0 ? -errno : 0;
	close(ends[1]);
	if (err) {
		close(ends[0]);
		return why_set(why, err, "cannot run ismg %s: %s", argv[1], strerror(-err));
	}
	child->pid = pid;
	evutil_make_socket_nonblocking(ends[0]);
	child->readable = xevent_new(base, ends[0], EV_READ | EV_PERSIST, on_readable, child);
	event_add(child->readable, NULL);
	return 0;
}

bool child_ended(struct child *child)
{
	int status;
	if (child->pid && waitpid(child->pid, &status, WNOHANG) == child->pid) {
		child->pid = 0;
		child->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
		while (read_some(child))
			continue;
	}
	return !child->pid;
}

void child_signal(const struct child *child, int number)
{
	if (child->pid)
		kill(child->pid, number);
}

void child_free(struct child *child)
{
	child_signal(child, SIGKILL);
	if (child->pid)
		waitpid(child->pid, NULL, 0);
	if (child->readable) {
		int fd = event_get_fd(child->readable);
		event_free(child->readable);
		close(fd);
	}
	buf_free(&child->partial);
	*child = (struct child){ .on_line = child->on_line, .user = child->user };
}
