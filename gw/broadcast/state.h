/* The life cycle of a broadcast. */
#pragma once

/* Stored in records: never renumber. */
enum broadcast_state {
	BROADCAST_AWAITING_APPROVAL,
	BROADCAST_SCHEDULED,
	BROADCAST_ACTIVE,
	BROADCAST_ENDED,
	BROADCAST_CANCELLED,
	BROADCAST_FAILED,
	BROADCAST_STATES,
};

/* Ended by NULL. */
extern const char *const broadcast_state_names[BROADCAST_STATES + 1];
