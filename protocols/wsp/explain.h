/* Explains a connectionless WSP Push PDU, down into a WBXML body. */
#pragma once

#include "protocols/explain.h"

void wsp_explain(struct explain *x, struct bytes input);

/* A body alone, as Push/CBS carries it, by the WSP number of its content type. */
void wsp_explain_body(struct explain *x, unsigned type_code, struct bytes body);
