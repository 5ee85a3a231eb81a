/* A running gateway: the core, and the modules that connect it to SPs and to the network. */
#pragma once

#include "gw/core/core.h"

struct gateway;

/*
 * How the gateway runs a module. Modules start in the order of its table once the store is loaded,
 * and are freed in reverse once all are drained and the store is idle. `check`, `reload`, `drain`,
 * `drained` and `stop` are called only after `start` has succeeded.
 */
struct module {
	/* Optional: before the store opens, to register item types and set the core's hooks. */
	int (*prepare)(struct gateway *gateway, struct why *why);
	/* Opens listeners and links. A failure stops the gateway with that cause. */
	int (*start)(struct gateway *gateway, struct why *why);
	/* Optional: whether it could go on under that configuration. It changes nothing. */
	int (*check)(struct gateway *gateway, const struct config *next, struct why *why);
	/*
	 * Optional: gateway->config and the core have changed. `old` is freed when all modules have
	 * been called, so whatever still points into it needs config_ref().
	 */
	void (*reload)(struct gateway *gateway, const struct config *old);
	/* Optional, on SIGTERM: stops listening, gives the answers it owes, says goodbye. */
	void (*drain)(struct gateway *gateway);
	/* Optional, polled: whether that is over. After 5 s the gateway goes on regardless. */
	bool (*drained)(const struct gateway *gateway);
	/*
	 * Optional: drops what connections are left, detaches, and reports on all it has on loan.
	 * Completions that it is owed may still run after this.
	 */
	void (*stop)(struct gateway *gateway);
	/* Also called if prepare or start failed or never ran. */
	void (*free)(struct gateway *gateway);
};

/* Each module keeps its state in its own field, which is NULL until it has set it. */
struct gateway {
	struct event_base *base;
	const struct config *config;
	struct core *core;
	struct http_client *http_client;
	struct links *links;
	struct sp_servers *sp_servers; /* CMPP, SGIP, SMGP and SMPP */
	struct sp_http *sp_http;
	struct pushes *pushes;
	struct broadcasts *broadcasts;
	struct handsets *handsets;
	struct channels *channels;
	struct repairs *repairs;
	struct gates *gates;
	struct managed *managed; /* the objects made through the API; set by whoever runs it */
	struct screen *screen;
	struct billing *billing;
	/*
	 * Optional, set before the loop runs: called when Redis is first reached, where
	 * store_call() works. It may gateway_reload(), and must then call gateway_open() or
	 * gateway_fail().
	 */
	void (*before_open)(void *arg);
	void *before_open_arg;
	void (*on_ready)(void); /* optional: `ready` has become true */
	int64_t started_ms;
	bool ready; /* the store is loaded and every module has started */

	struct gateway_run *run; /* private */
};

/* Puts in force what belongs to the whole process: the time zone and the log's settings. */
void gateway_set_process(const struct node_conf *node);

/* Sets the gateway up without running the loop. It takes a reference to config. */
int gateway_new(struct gateway **out, struct event_base *base, const struct config *config,
		struct why *why);

/* Prepares the modules, loads the store and starts them. */
void gateway_open(struct gateway *gateway);

/*
 * Goes on under another configuration, of which it takes a reference, or fails and changes nothing.
 * -EAGAIN between gateway_open() and readiness, and while stopping. Not from inside a module.
 */
int gateway_reload(struct gateway *gateway, const struct config *next, struct why *why);

/* Whether gateway_reload() would work now. */
int gateway_check(struct gateway *gateway, const struct config *next, struct why *why);

/* Stops with that cause. */
void gateway_fail(struct gateway *gateway, const char *why);

/* Drains, and then ends the loop. A second call cuts the wait short. */
void gateway_stop(struct gateway *gateway);

/* After the loop has ended: the cause if the gateway stopped by itself, or NULL. */
const char *gateway_failure(const struct gateway *gateway);

/* Whether that was the loss of its work, to another node or in Redis. A new start mends it. */
bool gateway_should_restart(const struct gateway *gateway);

/*
 * After the loop has ended: whether nothing is owed, so that it can be freed. Otherwise this stops
 * the embedded server, and the process should exit. The next start carries on as after a crash.
 */
bool gateway_settle(struct gateway *gateway);

void gateway_free(struct gateway *gateway);
