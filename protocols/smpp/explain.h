/* Explains SMPP PDUs for `ismg decode`. Text with data_coding 0 is read as unpacked GSM. */
#pragma once

#include "protocols/explain.h"

void smpp_explain(struct explain *x, struct bytes input);
