/* A simulated handset that listens to a FLUTE session, repairs its files and reports on them. */
#pragma once

#include "gw/net/address.h"

struct event_base;
struct flute_sim;

struct flute_sim_options {
	const char *address;   /* "IP:PORT", which may be a multicast group */
	const char *interface; /* the IP address of the one to join it on; or NULL */
	const char *folder;    /* to write the files to; or NULL */
	const char *gateway;   /* the URL of its `http` listener, for repair and reports; or NULL */
	const char *client_id;
	long loss_percent;
	long quiet_ms; /* without a packet of a file, after which the rest is asked for */
	void (*shown)(void *user, const char *lines);
	void *user;
};

/* options are borrowed. */
int flute_sim_new(struct flute_sim **out, struct event_base *base,
		  const struct flute_sim_options *options, struct why *why);

/* Accepts NULL. */
void flute_sim_free(struct flute_sim *sim);

const struct address *flute_sim_address(const struct flute_sim *sim);

int sim_flute_main(int argc, char **argv);
