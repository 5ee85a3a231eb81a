/* Runs a driver for each configured link, and replaces it when its settings call for that. */
#include "gw/link/link.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/cmpp/driver.h"
#include "gw/link/flute/driver.h"
#include "gw/link/gns/driver.h"
#include "gw/link/modem/driver.h"
#include "gw/link/sgip/driver.h"
#include "gw/link/sip/driver.h"
#include "gw/link/smgp/driver.h"
#include "gw/link/smpp/driver.h"
#include "gw/net/backoff.h"
#include "gw/net/listener.h"
#include "gw/net/timer.h"
#include "gw/store/lease.h"

#define POLL_MS 20
#define RESTART_MS 5000 /* after a start that failed */
#define DRAIN_MAX_MS 5000
#define DOWN_MAX_MS 10000 /* then another node may try a link that is for one node */
#define YIELD_MS 2000

/* CBCs have no row: they take broadcasts, not messages. */
static const struct link_driver *const drivers[] = {
	[LINK_TYPE_SMPP] = &smpp_link_driver,	[LINK_TYPE_CMPP] = &cmpp_link_driver,
	[LINK_TYPE_SGIP] = &sgip_link_driver,	[LINK_TYPE_SMGP] = &smgp_link_driver,
	[LINK_TYPE_GNS] = &gns_link_driver,	[LINK_TYPE_MODEM] = &modem_link_driver,
	[LINK_TYPE_FLUTE] = &flute_link_driver, [LINK_TYPE_SIP] = &sip_link_driver,
};

/* A link by its name. Its next driver starts only when the last has left: peers count logins. */
struct slot {
	LIST_ENTRY(slot) entry;
	struct gateway *gateway;
	struct trunk *trunk;
	struct link *link;	     /* or NULL */
	const struct config *config; /* keeps link->conf alive */
	int64_t retired_ms;	     /* when the link was told to drain, or 0 */
	bool paused;
	char *suggested_address;
	struct why failure; /* of the last start */
	struct event *timer;
	struct lease *lease; /* if it has ever been a link for one node */
	bool yielding;
};

struct links {
	LIST_HEAD(, slot) slots;
	bool stopping;
};

static const struct link_driver *driver_of(const struct link_conf *conf)
{
	return conf && conf->type < ARRAY_SIZE(drivers) ? drivers[conf->type] : NULL;
}

static struct slot *slot_of(const struct gateway *gateway, const struct link_conf *conf)
{
	return core_trunk(gateway->core, conf)->link;
}

static void hold_config(struct slot *slot, const struct config *config)
{
	const struct config *former = slot->config;
	slot->config = config ? config_ref(config) : NULL;
	config_free(former);
}

static void restart(struct slot *slot);

static void on_lease(void *slot)
{
	restart(slot);
}

/* Whether this node is the one to run the link. If not, on_lease() tells when that changes. */
static bool take_turn(struct slot *slot, const struct link_driver *driver)
{
	bool one_node = driver && driver->one_node;
	if (one_node && !slot->lease) {
		struct buf name = { 0 };
		buf_printf(&name, "link:%s", slot->trunk->name);
		slot->lease =
			lease_new(slot->gateway->core->nodes, buf_string(&name), on_lease, slot);
		buf_free(&name);
	}
	if (slot->lease)
		lease_want(slot->lease, one_node && !slot->yielding);
	if (!one_node)
		return true;
	if (slot->yielding || lease_is_held(slot->lease))
		timer_start(slot->timer, slot->yielding ? YIELD_MS : DOWN_MAX_MS);
	else if (*lease_holder(slot->lease))
		why_set(&slot->failure, 0, "it runs on node %s", lease_holder(slot->lease));
	slot->yielding = false;
	return lease_is_held(slot->lease);
}

/* The device or the network may be another machine's. */
static void yield_if_down(struct slot *slot)
{
	struct link *link = slot->link;
	struct link_health health = link->driver->health(link);
	slot->yielding = !health.up && !slot->paused && !link->login_spent &&
			 clock_wall_ms() - link->since_ms >= DOWN_MAX_MS / 2 &&
			 nodes_have_others(slot->gateway->core->nodes);
	if (!slot->yielding) {
		timer_start(slot->timer, DOWN_MAX_MS);
		return;
	}
	why_set(&slot->failure, 0, "%s", health.reason ? health.reason : "it is down");
	restart(slot);
}

static int start_link(struct slot *slot)
{
	struct link seed = {
		.driver = driver_of(slot->trunk->conf),
		.gateway = slot->gateway,
		.trunk = slot->trunk,
		.conf = slot->trunk->conf,
		.suggested_address = slot->suggested_address,
		.paused = slot->paused,
		.since_ms = clock_wall_ms(),
	};
	if (slot->gateway->links->stopping || !take_turn(slot, seed.driver) || !seed.driver)
		return 0;
	hold_config(slot, slot->gateway->config);
	return seed.driver->start(&slot->link, &seed, &slot->failure);
}

