/* The CDRs as lines of text: first those in a folder of CDR files, then the rest from the API. */
#pragma once

#include "base/buf.h"
#include "mgmt/cli/client.h"

struct cdr_source {
	struct api_client client;
	const char *dir;  /* or NULL; with it the lines are CSV */
	const char *path; /* /v1/cdrs with its format and filters, encoded */
	bool bar;

	/* Gets whole lines, without CSV's heading. Returns an exit status, and fills why. */
	int (*take)(struct cdr_source *source, struct bytes lines, bool from_file, struct why *why);

	/* Set by cdr_source_open(): every record that ended from then on is there. 0 for all. */
	int64_t complete_since_ms;
	int complete_offset; /* of the gateway's zone at that time */
	size_t files;

	/* The rest is private. */
	json_t *manifests;
	struct buf cursor;
	uint64_t done;
	uint64_t total;
};

/* These return an exit status. Opening checks that the files follow one another without a gap. */
int cdr_source_open(struct cdr_source *source, struct why *why);

/* Checks each file against its manifest as it goes. */
int cdr_source_read(struct cdr_source *source, struct why *why);

/* Closes the client too. */
void cdr_source_close(struct cdr_source *source);

enum {
	CDR_FIELDS_MAX = 64
};

/* Takes a line off the front and splits it, undoing what escape_csv() did. Fields borrow space. */
size_t cdr_split_line(struct bytes *lines, struct bytes fields[CDR_FIELDS_MAX], struct buf *space);
