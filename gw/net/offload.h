/* Slow work on a thread of its own, so that the loop goes on. */
#pragma once

struct event_base;
struct offload;

/*
 * Runs work(arg) on a new thread and then done(arg) on the loop, which ends the job: forget the
 * pointer there. Callers bound how many they have under way.
 */
struct offload *offload_start(struct event_base *base, void (*work)(void *arg),
			      void (*done)(void *arg), void *arg);

/* Waits for work to return, and ends the job without calling done. Accepts NULL. */
void offload_cancel(struct offload *job);
