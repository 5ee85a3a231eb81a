/* From PAP addresses to recipients. Both functions return 0 or a PAP code. */
#pragma once

#include "gw/config/config.h"
#include "gw/push/record.h"

#define PUSH_MAX_AREAS 64 /* addresses of one push: each is a broadcast */

/* Fills in a target's kind, address and name. */
int push_identify(struct push_target *target, const struct config *config, const char *text,
		  struct why *why);

/* Adds a target for each distinct address, and a copy for each of its recipients. */
int push_resolve(struct push_record *record, const struct config *config,
		 const char *const *addresses, size_t count, struct why *why);
