/* The core: the accounts and links as messages see them, and what all its parts share. */
#pragma once

#include "base/histogram.h"
#include "gw/core/brake.h"
#include "gw/core/id.h"
#include "gw/core/message.h"
#include "gw/core/outlet.h"
#include "gw/core/refusal.h"
#include "gw/store/notes.h"
#include "protocols/sms/split.h"
#include "routing/rate.h"

/* Among the consumers of an account's inbound outlet. Attach only as `inbound_via` allows. */
enum inbound_rank {
	INBOUND_RANK_CONNECTION,
	INBOUND_RANK_SGIP,
	INBOUND_RANK_CALLBACK,
};

/* Where the modules keep their state for an account. Each frees its own. */
enum account_slot {
	SLOT_SESSIONS,
	SLOT_SGIP,
	SLOT_CALLBACKS,
	SLOT_PAP,
	SLOT_CHARGE,
	SLOT_SCREEN,
	ACCOUNT_SLOTS,
};

/* Accounts and trunks live as long as the core, whatever is reloaded. So do their counters. */
struct account {
	struct core *core;
	const char *name;
	const struct account_conf *conf; /* NULL once it is no longer configured */
	unsigned shard;
	struct meters *meters;
	void *slots[ACCOUNT_SLOTS];
	struct outlet reports[PROTOCOL_COUNT]; /* by the protocol that the message came by */
	struct outlet inbound;
	uint64_t accepted;
	uint64_t finished[CDR_STATUS_COUNT];
	unsigned connections_elsewhere; /* on other nodes */

	/* The rest is private. */
	LIST_HEAD(, lane) lanes;
	struct bucket bucket;
};

/* The core's end of a link. */
struct trunk {
	struct core *core;
	const char *name;
	const struct link_conf *conf; /* NULL for broadcasts, and for a link that was removed */
	void *link;		      /* gw/link's own */
	/* A running SIP link's: whether that recipient may be registered. Otherwise NULL. */
	bool (*reaches)(void *arg, const char *to);
	void *reaches_arg;
	struct sms_profile profile;
	struct outlet outlet;
	uint64_t parts_sent; /* that the SMSC took */
	uint64_t parts_refused;
	uint64_t receipts;
	uint64_t inbound;

	/* The rest is private. */
	struct pacing *pacing;
};

struct core_stats {
	uint64_t accepted[PROTOCOL_COUNT];
	uint64_t refused[REFUSAL_COUNT]; /* by intake */
	uint64_t finished[CDR_KIND_COUNT][CDR_STATUS_COUNT];
	uint64_t reports_confirmed;
	uint64_t reports_dropped; /* refused by the SP for good, or not taken in time */
	uint64_t receipts_unmatched;
	uint64_t rerouted;
	struct histogram to_smsc;    /* from acceptance, or the schedule, until the SMSC took it */
	struct histogram to_receipt; /* from then until a receipt ended it */
};

/* What pushes and broadcasts add to intake. Their modules set these when they start. */
struct core_hooks {
	/*
	 * For a submit whose service id is the account's push_service, with its parts joined: turns
	 * the text into binary content with a ports header, whose bytes it keeps in `storage`.
	 */
	int (*compile_push)(void *arg, const struct sms_content *text, struct sms_content *push,
			    struct buf *storage, struct why *why);
	/* Whether a push may go to its handset, once `to`, `content` and `segments` are set. */
	enum refusal (*check_push)(void *arg, const struct message *message, struct why *why);
	void *push_arg;

	/*
	 * For a message to an alias that names areas: whether the account may broadcast it, and on
	 * how many pages. With `whole` false the content is one part of several and is not to be
	 * judged; the call is repeated when they are joined. Accepted, the message goes to the
	 * outlet of core->broadcasts, whose consumer acts as a link does (dispatch.h, receipt.h),
	 * and its CDR is the broadcast's.
	 */
	enum refusal (*check_broadcast)(void *arg, const struct message *message, bool whole,
					unsigned *pages, struct why *why);
	void *broadcast_arg;

