/* The entry point and the table of commands. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/version.h"
#include "gw/store/store.h"
#include "mgmt/cli/cli.h"
#include "mgmt/cli/commands.h"

static const struct cli_command commands[] = {
	{ "demo", "run a whole system on loopback and send traffic through it", demo_main },
	{ "serve", "run the gateway", serve_main },
	{ "check", "validate a configuration file", check_main },
	{ "status", "show a running gateway's links, connections and queues", status_main },
	{ "route", "explain which route and links a number would take", route_main },
	{ "send", "send messages as a service provider would", send_main },
	{ "broadcast", "send, preview, list and cancel cell broadcasts", broadcast_main },
	{ "cdr", "export, total and verify billing records", cdr_main },
	{ "decode", "explain a protocol's bytes field by field", decode_main },
	{ "sim", "run a simulated peer", sim_main },
	{ 0 },
};

int main(int argc, char **argv)
{
	signal(SIGPIPE, SIG_IGN);
	if (argc == 2 && !strcmp(argv[1], "--version")) {
		printf("ismg " ISMG_VERSION " (store format %d)\n", STORE_FORMAT);
		return CLI_DONE;
	}
	int status = cli_dispatch(
		NULL, "An SMS and cell-broadcast gateway. `ismg --version` shows the release.",
		commands, argc, argv);
	if (fflush(stdout) && errno != EPIPE)
		return cli_fail(CLI_FAILED, "cannot write the output: %s", strerror(errno));
	return status;
}
