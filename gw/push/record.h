/* A PAP push as it is remembered: its addresses, and the message that went to each recipient. */
#pragma once

#include "base/buf.h"
#include "gw/push/fate.h"
#include "routing/number.h"

/* Stored: add at the end. */
enum push_target_kind {
	TARGET_NUMBER,
	TARGET_GROUP,	/* an alias of numbers */
	TARGET_AREA,	/* a LAI, a CGI or an alias of areas: one broadcast */
	TARGET_URI,	/* a SIP URI, which is whole only in `address` */
	TARGET_CHANNEL, /* by CBS, or its bearer is yet to be chosen */
	TARGET_MBMS,	/* a channel, as a file */
	TARGET_BCAST,	/* likewise */
	TARGET_KINDS,
};

static inline bool push_kind_is_file(enum push_target_kind kind)
{
	return kind == TARGET_MBMS || kind == TARGET_BCAST;
}

static inline bool push_kind_is_channel(enum push_target_kind kind)
{
	return kind == TARGET_CHANNEL || push_kind_is_file(kind);
}

/* PAP's name for what reaches such a target, SIP apart. */
const char *push_bearer(enum push_target_kind kind);

/* One message. */
struct push_copy {
	uint64_t id;
	char to[MESSAGE_ADDRESS_SIZE]; /* the same however it was spelled; "+" if international */
	bool is_area;		       /* or a channel: its message is a broadcast */
	enum push_target_kind kind;    /* its target's */

	/* Not stored: these serve one request. */
	bool chosen;
	bool on_air;	   /* its broadcast has not ended */
	bool updated;	   /* the replacing push takes its broadcast over */
	uint64_t replaces; /* the message whose broadcast it updates */
	struct push_fate fate;
};

/* One address. Its copies lie together, and it has none if a replacement passed it over. */
struct push_target {
	enum push_target_kind kind;
	char address[PAP_ADDRESS_MAX + 1]; /* as submitted */
	char name[MESSAGE_ADDRESS_SIZE];   /* like a copy's `to` */
	size_t first;
	size_t count;
};

/* A zeroed struct is an empty one. */
struct push_record {
	bool has_qos;
	enum pap_priority priority;
	int64_t replaced_ms; /* when replaced_by first set out to cancel it, or 0 */
	char replaced_by[PAP_PUSH_ID_MAX + 1];
	struct push_target *targets;
	size_t target_count;
	struct push_copy *copies;
	size_t copy_count;
};

void push_record_free(struct push_record *record);

/* Both move what earlier calls returned. A copy goes to the last target. */
struct push_target *push_record_add_target(struct push_record *record,
					   const struct push_target *target);
struct push_copy *push_record_add_copy(struct push_record *record, const char *to);

/* Drops the copies that are not chosen. */
void push_record_keep_chosen(struct push_record *record);

void push_record_encode(struct buf *out, const struct push_record *record);

/* Into an empty record. -EBADMSG, with the cause, if it is damaged or from a newer release. */
int push_record_decode(struct push_record *record, struct bytes data, struct why *why);
