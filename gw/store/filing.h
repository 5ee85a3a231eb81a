/*
 * Which CDRs go in which file. A file is planned here before it is written, so one that is written
 * again after a crash, or by another node, has the same name and the same records.
 */
#pragma once

#include "gw/store/cdr.h"

/* Each file goes through these in order, and so do the files. */
enum filing_step {
	FILING_PLANNED,
	FILING_WRITTEN,
	FILING_DROPPED, /* its records have left Redis */
	FILING_STEPS,
};

struct file_plan {
	uint64_t sequence; /* from 1 */
	int64_t planned_ms;
	struct cdr_cursor from;
	struct cdr_cursor to;
	int64_t earlier_ms; /* every record of the earlier files ended before this */
	int64_t ended_ms;   /* the same with its own, once it is written */
};

struct filing {
	uint64_t steps[FILING_STEPS]; /* the last file to have got that far */
	struct file_plan newest;      /* zeroed if there is none */
	struct file_plan oldest;      /* of those not dropped; likewise */
};

/* filing is NULL if Redis is away, or if a newer release has planned a file. */
typedef void store_filing_fn(void *arg, const struct filing *filing);

void store_filing_read(struct store *store, store_filing_fn *fn, void *arg);

/* The same, after taking the file through that step unless another node already has. */
void store_filing_advance(struct store *store, enum filing_step step, const struct file_plan *plan,
			  store_filing_fn *fn, void *arg);
