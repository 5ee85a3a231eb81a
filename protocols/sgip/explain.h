/* Explains SGIP PDUs field by field. */
#pragma once

#include "protocols/explain.h"

/* A Bind's password is not shown. */
void sgip_explain(struct explain *x, struct bytes input);
