/* `ismg sim flute` and its options. */
#include <errno.h>
#include <event2/event.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "gw/net/loop.h"
#include "gw/net/url.h"
#include "mgmt/cli/cli.h"
#include "mgmt/sim/flute.h"
#include "mgmt/sim/sim.h"

static const char about[] =
	"Runs a handset that receives the files of a flute link, and prints what it gets.\n"
	"With --gateway it also asks for the symbols that it missed, and reports on each\n"
	"file.";

static const char examples[] = "ismg sim flute --listen 127.0.0.1:4001 --folder .\n"
			       "ismg sim flute --listen 239.1.1.1:4001 --interface 127.0.0.1\n"
			       "ismg sim flute --loss-percent 5 --gateway http://127.0.0.1:8080";

int sim_flute_main(int argc, char **argv)
{
	struct flute_sim_options o = {
		.address = "127.0.0.1:4001",
		.client_id = "8613800138000",
		.quiet_ms = 2000,
		.shown = sim_print,
	};
	const struct cli_option options[] = {
		{ "listen", 'l', "IP:PORT", "where to listen; a group is joined",
		  .text = &o.address },
		{ "interface", 0, "IP", "the address of the interface to join it on",
		  .text = &o.interface },
		{ "folder", 0, "PATH", "where to write the files", .text = &o.folder },
		{ "gateway", 'g', "URL", "its http listener", .text = &o.gateway },
		{ "client-id", 0, "TEXT", "who the reports are from", .text = &o.client_id },
		{ "loss-percent", 0, "N", "drop that share of the files' packets",
		  .number = &o.loss_percent, .max = 100 },
		{ "quiet-ms", 0, "N", "the silence after which a file is repaired",
		  .number = &o.quiet_ms, .min = 1, .max = 3600000 },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ "sim flute", NULL, about, options, examples }, argc, argv);
	struct why why;
	if (o.gateway && url_endpoint(&(struct endpoint){ 0 }, o.gateway, &why))
		return cli_fail(CLI_WRONG, "--gateway: %s", why.text);
	if (o.folder && access(o.folder, W_OK | X_OK))
		return cli_fail(CLI_WRONG, "--folder: %s: %s", o.folder, strerror(errno));

	struct event_base *base = loop_new();
	struct flute_sim *sim = NULL;
	int err = flute_sim_new(&sim, base, &o, &why);
	if (!err) {
		char address[ADDRESS_TEXT_SIZE];
		log_info("flute: listening on %s", address_format(flute_sim_address(sim), address));
		sim_run(base);
	}
	flute_sim_free(sim);
	event_base_free(base);
	return err ? cli_fail(err == -EINVAL ? CLI_WRONG : CLI_FAILED, "%s", why.text) : CLI_DONE;
}
