/* Copies the CDRs from Redis into files, and then lets the old ones go. One node does it for all.
 */
#pragma once

#include "gw/gateway.h"

struct filer_stats {
	uint64_t files;	    /* written since the start of the process */
	uint64_t unfiled;   /* records that are in no file yet */
	struct why failure; /* why the last file could not be written, or empty */
};

struct filer;

struct filer *filer_new(struct gateway *gateway);

/* Looks for work, unless some is under way. Call it every second. */
void filer_poll(struct filer *filer);

const struct filer_stats *filer_stats(const struct filer *filer);

/* Accepts NULL. A file that is half written is written again at the next start. */
void filer_free(struct filer *filer);
