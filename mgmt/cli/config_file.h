/* The configuration file that a command is given. */
#pragma once

#include "gw/config/config.h"
#include "mgmt/cli/cli.h"

/* The required option -c, which sets *path. */
struct cli_option cli_config_option(const char **path);

/* The caller owns the result. NULL once each fault has been printed on standard error. */
struct config *cli_load_config(const char *path);
