/* The checks of a `sip` link. */
#pragma once

#include "gw/config/build.h"

int check_sip_domain(const char *text, struct why *why);
int check_sip_identity(const char *text, struct why *why);

/* In place of the checks of an SMS link's address, and before those of TLS. */
void build_finish_sip(struct build *build, struct link_conf *link);
