/* `ismg sim ims` and its options. */
#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>

#include "base/log.h"
#include "gw/net/loop.h"
#include "mgmt/cli/cli.h"
#include "mgmt/sim/ims.h"
#include "mgmt/sim/sim.h"
#include "protocols/sip/uri.h"

static const char about[] =
	"Runs a SIP core on UDP, and prints the pushes that reach its handsets by MESSAGE\n"
	"or MSRP. Any user takes a push. Those named with --register are also registered\n"
	"with the gateway, so that pushes to their numbers come here.";

static const char examples[] = "ismg sim ims --register +8613800138000 --register alice\n"
			       "ismg sim ims --listen 127.0.0.1:5070 --answer 480";

static int register_all(struct ims_sim *sim, const struct cli_list *users, const char *domain,
			struct why *why)
{
	struct buf text = { 0 };
	int err = 0;
	for (size_t i = 0; i < users->count && !err; i++) {
		struct sip_uri uri;
		text.len = 0;
		buf_printf(&text, "sip:%s@%s", users->items[i], domain);
		if (sip_uri_parse(&uri, buf_bytes(&text), NULL))
			err = why_set(why, -EINVAL, "--register: %s is not a SIP URI",
				      buf_string(&text));
		else if (!ims_sim_register(sim, users->items[i]))
			err = why_set(why, -EINVAL, "--register: at most %d users",
				      IMS_SIM_REGISTERING_MAX);
	}
	buf_free(&text);
	return err;
}

int sim_ims_main(int argc, char **argv)
{
	struct ims_sim_options o = {
		.address = "127.0.0.1:5060",
		.gateway = "127.0.0.1:5062",
		.domain = "example.org",
		.applications = "wml.ua,mms.ua",
		.status = 200,
		.shown = sim_print,
	};
	struct cli_list users = { 0 };
	const struct cli_option options[] = {
		{ "listen", 'l', "IP:PORT", "where to listen: the link's address",
		  .text = &o.address },
		{ "gateway", 0, "IP:PORT", "the link's local_address", .text = &o.gateway },
		{ "domain", 0, "NAME", "of its users", .text = &o.domain },
		{ "register", 0, "USER", "a name, or a number with +; may be repeated",
		  .list = &users },
		{ "applications", 0, "LIST", "that they register", .text = &o.applications },
		{ "answer", 0, "STATUS", "from 300, refuse each push with it", .number = &o.status,
		  .min = 200, .max = 699 },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ "sim ims", NULL, about, options, examples }, argc, argv);
	struct event_base *base = loop_new();
	struct ims_sim *sim = NULL;
	struct why why;
	int err = ims_sim_new(&sim, base, &o, &why);
	if (!err)
		err = register_all(sim, &users, o.domain, &why);
	if (!err) {
		log_info("ims: listening on %s", o.address);
		sim_run(base);
	}
	ims_sim_free(sim);
	event_base_free(base);
	free((void *)users.items);
	return err ? cli_fail(err == -EINVAL ? CLI_WRONG : CLI_FAILED, "%s", why.text) : CLI_DONE;
}
