/*
 * Content that handsets fetch. Each name is secret and expires by itself, and equal content is
 * kept once however many names it has.
 */
#pragma once

#include "gw/store/store.h"

enum {
	CONTENT_DIGEST_DIGITS = 32, /* a name starts with these, and ends in as many random ones */
	CONTENT_NAME_SIZE = 2 * CONTENT_DIGEST_DIGITS + 1,
};

struct content {
	struct bytes type;
	struct bytes body;
};

/* Makes a name and copies the content. Completes as store_after() does. */
void store_content_put(struct store *store, char name[CONTENT_NAME_SIZE], struct content content,
		       int seconds, struct completion done);

/* Embedded in the caller's state, which must last until fn has run. */
struct content_read {
	/* content is valid in the call. err is -ENOENT, -EPROTONOSUPPORT or -EIO. */
	void (*fn)(struct content_read *read, struct content content, int err);

	/* Private. */
	struct store *store;
	const char *name;
};

/* name is borrowed. fn runs once: at once if that is no name, and otherwise from the loop. */
void store_content_read(struct store *store, const char *name, struct content_read *read);
