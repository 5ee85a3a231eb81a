/* The private redis-server: a child process on a Unix socket, restarted whenever it dies. */
#pragma once

#include <event2/event.h>

#include "base/why.h"
#include "gw/config/config.h"

struct embedded;

/* The server ended with an error of its own rather than by a signal. It is restarted anyway. */
typedef void embedded_failed_fn(void *arg, const char *why);

/* Fails if the program is missing, or if another gateway has the folder.  */
int embedded_new(struct embedded **out, struct event_base *base, const struct store_conf *conf,
		 embedded_failed_fn *failed, void *arg, struct why *why);

/* Stops the server and waits for it. */
void embedded_free(struct embedded *embedded);

/* A path to its socket that is short enough to connect to, however deep the folder lies. */
const char *embedded_socket(const struct embedded *embedded);

/* Whether our own child is running. Until then the socket may be that of a dying predecessor. */
bool embedded_running(const struct embedded *embedded);
