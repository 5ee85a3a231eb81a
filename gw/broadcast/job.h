/*
 * The admission of one request for a new or changed broadcast. Jobs take turns, on this node by a
 * queue and among nodes by a lock, so that a repeat always finds what the first request wrote.
 */
#pragma once

#include "gw/broadcast/internal.h"

struct job {
	struct task task;
	TAILQ_ENTRY(job) turn;
	const struct config *config; /* as it was when the request came */
	struct broadcast_request request;
	struct actor actor;
	uint64_t message_id; /* of an SP's message, or 0 */
	struct draft draft;
	int refusal; /* of an Update, which still takes its turn to become a link in the chain */
	bool has_turn;
	bool shown;
	unsigned waits;

	/* What one attempt has found out. */
	struct buf unknown_names; /* that the draft refers to, and no accepted alert has */
	uint64_t targets[BROADCAST_SUPERSEDES_MAX + 1];
	size_t target_count;
	size_t targets_seen;
	bool name_known;
	bool repeat;
	bool overtaken;		 /* a later alert that refers to this one came first */
	uint64_t overtaken_by;	 /* its broadcast, or 0 */
	struct broadcast *base;	 /* a copy of the target to change, or to show if none is open */
	struct version *version; /* NULL if it would equal the base's */
	bool inherits[BROADCAST_LANGUAGES_MAX]; /* the message has the code of an earlier one */

	int err;
	struct why why;
};

/* admit.c */

int64_t job_now_ms(const struct job *job);
void job_show(struct job *job, const struct broadcast *broadcast, enum broadcast_effect effect);

/* Ends the job. An error's cause is in job->why. */
void job_end(struct job *job, int err);

/* Starts afresh a moment later. False if it has waited long enough. */
bool job_try_again(struct job *job);

/* Records that the draft's names lead to this broadcast, which may be 0. */
void job_write_names(struct job *job, uint64_t id, int64_t end_ms);

/* revise.c */

/* Makes the draft a new broadcast, or the next version of job->base if that is open. */
void job_revise(struct job *job);
