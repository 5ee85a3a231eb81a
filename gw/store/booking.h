/* A link's time, which nodes book in turn so that together they keep to its rate. */
#pragma once

#include "gw/store/store.h"

/* How soon the stretch begins, or -1 if Redis is away. */
typedef void booking_fn(void *arg, int64_t wait_us);

void store_book(struct store *store, const char *link, int64_t span_us, booking_fn *fn, void *arg);
