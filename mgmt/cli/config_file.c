/* Loads a configuration file for a command. */
#include "mgmt/cli/config_file.h"

#include <stdio.h>

struct cli_option cli_config_option(const char **path)
{
	return (struct cli_option){ "config",	  'c',
				    "FILE",	  "the configuration file",
				    .text = path, .required = true };
}

struct config *cli_load_config(const char *path)
{
	struct config *config = NULL;
	struct buf errors = { 0 };
	if (config_load(&config, path, &errors))
		fputs(buf_string(&errors), stderr);
	buf_free(&errors);
	return config;
}
