/* The MSRP side of a simulated handset: it answers an offer, takes the chunks and reports. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

struct event_base;
struct sim_msrp;

/* A whole message. `label` is that of its session. All are valid in the call. */
typedef void sim_msrp_fn(void *user, const char *label, struct bytes content_type,
			 struct bytes body);

/* host is the simulator's own IP address, without brackets. It has no TLS. */
struct sim_msrp *sim_msrp_new(struct event_base *base, const char *host, sim_msrp_fn *received,
			      void *user);

/* Accepts NULL. */
void sim_msrp_free(struct sim_msrp *sim);

/*
 * Appends the answer to an INVITE's offer, and connects or listens as that asks. The session ends
 * by itself. On failure the INVITE is to be refused with 488. label is copied.
 */
int sim_msrp_answer(struct sim_msrp *sim, const char *label, struct bytes offer, struct buf *answer,
		    struct why *why);
