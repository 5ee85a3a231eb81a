/* Temporary folders. */
#include "mgmt/sim/scratch.h"

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int scratch_make(char out[PATH_MAX], const char *name, struct why *why)
{
	const char *parent = getenv("TMPDIR");
	char path[PATH_MAX];
	snprintf(path, sizeof(path), "%s/ismg-%s-XXXXXX", parent && *parent ? parent : "/tmp",
		 name);
	if (mkdtemp(path) && realpath(path, out))
		return 0;
	*out = '\0';
	return why_set(why, -errno, "cannot make %s: %s", path, strerror(errno));
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *walk)
{
	remove(path);
	return 0;
}

void scratch_remove(const char *folder)
{
	if (*folder)
		nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}
