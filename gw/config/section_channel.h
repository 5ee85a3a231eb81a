/* What the settings of links need for the type `flute`. Private to this folder. */
#pragma once

#include "gw/config/build.h"

int check_ip_address(const char *text, struct why *why);
int check_tmgi(const char *text, struct why *why);
void build_finish_flute(struct build *build, const struct link_conf *link);
