/* Cell broadcast pages for `ismg decode`. */
#pragma once

#include "protocols/explain.h"

/* input is the pages of one message, 88 octets each, as they are on the air. */
void cbs_explain(struct explain *x, struct bytes input);
