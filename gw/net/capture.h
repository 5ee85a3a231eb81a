/* See gw/capture.h. */
#pragma once

#include "gw/capture.h"