static void free_link(struct slot *slot)
{
	if (slot->link)
		slot->link->driver->free(slot->link);
	slot->link = NULL;
	slot->retired_ms = 0;
	hold_config(slot, NULL);
}

/* Sees a retired link out, and then starts the next. */
static void tend(evutil_socket_t fd, short what, void *user)
{
	struct slot *slot = user;
	struct link *link = slot->link;
	if (link && !slot->retired_ms) {
		if (link->driver->one_node && !slot->gateway->links->stopping)
			yield_if_down(slot);
		return;
	}
	if (link) {
		bool over = link->driver->drained(link) ||
			    clock_steady_ms() - slot->retired_ms > DRAIN_MAX_MS;
		if (over)
			link->driver->stop(link);
		if (!over || link->owed) {
			timer_start(slot->timer, POLL_MS);
			return;
		}
		free_link(slot);
	}
	if (start_link(slot)) {
		log_error("link %s: %s", slot->trunk->name, slot->failure.text);
		timer_start(slot->timer, RESTART_MS);
	}
}

static void restart(struct slot *slot)
{
	if (slot->link && !slot->retired_ms) {
		slot->retired_ms = clock_steady_ms();
		slot->link->driver->drain(slot->link);
	}
	timer_start(slot->timer, 0);
}

static struct slot *add_slot(struct gateway *gateway, const struct link_conf *conf)
{
	struct slot *slot = xcalloc(1, sizeof(*slot));
	slot->gateway = gateway;
	slot->trunk = core_trunk(gateway->core, conf);
	slot->trunk->link = slot;
	slot->timer = timer_new(gateway->base, tend, slot);
	why_set(&slot->failure, 0, "connecting");
	LIST_INSERT_HEAD(&gateway->links->slots, slot, entry);
	return slot;
}

static int links_start(struct gateway *gateway, struct why *why)
{
	gateway->links = xcalloc(1, sizeof(*gateway->links));
	for (size_t i = 0; i < gateway->config->link_count; i++) {
		const struct link_conf *conf = &gateway->config->links[i];
		if (!driver_of(conf))
			continue;
		struct slot *slot = add_slot(gateway, conf);
		int err = start_link(slot);
		if (err)
			return why_set(why, err, "link \"%s\": %s", conf->name, slot->failure.text);
	}
	return 0;
}

static struct slot *first_slot(const struct gateway *gateway)
{
	return gateway->links ? LIST_FIRST(&gateway->links->slots) : NULL;
}

static void links_drain(struct gateway *gateway)
{
	for (struct slot *slot = first_slot(gateway); slot; slot = LIST_NEXT(slot, entry)) {
		gateway->links->stopping = true;
		if (slot->link && !slot->retired_ms)
			slot->link->driver->drain(slot->link);
	}
}

static bool links_drained(const struct gateway *gateway)
{
	for (struct slot *slot = first_slot(gateway); slot; slot = LIST_NEXT(slot, entry))
		if (slot->link && !slot->link->driver->drained(slot->link))
			return false;
	return true;
}

static void links_stop(struct gateway *gateway)
{
	for (struct slot *slot = first_slot(gateway); slot; slot = LIST_NEXT(slot, entry)) {
		event_del(slot->timer);
		if (slot->link)
			slot->link->driver->stop(slot->link);
	}
}

static void links_free(struct gateway *gateway)
{
	for (struct slot *slot = first_slot(gateway), *next; slot; slot = next) {
		next = LIST_NEXT(slot, entry);
		free_link(slot);
		event_free(slot->timer);
		lease_free(slot->lease);
		free(slot->suggested_address);
		free(slot);
	}
	free(gateway->links);
	gateway->links = NULL;
}

const char *link_listen_address(const struct link_conf *conf)
{
	if (conf->local_address)
		return conf->local_address;
	return conf->push_address ? conf->push_address : conf->outbind_address;
}

struct tls_options link_tls_options(const struct link_conf *conf)
{
	return (struct tls_options){ conf->tls_cert, conf->tls_key, conf->tls_ca,
				     conf->tls_server_name, !conf->tls_verify };
}

