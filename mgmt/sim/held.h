/* Encoded PDUs that a simulator holds back, and queues that release them after a fixed delay. */
#pragma once

#include <sys/queue.h>

#include "base/bytes.h"

struct event;
struct event_base;

struct held {
	STAILQ_ENTRY(held) entry;
	int64_t due_ms;
	void *owner;	      /* the caller's own */
	struct held *follows; /* likewise; it is freed with this one */
	size_t len;
	uint8_t pdu[];
};

STAILQ_HEAD(held_list, held);

struct held *held_new(struct bytes pdu, void *owner);
void held_free(struct held *held);

/* Removes the first one. NULL if there is none. */
struct held *held_take(struct held_list *list);
void held_list_free(struct held_list *list);

/* The callee owns held, and must not free the delay. */
typedef void delay_fn(void *user, struct held *held);

struct delay {
	struct held_list list;
	struct event *timer;
	long delay_ms;
	delay_fn *release;
	void *user;
};

void delay_init(struct delay *delay, struct event_base *base, long delay_ms, delay_fn *release,
		void *user);
void delay_free(struct delay *delay);

/* With a delay of 0 it is released during this call. */
void delay_add(struct delay *delay, struct held *held);
