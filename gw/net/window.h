/*
 * The requests that we have sent on one connection and that await their answers. The window hands
 * out the sequence numbers: they rise from 1 to 0x7FFFFFFF, wrap, and may skip. Every operation
 * takes constant time, and an unused window holds no table.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct event_base;
struct window;

struct window_entry {
	void *item;
	uint32_t tag; /* the caller's own: a command id, a part number */
	uint32_t sequence;
	int64_t sent_ms; /* on the steady clock */
};

/* The entry has already left the window. */
typedef void window_fn(void *user, const struct window_entry *entry);

/* expired gets each entry that waited timeout_ms. It may use the window, and may free it. */
struct window *window_new(struct event_base *base, unsigned limit, int timeout_ms,
			  window_fn *expired, void *user);

/* Forgets what is left: drain first if the items need an outcome. Accepts NULL. */
void window_free(struct window *window);

unsigned window_count(const struct window *window);

/* How many more fit under the limit. */
unsigned window_room(const struct window *window);

/*
 * Records a request and returns its sequence number. It works past the limit too, so that a
 * keep-alive or the rest of a long message need not wait.
 */
uint32_t window_add(struct window *window, void *item, uint32_t tag);

/* A sequence number for a request whose answer is not tracked. */
uint32_t window_sequence(struct window *window);

/* The entry for an answer, or NULL if it is unknown or late. Valid until the next change. */
const struct window_entry *window_find(const struct window *window, uint32_t sequence);

/* Removes the entry into *out. False if it is unknown or late. */
bool window_take(struct window *window, uint32_t sequence, struct window_entry *out);

/* For draining a closed connection: `while (window_take_oldest(window, &entry))`. */
bool window_take_oldest(struct window *window, struct window_entry *out);
