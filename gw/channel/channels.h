/* The channel module of a running gateway: its counters, keys, and thread for large files. */
#pragma once

#include "gw/gateway.h"

extern const struct module channels_module;

/* Since the start of the process. */
struct flute_stats {
	uint64_t packets;
	uint64_t bytes; /* with IP and UDP headers */
	uint64_t rounds;
};

struct channel_stats {
	uint64_t repairs_served;
	uint64_t repairs_refused;
	uint64_t repair_bytes;
	uint64_t reports;
	unsigned reports_in_flight;
};

/* A link's counters last as long as the module. */
struct flute_stats *channels_link_stats(struct channels *channels, const char *link);
struct channel_stats *channels_stats(struct channels *channels);

/* What a closed channel's URLs hold beside its name. It is the same on every node, for good. */
void channels_add_key(struct buf *out, const struct channels *channels,
		      const struct channel_conf *channel);

/* Embedded in its owner, which must last until `done`. */
struct chore {
	void (*work)(struct chore *chore); /* on a thread */
	/* On the loop. If the gateway is stopping `worked` may be false, and that at once. */
	void (*done)(struct chore *chore, bool worked);

	/* The rest is private. */
	struct channels *channels;
	TAILQ_ENTRY(chore) entry;
};

/* Chores run one at a time, so that large files never take more than one core. */
void channels_offload(struct channels *channels, struct chore *chore);

/* The largest request body that can hold a file of that account, or 0 if it may send no files. */
size_t channels_body_limit(const struct config *config, const struct account_conf *account);
