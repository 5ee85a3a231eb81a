/* Which process this is, in terms that another one can check. */
#pragma once

#include <stdbool.h>

struct process {
	char host[65];
	char pid_space[80]; /* the boot and the namespace in which pid counts, or "" if unknown */
	int pid;
};

struct process process_self(void);

/* True only if it is certain that the process has ended, or has become the one that asks. */
bool process_has_ended(const struct process *process, const struct process *self);
