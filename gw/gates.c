/* The doors of the `listen` sections, through starts, reloads and stops. */
#include "gw/gates.h"

#include "base/alloc.h"
#include "gw/net/timer.h"

struct gate {
	struct gate *after;
	struct gates *gates;
	struct door *door;
	const struct listen_conf *conf; /* NULL while it is only prepared */

	/* What a check has prepared. Without `next`, a reload closes the gate. */
	const struct listen_conf *next;
	struct tls *next_tls;
};

struct gates {
	struct event_base *base;
	const struct config *config;
	const struct config *next;
	struct firewall *firewall;
	struct event *give_up;
	struct gate *first;
	struct {
		gate_fn *entered; /* NULL while the protocol is not served */
		void *user;
	} served[PROTOCOL_COUNT];
};

/* Frees the gates that serve no section. */
static void sweep(struct gates *gates)
{
	for (struct gate **link = &gates->first; *link;) {
		struct gate *gate = *link;
		if (gate->conf) {
			link = &gate->after;
			continue;
		}
		*link = gate->after;
		door_free(gate->door);
		tls_free(gate->next_tls);
		free(gate);
	}
}

static void forget_prepared(struct gates *gates)
{
	for (struct gate *gate = gates->first; gate; gate = gate->after) {
		tls_free(gate->next_tls);
		gate->next_tls = NULL;
		gate->next = NULL;
	}
	sweep(gates);
}

static void on_give_up(int fd, short what, void *gates)
{
	forget_prepared(gates);
}

struct gates *gates_new(struct event_base *base, const struct config *config)
{
	struct gates *gates = xmalloc(sizeof(*gates));
	*gates = (struct gates){
		.base = base,
		.config = config,
		.firewall = firewall_new(),
		.give_up = timer_new(base, on_give_up, gates),
	};
	return gates;
}

void gates_free(struct gates *gates)
{
	if (!gates)
		return;
	for (struct gate *gate = gates->first; gate; gate = gate->after)
		gate->conf = NULL;
	sweep(gates);
	event_free(gates->give_up);
	firewall_free(gates->firewall);
	free(gates);
}

static void on_entered(void *user, struct transport transport)
{
	const struct gate *gate = user;
	enum protocol protocol = gate->conf->protocol;
	gate->gates->served[protocol].entered(gate->gates->served[protocol].user, gate->conf,
					      transport);
}

/* Several sections may ask for port 0, and then the name tells them apart. */
static struct gate *gate_at(const struct gates *gates, const struct listen_conf *conf)
{
	struct endpoint endpoint;
	bool any_port = !endpoint_parse(&endpoint, conf->address, NULL) && !endpoint.port;
	for (struct gate *gate = gates->first; gate; gate = gate->after)
		if (gate->conf && !gate->next && !strcmp(gate->conf->address, conf->address) &&
		    (!any_port || !strcmp(gate->conf->name, conf->name)))
			return gate;
	return NULL;
}

static int add_gate(struct gate **out, struct gates *gates, const char *address, struct why *why)
{
	struct door *door;
	int err = door_new(&door, gates->base, gates->firewall, address, why);
	if (err)
		return err;
	*out = xmalloc(sizeof(**out));
	**out = (struct gate){ .after = gates->first, .gates = gates, .door = door };
	gates->first = *out;
	return 0;
}

static int prepare(struct gates *gates, struct gate *gate, const struct listen_conf *conf,
		   struct why *why)
{
	struct tls_options tls = {
		.cert_file = conf->tls_cert,
		.key_file = conf->tls_key,
		.ca_file = conf->tls_client_ca,
	};
	struct why cause;
	int err = gate ? 0 : add_gate(&gate, gates, conf->address, &cause);
	if (!err && conf->tls_cert)
		err = tls_server_new(&gate->next_tls, &tls, &cause);
	if (err) {
		forget_prepared(gates);
		return why_set(why, err, "listen \"%s\": %s", conf->name, cause.text);
	}
	gate->next = conf;
	return 0;
}

static void log_gate(const struct gate *gate, const char *what)
{
	char address[ADDRESS_TEXT_SIZE];
	log_info("%s for %s on %s%s", what, protocol_name(gate->conf->protocol),
		 address_format(door_address(gate->door), address),
		 gate->conf->tls_cert ? " with TLS" : "");
}

static void apply(struct gate *gate)
{
	const struct listen_conf *old = gate->conf, *conf = gate->next;
	struct door_policy policy = {
		.tls = gate->next_tls,
		.allow = conf->allow,
		.deny = conf->deny,
		.proxy_from = conf->proxy_from,
		.timeout_ms = conf->login_timeout_seconds * 1000,
		.max_pending = (unsigned)conf->max_pending,
		.max_pending_per_address = (unsigned)conf->max_pending_per_address,
	};
	gate->conf = conf;
	gate->next = NULL;
	gate->next_tls = NULL;
	door_open(gate->door, &policy, on_entered, gate);
	if (!old || old->protocol != conf->protocol || !old->tls_cert != !conf->tls_cert)
		log_gate(gate, "listening");
}

int gates_serve(struct gates *gates, enum protocol protocol, gate_fn *entered, void *user,
		struct why *why)
{
	forget_prepared(gates);
	for (size_t i = 0; i < gates->config->listen_count; i++) {
		const struct listen_conf *conf = &gates->config->listens[i];
		int err = conf->protocol == protocol ? prepare(gates, NULL, conf, why) : 0;
		if (err)
			return err;
	}
	gates->served[protocol].entered = entered;
	gates->served[protocol].user = user;
	for (struct gate *gate = gates->first; gate; gate = gate->after)
		if (gate->next)
			apply(gate);
	return 0;
}

void gates_close(struct gates *gates, enum protocol protocol)
{
	gates->served[protocol].entered = NULL;
	for (struct gate *gate = gates->first; gate; gate = gate->after)
		if (gate->conf && gate->conf->protocol == protocol)
			gate->conf = NULL;
	sweep(gates);
}

int gates_check(struct gates *gates, const struct config *next, struct why *why)
{
	forget_prepared(gates);
	event_active(gates->give_up, 0, 0);
	gates->next = next;
	int err = 0;
	for (size_t i = 0; i < next->listen_count && !err; i++) {
		const struct listen_conf *conf = &next->listens[i];
		if (gates->served[conf->protocol].entered)
			err = prepare(gates, gate_at(gates, conf), conf, why);
	}
	return err;
}

void gates_reload(struct gates *gates)
{
	gates->config = gates->next;
	for (struct gate *gate = gates->first; gate; gate = gate->after) {
		if (gate->next) {
			apply(gate);
		} else {
			log_gate(gate, "no longer listening");
			gate->conf = NULL;
		}
	}
	sweep(gates);
}

struct firewall *gates_firewall(const struct gates *gates)
{
	return gates->firewall;
}
