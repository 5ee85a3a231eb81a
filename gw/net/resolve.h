/* Host names to addresses, through the system's resolver. */
#pragma once

#include "gw/net/address.h"

struct event_base;
struct resolve;

struct address_list {
	struct address items[8];
	size_t count;
};

/* Blocks while a name is looked up: for start-up and commands only. -EHOSTUNREACH on failure. */
int resolve_now(struct address_list *out, const struct endpoint *endpoint, struct why *why);

/* On failure the list is empty and error says why. */
typedef void resolve_fn(void *user, const struct address_list *list, const char *error);

/*
 * Looks up in a thread. done is called once, from the loop, and that ends the lookup. Returns NULL
 * with errno set if the process is out of threads or descriptors.
 */
struct resolve *resolve_start(struct event_base *base, const struct endpoint *endpoint,
			      resolve_fn *done, void *user);

/* done will not be called. Accepts NULL. */
void resolve_cancel(struct resolve *resolve);
