/*
 * A push to one or more channels, on its way to intake. For each channel it becomes a message of
 * the kind `broadcast`: either one for the CBCs, or one for the channel's link that describes a
 * file in the store. The steps are new, add, store, describe and end.
 */
#pragma once

#include "gw/channel/channel.h"
#include "gw/core/intake.h"
#include "gw/gateway.h"
#include "gw/push/compile.h"

enum {
	PUBLICATION_CHANNELS_MAX = 16
};

/* Its bytes must last until the publication is stored. */
struct publication_source {
	struct bytes content_type;
	struct bytes headers; /* "Name: value" lines */
	struct bytes body;
	struct bytes name;	       /* overrides one in the headers */
	bool utf8;		       /* the body is UTF-8 text, whatever it declares */
	struct bytes bearer;	       /* the one that is required, or empty */
	struct bytes preferred_bearer; /* likewise; it counts if it can carry the push */
	int64_t schedule_ms;	       /* as in struct submission */
	int64_t expires_ms;
};

struct publication;

struct publication *publication_new(struct gateway *gateway, struct account *account,
				    const struct publication_source *source);

/* Chooses the bearer. REFUSAL_NO_ROUTE means that the channel lacks the required one. */
enum refusal publication_add(struct publication *publication, const struct channel_conf *channel,
			     enum channel_bearer *bearer, struct why *why);

typedef void publication_fn(void *arg, enum refusal refusal, const char *why);

/* Packs and stores its files. fn runs once, at once or later. */
void publication_store(struct publication *publication, publication_fn *fn, void *arg);

/*
 * Completes the submission to a channel that was added, which then borrows from the publication.
 * For CBS the caller gives the broadcast_options, with `to_channel` set, and for a file these are
 * replaced. False, changing nothing, for another name or a NULL publication.
 */
bool publication_describe(const struct publication *publication, struct bytes channel,
			  struct submission *submission);

/* Frees it, and its stored files unless its messages were accepted. Accepts NULL. */
void publication_end(struct publication *publication, bool accepted);
