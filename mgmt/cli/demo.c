/* ismg demo */
#include "mgmt/demo/demo.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/log.h"
#include "gw/net/loop.h"
#include "gw/net/timer.h"
#include "mgmt/cli/commands.h"

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP };

/* Wakes the loop so that waits can look at their conditions. */
static void on_tick(int fd, short what, void *user)
{
	struct demo *demo = user;
	/* With its reader gone, as after `| head`, the demo has no audience. */
	demo->interrupted |= ferror(stdout) != 0;
	timer_start(demo->tick, 20);
}

static void on_signal(int number, short what, void *user)
{
	struct demo *demo = user;
	demo->interrupted = true;
}

static void print_system(const struct demo *demo)
{
	printf("A gateway is up on loopback, with its own Redis and a simulated SMSC and CBC.\n"
	       "   CMPP %-18s SGIP %-18s SMGP %s\n"
	       "   SMPP %-18s HTTP %-18s mgmt %s\n"
	       "   configuration: %s\n",
	       demo->addresses[PORT_CMPP], demo->addresses[PORT_SGIP], demo->addresses[PORT_SMGP],
	       demo->addresses[PORT_SMPP], demo->addresses[PORT_HTTP], demo->addresses[PORT_MGMT],
	       demo->config_path);
}

static int run(struct demo *demo, bool once, struct why *why)
{
	int err = demo_start(demo, why);
	if (err)
		return err;
	print_system(demo);
	err = demo_run_steps(demo, why);
	if (err || once)
		return err;
	demo_print_invitation(demo);
	while (!demo->interrupted && !child_ended(&demo->gateway))
		event_base_loop(demo->base, EVLOOP_ONCE);
	if (!demo->interrupted)
		return why_set(why, -ECHILD, "the gateway ended with status %d",
			       demo->gateway.status);
	return 0;
}

int demo_main(int argc, char **argv)
{
	bool once = false;
	const struct cli_option options[] = {
		{ "once", .help = "exit after the traffic instead of staying up", .flag = &once },
		{ 0 },
	};
	const struct cli_usage usage = {
		.command = "demo",
		.about = "Runs a gateway, its embedded Redis and simulated peers on loopback, "
			 "sends one\n"
			 "of each kind of traffic, and shows what happened. A port that is taken "
			 "is\n"
			 "replaced by a free one. Its files are in a temporary folder that it "
			 "removes.",
		.options = options,
	};
	cli_parse(&usage, argc, argv);
	setvbuf(stdout, NULL, _IOLBF, 0);
	log_set_level(LOG_LEVEL_WARN);

	struct demo demo = { .base = loop_new() };
	demo.tick = timer_new(demo.base, on_tick, &demo);
	timer_start(demo.tick, 0);
	struct event *signals[ARRAY_SIZE(stop_signals)];
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		signals[i] = xevent_new(demo.base, stop_signals[i], EV_SIGNAL | EV_PERSIST,
					on_signal, &demo);
		event_add(signals[i], NULL);
	}

	struct why why;
	int err = run(&demo, once, &why);
	demo_stop(&demo);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		event_free(signals[i]);
	event_free(demo.tick);
	event_base_free(demo.base);
	return err ? cli_fail(CLI_FAILED, "%s", why.text) : CLI_DONE;
}
