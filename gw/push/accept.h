/* The last step of a submission: the call's fresh push becomes messages. */
#pragma once

#include "gw/push/call.h"

/* Whether intake would take it: 0 or a PAP code. Nothing is stored. */
int push_rehearse(struct push_call *call, struct why *why);

/* Stores its messages and its record in one commit, and ends the call. */
void push_accept(struct push_call *call);

/* The PAP code for a refusal of intake. */
int push_refusal_code(enum refusal refusal);
