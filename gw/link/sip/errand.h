/* What pushes.c, carry.c and verdict.c share. */
#pragma once

#include <uthash.h>

#include "gw/core/dispatch.h"
#include "gw/link/sip/client.h"
#include "gw/link/sip/pushes.h"
#include "protocols/sip/push.h"

TAILQ_HEAD(errand_list, errand);

/* Bits: the ways for what does not fit a MESSAGE. */
enum large_way {
	WAY_SESSION = 1,
	WAY_INDIRECTION = 2,
};

/* A push on loan, whose one part awaits its result. */
struct errand {
	struct sip_pushes *pushes;
	struct message *message;
	UT_hash_handle hh; /* by message->to, if it is its recipient's first */
	struct errand_list followers;
	unsigned follower_count;
	struct errand_list *list; /* in which it waits, or NULL */
	TAILQ_ENTRY(errand) entry;
	struct sip_turn *turn;	 /* among the nodes, or NULL */
	struct errand **reading; /* its place in a read of the store, or NULL */

	struct buf body; /* if that was stored apart */
	size_t reserved_bytes;
	struct sip_push content;
	char *to;
	char *target;
	struct buf headers;
	unsigned ways_ruled_out;
	bool sent;

	struct sip_client *client;
	struct sip_transfer *transfer;
	struct handset_publication *publication;
};

struct sip_pushes {
	struct sip_link *sip;
	struct consumer consumer;
	struct errand *firsts;
	unsigned follower_count;
	struct errand_list starting;
	struct errand_list held; /* for want of memory or of a session */
	struct event *start;
	struct event *retry;
	size_t body_bytes;
};

/* pushes.c */

void errand_end(struct errand *errand, const struct part_result *result);

/* Ends it if SMS takes the push, and otherwise returns false. */
bool errand_fall_back(struct errand *errand);

/* Keeps it until there may be room, and then sends it, or opens its session. */
void errand_hold(struct errand *errand);

/* carry.c */

/* Sends it to its target. */
void errand_send(struct errand *errand);

/* Sends it in a session or as a URL, whichever has not been ruled out or tried. */
void errand_send_large(struct errand *errand);

/* Stops what those two began. No callback follows. */
void errand_abandon(struct errand *errand);

bool errand_is_referral(const struct errand *errand);

/* verdict.c */

/* Ends it. status and response are as for sip_response_fn. */
void errand_settle(struct errand *errand, int status, const struct sip_message *response);

/* Ends it: the push goes by SMS if it may, and otherwise fails with this cause. */
void errand_give_up(struct errand *errand, enum cause cause, uint32_t code);

/* The result for a push whose link broke or stopped under it. */
struct part_result errand_lost(const struct errand *errand);
