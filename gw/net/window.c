/*
 * Unanswered requests, in a ring indexed by the low bits of the sequence number. A number whose
 * slot is still taken is skipped, so one late answer never holds up the others. The slots are also
 * linked in order of age, which is the order in which they expire.
 */
#include "gw/net/window.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/timer.h"

enum {
	MAX_SEQUENCE = 0x7FFFFFFF,
	FIRST_SIZE = 8
};

/* Links are sequence numbers, which survive a change of size. 0 is none, and marks a free slot. */
struct slot {
	struct window_entry entry;
	uint32_t older;
	uint32_t newer;
};

struct window {
	struct slot *ring;
	uint32_t size; /* a power of two, at least twice the count */
	uint32_t oldest;
	uint32_t newest;
	uint32_t last_sequence;
	unsigned count;
	unsigned limit;
	int timeout_ms;
	bool armed;
	struct event *timer;
	window_fn *expired;
	void *user;
};

static struct slot *slot_of(const struct window *window, uint32_t sequence)
{
	return &window->ring[sequence & (window->size - 1)];
}

static void grow(struct window *window)
{
	struct slot *old = window->ring;
	uint32_t old_size = window->size;
	window->size = old_size ? old_size * 2 : FIRST_SIZE;
	window->ring = xcalloc(window->size, sizeof(*old));
	for (uint32_t i = 0; i < old_size; i++)
		if (old[i].entry.sequence)
			*slot_of(window, old[i].entry.sequence) = old[i];
	free(old);
}

static void on_timer(int fd, short what, void *arg)
{
	struct window *window = arg;
	if (!window->count) {
		free(window->ring);
		window->ring = NULL;
		window->size = 0;
		window->armed = false;
		return;
	}
	struct window_entry entry = slot_of(window, window->oldest)->entry;
	int64_t left_ms = entry.sent_ms + window->timeout_ms - clock_steady_ms();
	if (left_ms > 0) {
		timer_start(window->timer, left_ms);
		return;
	}
	/* One entry for each call, and the callback last, since it may free the window. */
	event_active(window->timer, EV_TIMEOUT, 0);
	window_take(window, entry.sequence, &entry);
	window->expired(window->user, &entry);
}

struct window *window_new(struct event_base *base, unsigned limit, int timeout_ms,
			  window_fn *expired, void *user)
{
	struct window *window = xmalloc(sizeof(*window));
	*window = (struct window){
		.limit = limit,
		.timeout_ms = timeout_ms,
		.timer = timer_new(base, on_timer, window),
		.expired = expired,
		.user = user,
	};
	return window;
}

void window_free(struct window *window)
{
	if (!window)
		return;
	event_free(window->timer);
	free(window->ring);
	free(window);
}

unsigned window_count(const struct window *window)
{
	return window->count;
}

unsigned window_room(const struct window *window)
{
	return window->count < window->limit ? window->limit - window->count : 0;
}

uint32_t window_sequence(struct window *window)
{
	do
		window->last_sequence = window->last_sequence % MAX_SEQUENCE + 1;
	while (window->count && slot_of(window, window->last_sequence)->entry.sequence);
	return window->last_sequence;
}

uint32_t window_add(struct window *window, void *item, uint32_t tag)
{
	if (window->count >= window->size / 2)
		grow(window);
	uint32_t sequence = window_sequence(window);
	*slot_of(window, sequence) = (struct slot){
		.entry = { item, tag, sequence, clock_steady_ms() },
		.older = window->newest,
	};
	if (window->newest)
		slot_of(window, window->newest)->newer = sequence;
	else
		window->oldest = sequence;
	window->newest = sequence;
	window->count++;

	if (!window->armed) {
		window->armed = true;
		timer_start(window->timer, window->timeout_ms);
	}
	return sequence;
}

const struct window_entry *window_find(const struct window *window, uint32_t sequence)
{
	if (!window->count || !sequence)
		return NULL;
	const struct window_entry *entry = &slot_of(window, sequence)->entry;
	return entry->sequence == sequence ? entry : NULL;
}

bool window_take(struct window *window, uint32_t sequence, struct window_entry *out)
{
	if (!window_find(window, sequence))
		return false;
	struct slot *slot = slot_of(window, sequence);
	if (slot->older)
		slot_of(window, slot->older)->newer = slot->newer;
	else
		window->oldest = slot->newer;
	if (slot->newer)
		slot_of(window, slot->newer)->older = slot->older;
	else
		window->newest = slot->older;
	*out = slot->entry;
	slot->entry.sequence = 0;
	window->count--;
	return true;
}

bool window_take_oldest(struct window *window, struct window_entry *out)
{
	return window_take(window, window->oldest, out);
}
