/*
 * Allocation that cannot fail. Every size is bounded by our own limits and all accepted work is in
 * the store, so a process without memory says so and ends rather than drop half a state change.
 */
#pragma once

#include <stddef.h>

void *xmalloc(size_t size) __attribute__((returns_nonnull));
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *ptr, size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *text) __attribute__((returns_nonnull));

/* Copies len bytes and adds a NUL. */
void *xmemdup(const void *ptr, size_t len) __attribute__((returns_nonnull));
