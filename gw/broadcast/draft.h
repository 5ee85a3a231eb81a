/*
 * A broadcast as it was asked for, by any way in. Drafts touch neither the store nor the loop, so
 * any thread may make one. They fail with why set and one of:
 *   -EBADMSG   the document cannot be read
 *   -EINVAL    the content or a value is wrong
 *   -EMSGSIZE  it is past a limit
 *   -ENXIO     the area is missing, unknown or unusable
 *   -ERANGE    the times are wrong
 *   -ENOTSUP   no CBC can carry it
 */
#pragma once

#include "gw/broadcast/version.h"
#include "routing/area.h"

enum {
	BROADCAST_DOCUMENT_MAX = 2 << 20,
	BROADCAST_DAYS_MAX = 90,	    /* how far ahead its end may lie */
	BROADCAST_DEFAULT_MS = 3600 * 1000, /* how long it runs unless told */
	DRAFT_UNSET = -1,
	DRAFT_FIELD_SIZE = 41,
};

struct draft {
	struct version *version; /* its place, messages and times as far as they were given */
	int message_id;		 /* these three may be DRAFT_UNSET */
	int category;
	int count;
	bool stretch_period; /* lengthen a period that is too short, rather than refuse it */

	/* A push is paged last, since its packet id follows from the serial number. */
	struct buf push;
	uint8_t push_type;

	char field[DRAFT_FIELD_SIZE]; /* after a failure, the JSON member at fault, if one is */

	/* For CAP. Names are each ended by a NUL. */
	bool cancels; /* it only ends what it refers to */
	struct buf identity;
	struct buf name;
	struct buf references;
};

void draft_init(struct draft *draft);
void draft_clear(struct draft *draft);

/* The body of /v1/broadcasts. */
int draft_from_json(struct draft *draft, struct bytes body, const struct config *config,
		    struct why *why);

/* Names are scoped to `user`. charset may be NULL. */
int draft_from_cap(struct draft *draft, struct bytes body, const char *charset, const char *user,
		   const struct config *config, int64_t now_ms, struct why *why);

/* Adds a configured area, or "*". */
int draft_add_area(struct draft *draft, const struct config *config, const char *name,
		   struct why *why);
int place_add_area(struct place *place, const struct area_conf *area, struct why *why);

/* Adds a language. tag may be NULL. */
int draft_add_text(struct draft *draft, struct bytes text, const char *tag, struct why *why);

/* type_code is a WSP number, or -1 if the type has none. */
int draft_set_push(struct draft *draft, int type_code, struct bytes body, struct why *why);

/* Turns shapes into cells, if the table has any. It may take long. */
int draft_find_cells(struct draft *draft, const struct sites *sites, struct why *why);

/*
 * Makes a whole version, without serial numbers, and checks it. What the draft leaves out comes
 * from `base`, the version that it updates, or else from the defaults. On success the caller owns
 * *out.
 */
int draft_complete(struct version **out, const struct draft *draft, const struct version *base,
		   const struct config *config, int64_t now_ms, struct why *why);

/* Once the version has its serial number. */
void draft_page_push(const struct draft *draft, struct version *version,
		     const struct config *config);

/* -ENOTSUP, with the first link's reason, unless at least one CBC can carry the version. */
int version_check_links(const struct version *version, const struct config *config,
			struct why *why);

/* Steps through names that are each ended by a NUL: start with NULL; NULL after the last. */
const char *names_next(const struct buf *names, const char *name);
void names_add(struct buf *names, const char *name);
