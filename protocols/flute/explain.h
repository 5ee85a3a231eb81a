/* FLUTE packets for `ismg decode`. */
#pragma once

#include "protocols/explain.h"

/* input is the payload of one UDP datagram. */
void flute_explain(struct explain *x, struct bytes input);
