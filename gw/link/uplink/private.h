/* Between uplink.c (the link as a whole), bind.c (one connection) and submit.c (its messages). */
#pragma once

#include "gw/link/uplink/uplink.h"

/* Whether it can send, or for a link that only receives, whether it can do that. */
bool uplink_is_up(const struct uplink *uplink);

/* Stops all its binds from submitting, for throttle_pause_ms. */
void uplink_throttle(struct uplink *uplink, uint32_t status);

void bind_init(struct bind *bind, struct uplink *uplink, unsigned modes, bool accepted);
void bind_free(struct bind *bind);
void bind_dial(struct bind *bind);
void bind_accept(struct bind *bind, struct transport transport);

/* Leaves in good order. Unless the link is stopping, a new connection follows. */
void bind_retire(struct bind *bind, const char *reason);

/* To be called when an answer has come or gone: a goodbye may have been waiting for it. */
void bind_settle(struct bind *bind);

void submit_init(struct bind *bind);

/* Attaches the bind to the link's outlet while it is up and the link not paused, else detaches. */
void submit_update(struct bind *bind);

/* Sends what the window has room for, and asks the core for more. */
void submit_resume(struct bind *bind);

void submit_on_timeout(void *user, const struct window_entry *request);

/* The connection is gone: settles each submit that it left unanswered. */
void submit_abandon(struct bind *bind);
