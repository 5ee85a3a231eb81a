/* The managed objects at one revision, and what a change makes of them. */
#pragma once

#include "gw/config/managed.h"
#include "gw/store/objects.h"

struct object_set {
	uint64_t revision;
	json_t *objects; /* "SECTION/NAME" to [revision, settings as text]; NULL if there are none
			  */
};

enum change_verb {
	CHANGE_PUT,   /* a withheld secret that is left out is kept */
	CHANGE_PATCH, /* RFC 7396 */
	CHANGE_DELETE,
};

struct change {
	enum change_verb verb;
	enum section_id section;
	char name[CONFIG_NAME_MAX + 1];
	json_t *settings;     /* null removes one */
	const char *if_match; /* the header, or NULL */
	bool only_create;
};

enum {
	OBJECT_ETAG_SIZE = 24
};

/* With its quotes. */
const char *object_etag(char out[OBJECT_ETAG_SIZE], uint64_t revision);

void object_set_free(struct object_set *set);

/* -EPROTONOSUPPORT if it has a kind of object that this release does not know. */
int object_set_fill(struct object_set *set, uint64_t revision, const struct stored_object *objects,
		    size_t count);

/*
 * Fills `next`, and `write` with what to store, which borrows from next and key. Fails with
 * -ENOENT, -EROFS for an object of the file, or -ESTALE for a precondition.
 */
int object_set_change(struct object_set *next, struct stored_object *write, struct buf *key,
		      const struct object_set *set, const struct config *config,
		      const struct change *change, struct why *why);

/* config_merge() with the objects in the order of their names. Any thread may call it. */
int object_set_merge(struct config **out, const struct config *base, const struct object_set *set,
		     struct buf *errors);
