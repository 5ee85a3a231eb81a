/*
 * The objects that are made through the API, for all nodes together. Each change raises the
 * revision of the whole set by one.
 */
#pragma once

#include "gw/store/store.h"

struct stored_object {
	struct bytes key;  /* "SECTION/NAME" */
	struct bytes json; /* empty to delete it */
	uint64_t revision; /* of the set, when it was last written */
};

/* In each callback err is -EIO if Redis is away. */
typedef void store_revision_fn(void *arg, uint64_t revision, int err);
void store_objects_revision(struct store *store, store_revision_fn *fn, void *arg);

/* The objects are borrowed. err is also -EPROTONOSUPPORT if a newer release wrote one, or -EBADMSG.
 */
typedef void store_objects_fn(void *arg, uint64_t revision, const struct stored_object *objects,
			      size_t count, int err);
void store_objects_read(struct store *store, store_objects_fn *fn, void *arg);

/*
 * Writes the object if the set is at the revision before the object's; otherwise err is -ESTALE.
 * After -EIO the write may or may not have happened.
 */
void store_objects_write(struct store *store, const struct stored_object *object,
			 struct completion done);
