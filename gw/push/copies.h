/*
 * Asking after, or cancelling, the chosen copies of a call's stored push. Each sets their fates and
 * then runs `next`, or ends the call if the store is away.
 */
#pragma once

#include "gw/push/call.h"

void push_copies_read(struct push_call *call, push_step_fn *next);

/* A copy's code is then PAP_OK if this cancelled it. An `updated` one is, only if it is still
 * queued. */
void push_copies_cancel(struct push_call *call, push_step_fn *next);
