/* The release. */
#pragma once

#define ISMG_VERSION "0.3.0"
