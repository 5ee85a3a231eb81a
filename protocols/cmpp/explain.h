/* Explains CMPP PDUs field by field. */
#pragma once

#include "protocols/explain.h"

/* The version is that which fits each PDU's length, or else that of the last CONNECT. */
void cmpp_explain(struct explain *x, struct bytes input);
