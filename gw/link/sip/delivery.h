/* What pushes.c, carry.c and verdict.c share. */
#pragma once

#include <uthash.h>

#include "gw/core/dispatch.h"
#include "gw/link/sip/client.h"
#include "gw/link/sip/pushes.h"
#include "protocols/sip/push.h"

TAILQ_HEAD(delivery_list, delivery);

/* Bits: the ways for what does not fit a MESSAGE. */
enum large_way {
	WAY_SESSION = 1,
	WAY_INDIRECTION = 2,
};

/* A push on loan, whose one part awaits its result. */
struct delivery {
	struct sip_pushes *pushes;
	struct message *message;
	UT_hash_handle hh; /* by message->to, if it is its recipient's first */
	struct delivery_list followers;
	unsigned follower_count;
	struct delivery_list *list; /* in which it waits, or NULL */
	TAILQ_ENTRY(delivery) entry;
	struct delivery **reading; /* its place in a read of the store, or NULL */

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
	struct delivery *firsts;
	unsigned follower_count;
	struct delivery_list starting;
	struct delivery_list held; /* for want of memory or of a session */
	struct event *start;
	struct event *retry;
	size_t body_bytes;
};

/* pushes.c. These end the delivery. The second does so only if SMS takes the push. */
void delivery_end(struct delivery *delivery, const struct part_result *result);
bool delivery_fall_back(struct delivery *delivery);

/* Keeps it until there may be room, and then sends it, or opens its session. */
void delivery_hold(struct delivery *delivery);

/* carry.c: sends it to its target. The second goes on after a hold; the third stops either. */
void delivery_send(struct delivery *delivery);
void delivery_send_large(struct delivery *delivery);
void delivery_abandon(struct delivery *delivery);

bool delivery_is_referral(const struct delivery *delivery);

/* verdict.c: both end it. status and response are as for sip_response_fn. */
void delivery_settle(struct delivery *delivery, int status, const struct sip_message *response);
void delivery_give_up(struct delivery *delivery, enum cause cause, uint32_t code);

/* The result for a push whose link broke or stopped under it. */
struct part_result delivery_lost(const struct delivery *delivery);
