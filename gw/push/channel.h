/* The addresses of a PAP push that are channels. */
#pragma once

#include "gw/push/call.h"

/* Chooses each channel's bearer, and makes the call's publication if it has any. 0 or a PAP code.
 */
int push_plan_channels(struct push_call *call, struct why *why);

/* Stores the publication's files and runs `next`, or ends the call. */
void push_store_files(struct push_call *call, push_step_fn *next);
