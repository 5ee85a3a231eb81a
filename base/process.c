/* Linux tells a boot and a pid namespace apart through /proc. */
#include "base/process.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct process process_self(void)
{
	struct process self = { .pid = getpid() };
	gethostname(self.host, sizeof(self.host) - 1);

	char boot[37];
	struct stat space;
	FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
	if (!file)
		return self;
	if (fgets(boot, sizeof(boot), file) && !stat("/proc/self/ns/pid", &space))
		snprintf(self.pid_space, sizeof(self.pid_space), "%s/%lu", boot, space.st_ino);
	fclose(file);
	return self;
}

bool process_has_ended(const struct process *process, const struct process *self)
{
	if (!self->pid_space[0] || strcmp(process->pid_space, self->pid_space) != 0 ||
	    strcmp(process->host, self->host) != 0 || process->pid <= 0)
		return false;
	return process->pid == self->pid || (kill(process->pid, 0) && errno == ESRCH);
}
