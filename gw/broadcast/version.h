/* One version of a broadcast: what goes where, and when. An update makes a new one. */
#pragma once

#include "gw/link/cbc/dialect.h"

enum {
	BROADCAST_LANGUAGES_MAX = 8,
	BROADCAST_SUPERSEDES_MAX = 32,
	BROADCAST_ACTOR_SIZE = CONFIG_NAME_MAX + sizeof("account:"),
};

/* One language. */
struct broadcast_message {
	uint16_t message_id;
	uint16_t serial;
	char language[CBS_LANGUAGE_SIZE];
	struct cbs_content content;
};

struct version {
	uint32_t number; /* from 1 */
	int64_t made_ms;
	char author[BROADCAST_ACTOR_SIZE]; /* "user:NAME" or "account:NAME" */
	char approver[BROADCAST_ACTOR_SIZE];
	struct cbs_schedule schedule; /* a count of 0: as often as fits before the end */

	struct buf area_names; /* each ended by a NUL */
	struct place asked;
	struct place cells; /* `asked` as the cell table resolves it, if that was needed */

	bool has_etws; /* it goes with the first message */
	struct etws etws;
	size_t message_count;
	struct broadcast_message messages[BROADCAST_LANGUAGES_MAX];

	/* Another broadcast has one of its identifiers at the CBCs that take one message each. */
	uint64_t blocked_by;
	/* Other broadcasts that end when this version takes effect. */
	size_t supersedes_count;
	uint64_t supersedes[BROADCAST_SUPERSEDES_MAX];
};

/* Accepts NULL. */
void version_free(struct version *version);

void version_encode(struct buf *out, const struct version *version);

/* The caller checks r->failed, and frees the result either way. */
struct version *version_decode(struct reader *r);

/* Whether phones and CBCs would notice no difference, serial numbers apart. */
bool version_same(const struct version *a, const struct version *b);

unsigned version_pages(const struct version *version);

/* How often each message is to be sent; 0 if that is more than a CBC can count. */
unsigned version_count(const struct version *version);

/* The cells if the table gave them, and otherwise the area as it was asked for. */
const struct place *version_place(const struct version *version);

/* Its first named area, else its first cell, which is written to `cell`, else "shapes". */
const char *version_destination(const struct version *version, char cell[CELL_TEXT_SIZE]);

/* Whether a list of patterns (protocols/cbs/ident.h) holds the identifier. */
bool broadcast_ids_hold(const struct string_list *patterns, uint16_t id);

/* The write of one message for that link. order->place is borrowed from the version. */
void version_order(struct cbs_order *order, const struct version *version, size_t index,
		   const struct link_conf *link);

/* -ENOTSUP, and why, unless the link can carry all of the version exactly as it is. */
int version_check_link(const struct version *version, const struct link_conf *link,
		       struct why *why);
