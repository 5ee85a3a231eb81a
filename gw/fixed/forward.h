/* CMPP_FWD between gateways. It means the same on a connection that either of them dialled. */
#pragma once

#include "gw/fixed/cmpp.h"

struct forward_peer {
	struct account *account; /* that its messages to handsets are taken for; or NULL */
	struct trunk *trunk;	 /* that ours went out by, and its inbound messages come by */
	uint32_t version;
};

/* The trunk of the link to a peer that has dialled in, or if there is none one of its own name. */
struct trunk *forward_trunk_of(struct account *account);

/*
 * Takes a FWD of any type. `done` always runs, perhaps inside this call, with a value for
 * cmpp_result_of_error(). Refusals are logged and counted.
 */
void forward_take(const struct forward_peer *peer, const struct cmpp_fwd *fwd,
		  struct completion done);

/* Whether it has been forwarded node.max_hops times. */
bool forward_has_gone_too_far(const struct message *message);

/* A FWD for one part of an MT or MO, but for its Msg_Id. conf is as for cmpp_draft_body(). */
void forward_draft_part(struct cmpp_draft *draft, const struct link_conf *conf,
			const char *peer_code, const struct message *message,
			const struct sms_part *part);

/* A FWD with the report on a message that the peer sent. */
void forward_draft_report(struct cmpp_draft *draft, const char *peer_code,
			  const struct message *message, bool wide);

/* Whether a report or inbound message that a peer refused is worth sending again. */
static inline bool forward_is_temporary(uint32_t result)
{
	return result == CMPP_FLOW_CONTROL;
}
