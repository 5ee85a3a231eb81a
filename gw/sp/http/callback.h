/* Reports and inbound messages on their way to an account's callback_url or a dlr-url. */
#pragma once

#include "gw/sp/http/caller.h"

/* A caller_fn; user is unused. */
void callback_take(void *user, struct caller_job *job, struct message *message);
