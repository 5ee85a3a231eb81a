/*
 * Writes to many sockets in one system call. That spares the calls, and a peer on the same machine
 * is woken once, rather than taking the core after every write.
 */
#pragma once

#include <sys/types.h>

#include "base/bytes.h"

enum {
	MULTISEND_MAX = 64,
};

struct multisend_write {
	int fd; /* a non-blocking socket */
	struct bytes data;
	ssize_t result; /* set by the call: the bytes written, or a negative errno */
};

/*
 * Has finished with all of them when it returns. The caller sends what is left as usual, which is
 * everything where the kernel or a sandbox refuses the call. It can raise SIGPIPE, which main
 * ignores. For the loop's thread only.
 */
void multisend(struct multisend_write *writes, size_t count);
