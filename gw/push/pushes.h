/* The push proxy gateway's state, and what it adds to intake for every way in. */
#pragma once

#include "gw/gateway.h"
#include "gw/push/compile.h"
#include "protocols/pap/pap.h"

/* Since the start of the process. */
struct push_stats {
	uint64_t served[PAP_OPERATIONS];
	uint64_t refused[PAP_OPERATIONS];
};

struct pushes {
	struct gateway *gateway;
	struct push_stats stats;
	struct pap_notifier *notifier; /* gw/sp/pap's */

	/* The rest is private. */
	TAILQ_HEAD(, push_call) running;
	TAILQ_HEAD(, push_call) waiting; /* for a push-id that a running call has */
	struct push_lock *locks;
	bool waking;
	uint8_t next_tid;
};

/* Sets the core's hooks for pushes. */
struct pushes *pushes_new(struct gateway *gateway);

/* Answers the calls that are left. Accepts NULL. No store callback may run afterwards. */
void pushes_free(struct pushes *pushes);

/* A compiled push as a submission's content, whose bytes are kept in storage. */
struct sms_content pushes_content(struct pushes *pushes, const struct push_content *content,
				  struct buf *storage);
