/*
 * One PAP request on its way to an answer. Calls on the same push-id of an account run one after
 * the other, so each finds in the store what the one before it left.
 */
#pragma once

#include <uthash.h>

#include "gw/core/intake.h"
#include "gw/push/pushes.h"
#include "gw/push/record.h"
#include "gw/store/push.h"

/* Runs exactly once for each call. body is valid in it. */
typedef void push_answer_fn(void *arg, const char *content_type, struct bytes body);

typedef void push_step_fn(struct push_call *call);

struct push_lock {
	struct buf key; /* empty if not needed */
	UT_hash_handle hh;
};

struct push_call {
	struct pushes *pushes;
	struct account *account;
	struct pap_request request; /* its body must last until the answer */
	int64_t received_ms;
	struct push_record stored; /* the push that it asks about, or replaces */
	bool found;		   /* whether there is one */
	struct push_record fresh;  /* the push that it submits */
	struct buf pdu;
	struct sms_content content;
	enum bearer_wish bearer;
	int bearer_refusal; /* the answer if that bearer does not reach a recipient; or 0 */
	struct publication *publication; /* for its channels; or NULL */
	int cbs_message_id;		 /* or -1 */

	/* For a step that waits for the store. */
	push_step_fn *next;
	size_t waits;
	bool store_failed;
	int refusal; /* the answer, unless the push turns out to be a duplicate */
	struct why why;

	/* The rest is private. */
	push_answer_fn *answer;
	void *arg;
	struct push_read read;
	struct push_lock locks[2];
	bool running;
	TAILQ_ENTRY(push_call) entry;
};

/* The caller decodes the request into it, and then starts or ends it. */
struct push_call *push_call_new(struct pushes *pushes, struct account *account,
				push_answer_fn *answer, void *arg);

/* Runs `first` once no other call has its push-ids. */
void push_call_start(struct push_call *call, push_step_fn *first);

/* Reads a push into `stored`, sets `found` and runs `next`; or ends the call if that fails. */
void push_call_load(struct push_call *call, const char *push_id, push_step_fn *next);

/* These answer, unless that has been done, and free the call. */
void push_call_end(struct push_call *call, enum pap_code code, const char *desc);
void push_call_end_with(struct push_call *call, const char *content_type, struct buf *body);

/* Answers, but keeps the call and its push-ids until it is ended. */
void push_call_answer(struct push_call *call, enum pap_code code, const char *desc);

void push_calls_abandon(struct pushes *pushes);

static inline struct core *push_call_core(const struct push_call *call)
{
	return call->account->core;
}

static inline struct push_key push_call_key(const struct push_call *call, const char *push_id)
{
	return (struct push_key){ call->account->shard, call->account->name, push_id };
}

#define PUSH_DUPLICATE "a push with this push-id has been accepted before"
#define PUSH_STORE_AWAY "the gateway's store is not available; try again later"
