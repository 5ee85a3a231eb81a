/* PAP's operations. Each takes over a call whose request has been decoded, and ends it. */
#pragma once

#include "gw/push/call.h"

void push_submit(struct push_call *call);

/* A cancel or a status query. */
void push_inquire(struct push_call *call);

void push_tell_capabilities(struct push_call *call);
