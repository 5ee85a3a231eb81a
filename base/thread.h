/* Threads beside the event loop. */
#pragma once

#include <pthread.h>

/* Starts a thread that takes no signals: they belong to the loop. 0 or a negative errno. */
int thread_start(pthread_t *out, void *(*run)(void *arg), void *arg);
