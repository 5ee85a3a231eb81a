/*
 * A simulated cell broadcast centre. It speaks all three dialects on one port: ECBE at osmo-cbc's
 * path, and CBEP or CAP, by the content type, at any path of one segment.
 */
#pragma once

#include <stdbool.h>

#include "gw/net/address.h"

struct cbc_sim;
struct event_base;

/* Only address is needed. Link tests are never delayed, failed or refused. */
struct cbc_sim_options {
	const char *address;
	long delay_ms;	 /* before a request is acted on and answered */
	long fail_every; /* each Nth request gets a 503 */
	bool refuse;	 /* every write */
	bool partial;	 /* CBEP: the first cell of each write fails */

	/* Optional. Lines that tell what a phone would show, or that a message has stopped. */
	void (*shown)(void *user, const char *lines);
	void *user;
};

/* options is borrowed. */
int cbc_sim_new(struct cbc_sim **out, struct event_base *base,
		const struct cbc_sim_options *options, struct why *why);
void cbc_sim_free(struct cbc_sim *sim);

const struct address *cbc_sim_address(const struct cbc_sim *sim);

/* `ismg sim cbc`. */
int sim_cbc_main(int argc, char **argv);
