/* A GSM modem on a serial device, in PDU mode (TS 27.005). */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver modem_link_driver;
