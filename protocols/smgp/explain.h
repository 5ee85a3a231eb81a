/* Explains SMGP PDUs field by field. */
#pragma once

#include "protocols/explain.h"

/* The version is 3.0 unless a Login says otherwise. */
void smgp_explain(struct explain *x, struct bytes input);