	/*
	 * Optional. screen() judges each new message to a handset once its recipient and segments
	 * are set, and counts it; unscreen() takes that back if it is not accepted after all.
	 * screen_text() judges the content of each submission, before a push_service text is
	 * compiled, and again once parts are joined. heard() sees each whole inbound message.
	 */
	enum refusal (*screen)(void *arg, const struct message *message, struct why *why);
	void (*unscreen)(void *arg, const struct message *message);
	enum refusal (*screen_text)(void *arg, const struct account *account,
				    const struct sms_content *text, struct why *why);
	void (*heard)(void *arg, const struct message *message);
	void *screen_arg;
};

struct core {
	struct event_base *base;
	const struct config *config;
	struct store *store;
	struct nodes *nodes;
	struct notes *notes;
	struct trunk broadcasts;
	struct core_hooks hooks;
	struct core_stats stats;
	bool loaded;   /* the store has been read, and ids can be taken */
	bool draining; /* the gateway is stopping */

	/* The rest is private. */
	struct ids ids;
	struct minute_ids minute_ids;
	uint16_t next_reference;
	size_t uncommitted_bytes;
	struct brake brake;
	uint64_t accepted;		/* by all protocols, as of the last tick */
	struct account **account_table; /* in the order of config->accounts */
	struct trunk **trunk_table;
	struct account *transit; /* has the inbound messages that are for other gateways */
	uint32_t routed;
	struct registry *registry;
	struct lanes *lanes;
	struct awaiting *awaiting;
	struct event *tick;
	struct core_events {
		void (*reached)(void *arg); /* see struct store_events for all three */
		void (*loaded)(void *arg);
		void (*failed)(void *arg, const char *why);
		void *arg;
	} events;
};

/* Connects to the store, which waits for nodes_join(). config is borrowed. */
int core_new(struct core **out, struct event_base *base, const struct config *config,
	     const struct core_events *events, struct why *why);

/* Borrows another configuration in place of the last. */
void core_reload(struct core *core, const struct config *config);

/* Every consumer must have been detached, and have reported on what it borrowed. */
void core_free(struct core *core);

/* From now on intake refuses and outlets hand out nothing. Outcomes are still taken. */
void core_drain(struct core *core);

/* Whether anything may be sent to a peer: see nodes_may_act(). */
static inline bool core_may_act(const struct core *core)
{
	return nodes_may_act(core->nodes);
}

/* Whether new work can be taken now. Otherwise why says what is wrong. */
bool core_available(const struct core *core, struct why *why);

/* The same for one account. On a Cluster its shard may be there when others are not. */
bool account_available(const struct account *account, struct why *why);
/* A broadcast also goes when Redis is full. */
bool account_takes_broadcasts(const struct account *account, struct why *why);

/* Whether any account's work can be taken. */
bool core_serves_some(const struct core *core);

static inline enum store_state account_store_state(const struct account *account)
{
	return store_shard_state(account->core->store, account->shard);
}

/* Every account that the process has known, by an index from 0; NULL past the last. */
struct account *core_known_account(const struct core *core, size_t index);

/* The trunk of that name, configured or not. A peer that dials in can go by its account's name. */
struct trunk *core_trunk_named(struct core *core, struct bytes name);

/* conf must be of the current configuration. */
static inline struct account *core_account(struct core *core, const struct account_conf *conf)
{
	return core->account_table[conf - core->config->accounts];
}

static inline struct trunk *core_trunk(struct core *core, const struct link_conf *conf)
{
	return core->trunk_table[conf - core->config->links];
}

static inline bool trunk_carries_files(const struct trunk *trunk)
{
	return trunk->conf && trunk->conf->type == LINK_TYPE_FLUTE;
}

/* A broadcast that goes to a channel's link, and not to the CBCs. Its `tlvs` describe a file. */
static inline bool message_is_file(const struct message *message)
{
	return message->kind == CDR_BROADCAST && *message->trunk->name;
}

/* The local day of an instant, as the number YYYYMMDD. */
uint32_t core_day(int64_t ms);

/* The first of `count` consecutive ids. Show one to a peer only after a later commit is durable. */
uint64_t core_take_ids(struct core *core, uint32_t count);

/* The same for ids that count by the minute (gw/core/id.h). These need wait for no commit. */
uint64_t core_take_minute_ids(struct core *core, uint32_t count);
