/* The release. */
#pragma once

#define ISMG_VERSION "0.1.0"
