/* ismg serve */
#include <errno.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/version.h"
#include "gw/net/loop.h"
#include "mgmt/api/api.h"
#include "mgmt/cli/commands.h"
#include "mgmt/cli/config_file.h"
#include "mgmt/managed/managed.h"

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	struct gateway *gateway = arg;
	if (number == SIGHUP) {
		managed_reload(gateway->managed);
		return;
	}
	log_info("stopping");
	sd_notify(0, "STOPPING=1");
	gateway_stop(gateway);
}

static void on_ready(void)
{
	sd_notify(0, "READY=1");
}

/* In the same process, so that it needs no supervisor and looks to one as if nothing happened. */
static void start_over(const char *path)
{
	const char *program = (const char *)getauxval(AT_EXECFN); /* NOLINT: the kernel's pointer */
	log_warn("starting over");
	log_flush();
	close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
	execl(program, program, "serve", "-c", path, NULL);
	log_error("cannot run %s: %s", program, strerror(errno));
}

static int run(struct gateway *gateway, const char *path)
{
	gateway->on_ready = on_ready;
	struct managed *managed = managed_new(gateway, path);
	static const int numbers[] = { SIGTERM, SIGINT, SIGHUP };
	struct event *signals[ARRAY_SIZE(numbers)];
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		signals[i] = evsignal_new(gateway->base, numbers[i], on_signal, gateway);
		evsignal_add(signals[i], NULL);
	}
	bool broken = event_base_dispatch(gateway->base) < 0;

	const char *failure = broken ? "the event loop failed" : gateway_failure(gateway);
	int status = failure ? CLI_FAILED : CLI_DONE;
	if (failure)
		log_error("%s", failure);
	if (!gateway_settle(gateway)) {
		if (gateway_should_restart(gateway))
			start_over(path);
		if (!failure)
			log_warn("Redis has not confirmed the last writes; the next start carries "
				 "on from what it has");
		log_flush();
		_exit(status);
	}
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		event_free(signals[i]);
	managed_free(managed);
	return status;
}

/* Each connection takes a descriptor, and the usual soft limit is 1,024. */
static void allow_all_descriptors(void)
{
	struct rlimit limit;
	if (!getrlimit(RLIMIT_NOFILE, &limit)) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

/* Takes over the reference to config, so that its tables go when a reload replaces it. */
static int serve(const struct config *config, const char *path)
{
	gateway_set_process(&config->node);
	log_info("ismg %s starting", ISMG_VERSION);
	for (size_t i = 0; i < config->warnings.count; i++)
		log_warn("%s", config->warnings.items[i]);
	allow_all_descriptors();

	struct event_base *base = loop_new();
	struct gateway *gateway = NULL;
	struct api *api = NULL;
	struct why why;
	int status = CLI_FAILED;
	int err = gateway_new(&gateway, base, config, &why);
	config_free(config);
	if (err || api_new(&api, gateway, &why))
		log_error("%s", why.text);
	else
		status = run(gateway, path);
	api_free(api);
	gateway_free(gateway);
	event_base_free(base);
	return status;
}

int serve_main(int argc, char **argv)
{
	const char *path = NULL;
	const struct cli_option options[] = { cli_config_option(&path), { 0 } };
	const struct cli_usage usage = {
		.command = "serve",
		.about = "Runs the gateway in the foreground, logging to standard error.\n"
			 "SIGTERM and Ctrl-C give peers the answers they are owed, and then stop "
			 "it.\n"
			 "SIGHUP reads the file again; a faulty one changes nothing.",
		.options = options,
	};
	cli_parse(&usage, argc, argv);

	struct config *config = cli_load_config(path);
	return config ? serve(config, path) : CLI_WRONG;
}
