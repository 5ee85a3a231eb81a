/*
 * The configuration of a running gateway: its file, merged with the objects that are kept in Redis.
 * Reloads and changes take their turns, and are built off the loop. A change on another node is in
 * force here within about a second.
 */
#pragma once

#include "gw/gateway.h"
#include "mgmt/managed/set.h"

struct managed;

/* Sets gateway->managed and gateway->before_open. Both arguments are borrowed. */
struct managed *managed_new(struct gateway *gateway, const char *path);

/* Waiting changes get -EAGAIN. The store must owe no callback. Accepts NULL. */
void managed_free(struct managed *managed);

/* Reads the file and its tables again. If anything is wrong it logs that and changes nothing. */
void managed_reload(struct managed *managed);

/* Why the last reload, or a change from another node, is not in force; or "". */
const char *managed_failure(const struct managed *managed);

/*
 * Besides the errors of object_set_change(): -EINVAL if the object is faulty, -EBUSY if another one
 * would be, or the gateway cannot take it, and -EAGAIN while Redis is away or the gateway stops.
 */
struct change_result {
	int err;
	const char *why;
	const char *field; /* at fault, or NULL */
	bool created;
};

/* After success the change is durable, and gateway->config has it. */
typedef void change_fn(void *arg, const struct change_result *result);

/* change is borrowed until done runs, which it does once and from the loop. */
void managed_change(struct gateway *gateway, const struct change *change, change_fn *done,
		    void *arg);
