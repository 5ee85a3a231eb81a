/* The release. */
#pragma once

#define ISMG_VERSION "0.2.0"
