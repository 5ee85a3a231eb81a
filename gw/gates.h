/*
 * The doors of all `listen` sections. They follow the configuration by themselves: a module only
 * says where the connections of its protocol go. A listener whose address stays is never closed.
 */
#pragma once

#include "gw/config/config.h"
#include "gw/net/door.h"

struct gates;

/* conf is valid during the call. */
typedef void gate_fn(void *user, const struct listen_conf *conf, struct transport transport);

/* config is borrowed until the next gates_reload(). */
struct gates *gates_new(struct event_base *base, const struct config *config);

/* Only after every connection that came in has been freed. Accepts NULL. */
void gates_free(struct gates *gates);

/* Opens and logs the listeners of a protocol. On failure why names the section and the cause. */
int gates_serve(struct gates *gates, enum protocol protocol, gate_fn *entered, void *user,
		struct why *why);

/* Closes them for good; connections stay up. It may be repeated. */
void gates_close(struct gates *gates, enum protocol protocol);

/*
 * Takes the new ports and reads every certificate again, without using them yet. Unless
 * gates_reload() follows in the same turn of the loop, they are given up.
 */
int gates_check(struct gates *gates, const struct config *next, struct why *why);
void gates_reload(struct gates *gates);

struct firewall *gates_firewall(const struct gates *gates);
