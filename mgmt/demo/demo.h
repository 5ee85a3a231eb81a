/* The demo's system: a gateway with its embedded Redis, simulated peers, and an SP's web server. */
#pragma once

#include <limits.h>

#include "gw/net/http_server.h"
#include "mgmt/cli/client.h"
#include "mgmt/demo/child.h"
#include "mgmt/sim/cbc.h"
#include "mgmt/sim/flute.h"
#include "mgmt/sim/ims.h"
#include "mgmt/sim/smsc.h"

#define DEMO_ACCOUNT "901234"
#define DEMO_SERVICE_CODE "10690001"
#define DEMO_PHONE "13800138000"
#define DEMO_IMS_PHONE "13800138001"
/* The account's secret and the admin's token. Everything is on loopback, and no peer is real. */
#define DEMO_SECRET "demo"
#define DEMO_PASSWORD "demo-demo"

/* The gateway's listeners come first. */
enum demo_port {
	PORT_CMPP,
	PORT_SGIP,
	PORT_SMGP,
	PORT_SMPP,
	PORT_HTTP,
	PORT_MGMT,
	PORT_SMSC,
	PORT_CBC,
	PORT_SGIP_RETURN,
	PORT_CALLBACK,
	PORT_IMS,
	PORT_SIP,
	PORT_COUNT,
};

struct demo {
	struct event_base *base;
	struct event *tick;
	bool interrupted;

	char folder[PATH_MAX];
	char config_path[PATH_MAX];
	char addresses[PORT_COUNT][ADDRESS_TEXT_SIZE];
	bool moved[PORT_COUNT]; /* from its usual port */
	char url[ADDRESS_TEXT_SIZE + sizeof("http://")];
	struct api_client api;

	struct smsc *smsc;
	struct cbc_sim *cbc;
	struct cbc_sim_options cbc_options;
	struct flute_sim *receiver;
	struct flute_sim_options receiver_options;
	char http_url[ADDRESS_TEXT_SIZE + sizeof("http://")];
	struct ims_sim *ims;
	struct ims_sim_options ims_options;
	struct http_server *callbacks;
	struct child gateway;
	struct buf gateway_log; /* until it is ready; later lines are shown as they come */
	bool started;

	/* Since the step began: what the network and the SP's web server have shown. */
	struct buf seen;
};

/* Needs base and tick. After a failure too, demo_stop() undoes it. */
int demo_start(struct demo *demo, struct why *why);
void demo_stop(struct demo *demo);

/* Sends one of each kind of traffic, and fails if one does not arrive. */
int demo_run_steps(struct demo *demo, struct why *why);
void demo_print_invitation(const struct demo *demo);

/* Runs the loop until `done`. Fails after some seconds, on a signal, or if the gateway ends. */
int demo_wait(struct demo *demo, bool (*done)(struct demo *demo, void *arg), void *arg,
	      const char *what, struct why *why);

/* Prints lines of text under the name of who says them. */
void demo_show(const char *who, const char *text);
