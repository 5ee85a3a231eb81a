/* Reception reports (3GPP TS 26.346, 9.4 and 9.5.3). */
#pragma once

#include "base/buf.h"
#include "base/why.h"

#define FLUTE_REPORT_TYPE "application/mbms-reception-report+xml"

enum {
	FLUTE_REPORT_PARTS_MAX = 16,
	FLUTE_REPORT_FILES_MAX = 256,
};

/* What one receiver says of one file. Its text is borrowed. */
struct flute_reception {
	const char *client; /* or NULL */
	const char *location;
	const char *md5; /* or NULL */
	bool success;
};

typedef void flute_reception_fn(void *arg, const struct flute_reception *reception);

/*
 * Reads one document, or several in a multipart. Calls fn for each file up to the first fault:
 * -EBADMSG, or -EMSGSIZE past FLUTE_REPORT_FILES_MAX. The caller bounds the body's size.
 */
int flute_report_read(struct bytes content_type, struct bytes body, flute_reception_fn *fn,
		      void *arg, struct why *why);

/* Appends a statistical report on one file. */
void flute_report_write(struct buf *out, const struct flute_reception *reception);
