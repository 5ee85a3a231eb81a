/* ismg check */
#include <stdio.h>

#include "mgmt/cli/commands.h"
#include "mgmt/cli/config_file.h"

static void print_count(size_t count, const char *noun, const char *end)
{
	printf("%zu %s%s%s", count, noun, count == 1 ? "" : "s", end);
}

static int check(const char *path)
{
	struct config *config = cli_load_config(path);
	if (!config)
		return CLI_WRONG;
	for (size_t i = 0; i < config->warnings.count; i++)
		fprintf(stderr, "%s\n", config->warnings.items[i]);
	printf("%s is valid: ", path);
	print_count(config->listen_count, "listener", ", ");
	print_count(config->account_count, "account", ", ");
	print_count(config->link_count, "link", ", ");
	print_count(config->route_count, "route", "\n");
	config_free(config);
	return CLI_DONE;
}

int check_main(int argc, char **argv)
{
	const char *path = NULL;
	const struct cli_option options[] = { cli_config_option(&path), { 0 } };
	const struct cli_usage usage = {
		.command = "check",
		.about = "Validates a configuration file without starting anything. Each error is "
			 "a\n"
			 "line FILE:LINE: cause, and makes the exit status 2. Warnings leave it 0.",
		.options = options,
	};
	cli_parse(&usage, argc, argv);
	return check(path);
}
