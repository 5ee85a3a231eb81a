/* A simulated SIP core on UDP. Its handsets register with a gateway, and take every push. */
#pragma once

#include "base/buf.h"
#include "gw/net/address.h"

struct event_base;
struct ims_sim;

/* Borrowed, and to outlive the simulator. */
struct ims_sim_options {
	const char *address; /* "IP:PORT" */
	const char *gateway; /* the link's local_address, likewise */
	const char *domain;
	const char *applications;		      /* that each handset has, parted by commas */
	long status;				      /* the answer to a push; 0 for 200 */
	void (*shown)(void *user, const char *lines); /* optional: what a handset shows */
	void *user;
};

struct ims_sim_counts {
	uint64_t registered;
	uint64_t pushes; /* without the repeats of a request */
};

int ims_sim_new(struct ims_sim **out, struct event_base *base,
		const struct ims_sim_options *options, struct why *why);
void ims_sim_free(struct ims_sim *sim);

/*
 * Registers "sip:USER@DOMAIN", asking until the gateway agrees. False if too many registrations
 * are on their way.
 */
bool ims_sim_register(struct ims_sim *sim, const char *user);

const struct ims_sim_counts *ims_sim_counts(const struct ims_sim *sim);

enum {
	IMS_SIM_REGISTERING_MAX = 512
};

int sim_ims_main(int argc, char **argv);