int link_reconnect_ms(const struct link_conf *conf, unsigned failures)
{
	return backoff_ms(failures, conf->reconnect_min_seconds * 1000,
			  conf->reconnect_max_seconds * 1000);
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

/* Whether the settings that a connection is made with are the same. The others apply at once. */
static bool connects_alike(const struct link_conf *a, const struct link_conf *b)
{
#define SAME(field) (a->field == b->field)
#define SAME_TEXT(field) same_text(a->field, b->field)
	return SAME(type) && SAME(bind) && SAME(connections) && SAME(window) &&
	       SAME(response_timeout_seconds) && SAME(keepalive_seconds) && SAME_TEXT(address) &&
	       SAME_TEXT(system_id) && SAME_TEXT(password) && SAME_TEXT(system_type) &&
	       same_text(link_listen_address(a), link_listen_address(b)) &&
	       SAME_TEXT(outbind_system_id) && SAME_TEXT(outbind_password) && SAME(tls) &&
	       SAME(tls_verify) && SAME_TEXT(tls_ca) && SAME_TEXT(tls_cert) && SAME_TEXT(tls_key) &&
	       SAME_TEXT(tls_server_name) && SAME_TEXT(device) && SAME(baud) && SAME_TEXT(pin) &&
	       SAME(forward) && SAME(cmpp_version) && SAME_TEXT(peer_code) && SAME_TEXT(node_id) &&
	       SAME_TEXT(return_name) && SAME_TEXT(return_password) && SAME(transport) &&
	       SAME_TEXT(public_address) && SAME_TEXT(msrp_address) && SAME(msrp_setup) &&
	       SAME(msrp_tls);
#undef SAME
#undef SAME_TEXT
}

static bool listens_on(const struct config *config, const char *address)
{
	for (size_t i = 0; i < config->link_count; i++)
		if (same_text(link_listen_address(&config->links[i]), address))
			return true;
	return false;
}

static void refuse_peer(void *user, int fd, const struct address *peer)
{
	close(fd);
}

static int links_check(struct gateway *gateway, const struct config *next, struct why *why)
{
	for (size_t i = 0; i < next->link_count; i++) {
		const struct link_conf *conf = &next->links[i];
		const char *address = link_listen_address(conf);
		if (!address || listens_on(gateway->config, address))
			continue;
		struct listener *trial;
		struct why cause;
		int err = listener_new(&trial, gateway->base, address, refuse_peer, NULL, &cause);
		if (err)
			return why_set(why, err, "link \"%s\": %s", conf->name, cause.text);
		listener_free(trial);
	}
	return 0;
}

static void links_reload(struct gateway *gateway, const struct config *old)
{
	for (size_t i = 0; i < gateway->config->link_count; i++) {
		const struct link_conf *conf = &gateway->config->links[i];
		if (driver_of(conf) && !slot_of(gateway, conf))
			add_slot(gateway, conf);
	}
	for (struct slot *slot = first_slot(gateway); slot; slot = LIST_NEXT(slot, entry)) {
		const struct link_conf *conf = slot->trunk->conf;
		struct link *link = slot->link;
		slot->paused &= conf != NULL;
		if (link && conf && connects_alike(link->conf, conf)) {
			link->conf = conf;
			if (link->driver->reload)
				link->driver->reload(link);
			hold_config(slot, gateway->config);
		} else {
			restart(slot);
		}
	}
}

const struct module links_module = {
	.start = links_start,
	.check = links_check,
	.reload = links_reload,
	.drain = links_drain,
	.drained = links_drained,
	.stop = links_stop,
	.free = links_free,
};

struct link_health links_health(const struct gateway *gateway, const struct link_conf *conf)
{
	const struct slot *slot = slot_of(gateway, conf);
	if (!slot->link)
		return (struct link_health){
			.up = slot->lease && slot->trunk->outlet.rank_elsewhere != UINT_MAX,
			.reason = slot->failure.text,
		};
	struct link_health health = slot->link->driver->health(slot->link);
	health.since_ms = slot->link->since_ms;
	return health;
}

void links_pause(struct gateway *gateway, const struct link_conf *conf, bool paused)
{
	struct slot *slot = slot_of(gateway, conf);
	if (slot->paused == paused)
		return;
	log_info("link %s: %s", conf->name, paused ? "paused" : "resumed");
	slot->paused = paused;
	if (slot->link) {
		slot->link->paused = paused;
		slot->link->driver->pause(slot->link);
	}
}

bool links_paused(const struct gateway *gateway, const struct link_conf *conf)
{
	return slot_of(gateway, conf)->paused;
}

void links_rebind(struct gateway *gateway, const struct link_conf *conf)
{
	log_info("link %s: connecting anew, as asked", conf->name);
	restart(slot_of(gateway, conf));
}

bool links_has_address(const struct gateway *gateway, const struct link_conf *conf)
{
	return conf->address || slot_of(gateway, conf)->suggested_address;
}

void links_suggest_address(struct gateway *gateway, const struct link_conf *conf,
			   const char *address)
{
	struct slot *slot = slot_of(gateway, conf);
	if (conf->address || (slot->suggested_address && !strcmp(slot->suggested_address, address)))
		return;
	log_info("link %s: its address is now %s", conf->name, address);
	free(slot->suggested_address);
	slot->suggested_address = xstrdup(address);
	if (slot->link)
		slot->link->suggested_address = slot->suggested_address;
	restart(slot);
}
