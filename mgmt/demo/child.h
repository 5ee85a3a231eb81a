/* This program, run again as a child with other arguments. */
#pragma once

#include <event2/event.h>
#include <sys/types.h>

#include "base/buf.h"
#include "base/why.h"

/* Set on_line and user, and zero the rest. */
struct child {
	void (*on_line)(void *user, const char *line); /* of its output and its errors */
	void *user;

	pid_t pid;  /* 0 unless it is running */
	int status; /* its exit status; 128 and the number for a signal */
	struct event *readable;
	struct buf partial;
};

/* The arguments end with NULL. The child gets no signal from the terminal, and dies with us. */
int child_start(struct child *child, struct event_base *base, const char *const *arguments,
		struct why *why);

/* Whether it has ended or never ran. All its lines have been passed on by then. */
bool child_ended(struct child *child);

void child_signal(const struct child *child, int number);

/* Kills it if it still runs. It may be started again. */
void child_free(struct child *child);
