/* The event loop, set up the same way in every command. */
#pragma once

struct event_base;

/*
 * Timers count from when they are started, and libevent's own messages go to the log. A process
 * that cannot have a loop ends. The caller frees it with event_base_free().
 */
struct event_base *loop_new(void) __attribute__((returns_nonnull));
