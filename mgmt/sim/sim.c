/* `ismg sim`: the table of simulated peers, and the loop that they run on. */
#include "mgmt/sim/sim.h"

#include <signal.h>
#include <stdio.h>

#include <event2/event.h>

#include "mgmt/cli/cli.h"
#include "mgmt/cli/commands.h"
#include "mgmt/sim/cbc.h"
#include "mgmt/sim/flute.h"
#include "mgmt/sim/ims.h"

static const struct cli_command peers[] = {
	{ "smsc", "an SMS centre that speaks SMPP, with a phone behind it", sim_smsc_main },
	{ "cbc", "a cell broadcast centre, with a phone in its cells", sim_cbc_main },
	{ "gns", "a route server that tells gateways of each other", sim_gns_main },
	{ "flute", "a handset that receives the files of a channel", sim_flute_main },
	{ "ims", "a SIP core, with handsets that take pushes", sim_ims_main },
	{ "redis", "Redis servers under Sentinel or as a Cluster", sim_redis_main },
	{ 0 },
};

int sim_main(int argc, char **argv)
{
	return cli_dispatch("sim", "Runs a simulated peer, to try a gateway without a network.",
			    peers, argc, argv);
}

static void on_stop(evutil_socket_t signal, short what, void *base)
{
	event_base_loopbreak(base);
}

void sim_run(struct event_base *base)
{
	struct event *interrupt = evsignal_new(base, SIGINT, on_stop, base);
	struct event *terminate = evsignal_new(base, SIGTERM, on_stop, base);
	event_add(interrupt, NULL);
	event_add(terminate, NULL);
	event_base_dispatch(base);
	event_free(interrupt);
	event_free(terminate);
}

void sim_print(void *user, const char *lines)
{
	fputs(lines, stdout);
	fflush(stdout);
}
