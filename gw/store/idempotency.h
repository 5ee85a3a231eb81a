/*
 * Idempotency keys. The answer to a request is kept for a day under the client's key, and is
 * written in the same commit as the request's work, so that either both exist or neither does.
 * gw/sp/http/once.h applies this to an HTTP request.
 */
#pragma once

#include "base/bytes.h"
#include "gw/store/unique.h"

enum {
	IDEMPOTENCY_KEY_MAX = 255,
	IDEMPOTENCY_HOURS = 24
};

struct idempotency;

/* The sole right to act on one key. */
struct idempotency_claim;

enum idempotency_verdict {
	IDEMPOTENCY_FRESH,	 /* do the work; the callee owns the claim */
	IDEMPOTENCY_REPEAT,	 /* it was done: here is its answer */
	IDEMPOTENCY_DIFFERENT,	 /* the key was used for another request */
	IDEMPOTENCY_IN_PROGRESS, /* the first request has not been answered yet */
	IDEMPOTENCY_UNAVAILABLE, /* Redis is away */
	IDEMPOTENCY_TOO_NEW,	 /* a later release wrote the record */
};

struct idempotency_request {
	unsigned shard;	    /* the one that the work will be written to */
	const char *scope;  /* whose keys: an account's name, or "user/NAME"; no ':' */
	struct bytes key;   /* at most IDEMPOTENCY_KEY_MAX */
	struct bytes print; /* what a repeat must have in common with the first; only hashed */
	const char *locker; /* this node's code, for work that idempotency_unique() cannot guard */
};

/* claim is NULL unless the verdict is fresh. answer is valid during the call. */
typedef void idempotency_fn(void *arg, enum idempotency_verdict verdict,
			    struct idempotency_claim *claim, struct bytes answer);

struct idempotency *idempotency_new(struct store *store);

/* Only once the store is idle or freed. Accepts NULL. */
void idempotency_free(struct idempotency *keys);

/* fn runs once, possibly before this returns. */
void idempotency_begin(struct idempotency *keys, const struct idempotency_request *request,
		       idempotency_fn *fn, void *arg);

/*
 * The answer, to be committed with the work; NULL for a NULL claim. If that gives -EEXIST, another
 * node was first: idempotency_look_again() then stands for idempotency_end(), and runs fn again.
 */
const struct unique *idempotency_unique(struct idempotency_claim *claim, struct bytes answer);
void idempotency_look_again(struct idempotency_claim *claim);

/*
 * For a request with a locker, whose key no other node can claim meanwhile: writes the answer. Call
 * it in the loop turn that writes the work. A NULL claim does nothing.
 */
void idempotency_record(struct idempotency_claim *claim, struct bytes answer);

/*
 * Ends the claim, if there is one. `kept` says that the commit succeeded; otherwise, as after a
 * refusal, anything recorded is undone and the key can be used again.
 */
void idempotency_end(struct idempotency_claim *claim, bool kept);
