/* For `ismg decode sip`. */
#pragma once

#include "protocols/explain.h"

void sip_explain(struct explain *x, struct bytes input);

void sip_explain_body(struct explain *x, struct bytes type, struct bytes body);
