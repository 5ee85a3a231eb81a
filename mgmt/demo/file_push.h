/* The demo's push of a file. */
#pragma once

#include "mgmt/demo/demo.h"

#define DEMO_CHANNEL "maps"

/* Returns once the gateway has accepted it. */
int demo_push_file(struct demo *demo, struct why *why);
