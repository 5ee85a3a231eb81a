/* What became of a push, in PAP's terms. */
#pragma once

#include "gw/core/message.h"
#include "protocols/pap/response.h"

struct push_fate {
	enum pap_state state;
	enum pap_code code;
	int64_t event_ms;
	bool by_sip; /* for a group: all of it */
	char desc[96];
};

void push_fate_set(struct push_fate *fate, enum pap_state state, enum pap_code code,
		   const char *desc);

void push_fate_passed_over(struct push_fate *fate); /* by replace-method pending-only */
void push_fate_of_message(struct push_fate *fate, const struct message *message);

/* Sums up the members of a group. A zeroed struct has none yet. */
struct push_tally {
	size_t total;
	size_t by_sip;
	size_t in_state[PAP_UNKNOWN + 1];
	struct push_fate last;
};

void push_tally_add(struct push_tally *tally, const struct push_fate *fate);

/* Pending while any member is; then delivered if any was, or else what they all share. */
void push_fate_of_group(struct push_fate *fate, const struct push_tally *tally);

/* The result borrows from the fate. */
struct pap_result push_fate_result(const struct push_fate *fate, const char *address);
