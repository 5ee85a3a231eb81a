/*
 * The one way in for every protocol: check, route, price, commit, and only then answer.
 * An intake is a batch from one account that is stored whole or not at all. Make it, add to it and
 * commit or free it within one call from the loop.
 */
#pragma once

#include "gw/core/core.h"
#include "gw/store/unique.h"

enum {
	INTAKE_MESSAGES_MAX = 10000, /* in one intake, the members of aliases included */
	INTAKE_BYTES_MAX = 32 << 20, /* that they take in memory together */
	INTAKE_DAYS_MAX = 90,	     /* how far ahead a schedule may lie; validity is cut to it */
};

struct recipient {
	struct bytes address; /* a number, an alias or for a push a SIP URI, as the SP spelled it */
	bool international;   /* TON 1 */
};

/* For a push to a handset. */
enum bearer_wish {
	WISH_ANY,
	WISH_SMS,
	WISH_SIP,
};

/* Everything is borrowed for the call. Zero means the default. */
struct submission {
	enum protocol protocol;
	struct bytes from; /* empty for the account's default_sender */
	const struct recipient *to;
	size_t to_count;
	struct sms_content content;
	bool push;	   /* the content is a compiled push */
	bool broadcast;	   /* the recipients name places, and go as an alias of areas does */
	bool billing_only; /* a monthly fee record: never sent, and ends as `sent` with no parts */
	enum bearer_wish bearer;
	uint8_t pid;
	uint8_t hops;	   /* gateways that it has passed */
	unsigned priority; /* cut to the account's max_priority */
	enum report_wish report;
	bool receipt;	     /* ask the SMSC for one even if no report is wanted */
	uint8_t notices;     /* enum notice bits */
	int64_t schedule_ms; /* wall times */
	int64_t expires_ms;
	struct bytes link; /* a link that the SP asks for; it must be on the recipient's route */
	const char *file_link; /* with `broadcast`: the link that sends the file in `tlvs` */
	struct bytes service_id;
	struct bytes fee_type;
	struct bytes fee_code;
	struct bytes fee_user;
	struct bytes tlvs; /* see struct message */
	struct bytes extra;
};

struct intake;

struct intake *intake_new(struct account *account);

/* Abandons it. */
void intake_free(struct intake *intake);

/*
 * Adds a message for each recipient, or on a refusal none; it counts the refusal and leaves the
 * logging to the caller. Recipient i gets the id *first_id + i. An alias of numbers becomes a
 * message for each; their reports bear the alias's id as known_id, and their own numbers.
 */
enum refusal intake_add(struct intake *intake, const struct submission *submission,
			uint64_t *first_id, struct why *why);

/* The messages so far, in order, for their ids and segments. Valid until the commit or free. */
size_t intake_count(const struct intake *intake);
const struct message *intake_message(const struct intake *intake, size_t index);

/* Replaces the `extra` of one of them, for what differs by recipient or needs the id. */
void intake_set_extra(struct intake *intake, size_t index, struct bytes extra);

/*
 * Stores the messages, together with whatever else is written to the account's shard in this loop
 * turn, and frees the intake. `done` runs before any report on them is handed out. An error is
 * meters_then()'s: the messages are taken back, and the SP is owed intake_refusal() of it.
 */
void intake_commit(struct intake *intake, struct completion done);

/* The same under a key, or under none if that is NULL. The error is -EEXIST if it is taken. */
void intake_commit_unique(struct intake *intake, const struct unique *unique,
			  struct completion done);

enum refusal intake_refusal(int err);

/* All three steps for one submission. After a refusal `done` does not run. */
enum refusal intake_submit(struct account *account, const struct submission *submission,
			   uint64_t *first_id, struct completion done, struct why *why);
