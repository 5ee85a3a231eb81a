/* A temporary folder, for the demo and the simulators. */
#pragma once

#include <limits.h>

#include "base/why.h"

/* Makes ismg-NAME-XXXXXX in $TMPDIR or /tmp. out gets its absolute path, or "" on failure. */
int scratch_make(char out[PATH_MAX], const char *name, struct why *why);

/* With all that is in it. Accepts "". */
void scratch_remove(const char *folder);
