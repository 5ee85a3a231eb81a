/* `ismg sim cbc` and its options. */
#include <event2/event.h>

#include "base/log.h"
#include "gw/net/loop.h"
#include "mgmt/cli/cli.h"
#include "mgmt/sim/cbc.h"
#include "mgmt/sim/sim.h"

static const char about[] =
	"Runs a cell broadcast centre, and prints what a phone in the area would show.\n"
	"A link of any dialect can use it, with the URL http://HOST:PORT/cbep for cbep,\n"
	"http://HOST:PORT for ecbe, and http://HOST:PORT/cap for cap.";

static const char examples[] = "ismg sim cbc --listen 127.0.0.1:12345\n"
			       "ismg sim cbc --delay-ms 2000 --fail-every 3";

int sim_cbc_main(int argc, char **argv)
{
	struct cbc_sim_options o = { .address = "127.0.0.1:12345", .shown = sim_print };
	const struct cli_option options[] = {
		{ "listen", 'l', "HOST:PORT", "where to listen", .text = &o.address },
		{ "delay-ms", 0, "N", "wait before taking a request", .number = &o.delay_ms,
		  .max = 3600000 },
		{ "fail-every", 0, "N", "answer each Nth request with 503", .number = &o.fail_every,
		  .max = INT32_MAX },
		{ "refuse", 0, NULL, "refuse every message", .flag = &o.refuse },
		{ "partial", 0, NULL, "fail the first cell of each cbep message",
		  .flag = &o.partial },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ "sim cbc", NULL, about, options, examples }, argc, argv);
	struct endpoint endpoint;
	struct why why;
	if (endpoint_parse(&endpoint, o.address, &why))
		return cli_fail(CLI_WRONG, "--listen: %s", why.text);

	struct event_base *base = loop_new();
	struct cbc_sim *sim = NULL;
	int err = cbc_sim_new(&sim, base, &o, &why);
	if (!err) {
		char address[ADDRESS_TEXT_SIZE];
		log_info("cbc: listening on %s", address_format(cbc_sim_address(sim), address));
		sim_run(base);
	}
	cbc_sim_free(sim);
	event_base_free(base);
	return err ? cli_fail(CLI_FAILED, "%s", why.text) : CLI_DONE;
}
