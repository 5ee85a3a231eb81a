/* The link's life and health, and who gets what comes in. */
#include "gw/link/sip/driver.h"

#include <errno.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/random.h"
#include "gw/link/sip/dialog.h"
#include "gw/link/sip/presence.h"
#include "gw/link/sip/pushes.h"
#include "gw/link/sip/registrar.h"
#include "gw/link/sip/wire.h"
#include "gw/net/timer.h"
#include "protocols/mime/header.h"
#include "protocols/sip/uri.h"

struct driver {
	struct sip_link sip;
	struct why reason; /* for which it is down */
	bool draining;
	bool has_failed;
	int64_t heard_ms; /* steady */
	int64_t probed_ms;
	struct sip_client *probe;
	struct event *timer;
};

static struct driver *driver_of(const struct link *link)
{
	return CONTAINER_OF(link, struct driver, sip.link);
}

/* The generator costs more than all the rest of a MESSAGE, so it is asked for many at once. */
const char *sip_token(char out[SIP_TOKEN_SIZE])
{
	static char digits[256 * (SIP_TOKEN_SIZE - 1) + 1];
	static size_t left;
	if (!left)
		left = strlen(random_hex(digits, sizeof(digits)));
	left -= SIP_TOKEN_SIZE - 1;
	memcpy(out, digits + left, SIP_TOKEN_SIZE - 1);
	out[SIP_TOKEN_SIZE - 1] = '\0';
	return out;
}

static void review(struct link *link)
{
	struct driver *driver = driver_of(link);
	sip_pushes_set_open(driver->sip.pushes,
			    driver->sip.up && !link->paused && !driver->draining);
}

static void go_up(struct driver *driver)
{
	struct link *link = &driver->sip.link;
	if (driver->sip.up)
		return;
	log_info("link %s: up, to %s", link->conf->name, link->conf->address);
	driver->sip.up = true;
	link->since_ms = clock_wall_ms();
	review(link);
}

static void on_lost(struct sip_link *sip, const char *reason)
{
	struct driver *driver = driver_of(&sip->link);
	if (sip->up || strcmp(reason, driver->reason.text) != 0)
		log_warn("link %s: down: %s", sip->link.conf->name, reason);
	why_set(&driver->reason, 0, "%s", reason);
	if (sip->up)
		sip->link.since_ms = clock_wall_ms();
	sip->up = false;
	driver->has_failed = true;
	event_del(driver->timer);
	review(&sip->link);
	sip_clients_abort(sip->clients);
}

static int64_t keepalive_ms(const struct driver *driver)
{
	return driver->sip.link.conf->keepalive_seconds * INT64_C(1000);
}

/* Any answer will do, and so will an answer to something else. */
static void on_probed(void *user, int status, const struct sip_message *response)
{
	struct driver *driver = user;
	driver->probe = NULL;
	if (response || (status == 408 && driver->heard_ms > driver->probed_ms))
		timer_start(driver->timer, keepalive_ms(driver));
	else if (status == 408)
		sip_wire_fail(driver->sip.wire, "the core does not answer OPTIONS");
}

static void probe(struct driver *driver)
{
	const struct link_conf *conf = driver->sip.link.conf;
	if (driver->probe)
		return;
	struct buf uri = { 0 }, headers = { 0 };
	buf_printf(&uri, "sip:%s", conf->address);
	buf_printf(&headers, "P-Asserted-Identity: <%s>\r\n", conf->identity);
	struct sip_request request = { "OPTIONS", buf_string(&uri),
				       .headers = buf_bytes(&headers) };
	driver->probed_ms = clock_steady_ms();
	driver->probe = sip_send(&driver->sip, &request, on_probed, driver);
	buf_free(&uri);
	buf_free(&headers);
}

void sip_link_doubt(struct sip_link *sip)
{
	if (sip->up)
		probe(driver_of(&sip->link));
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct driver *driver = user;
	int64_t left_ms = driver->heard_ms + keepalive_ms(driver) - clock_steady_ms();
	if (left_ms > 0)
		timer_start(driver->timer, left_ms);
	else
		probe(driver);
}

/* A core that has failed us must answer before it gets pushes again. */
static void on_ready(struct sip_link *sip)
{
	struct driver *driver = driver_of(&sip->link);
	probe(driver);
	if (!driver->has_failed)
		go_up(driver);
}

static void take_response(struct driver *driver, const struct sip_message *response)
{
	struct sip_link *sip = &driver->sip;
	if (!sip_clients_take(sip->clients, response)) {
		sip_dialogs_stray(sip, response);
		return;
	}
	driver->heard_ms = clock_steady_ms();
	sip_wire_confirm(sip->wire);
	go_up(driver);
}

/* Inside a dialog the core asserts nobody; the dialog's tags are the proof there. */
static bool needs_identity(const struct sip_link *sip, const struct sip_message *request)
{
	if (sip_is(request, "REGISTER"))
		return sip->link.conf->register_needs_identity;
	return !*request->to_tag || sip_is(request, "OPTIONS");
}

static bool refuse_extensions(struct sip_server *server)
{
	struct sip_values values = sip_values_of(sip_server_request(server), "Require");
	struct buf headers = { 0 };
	struct bytes tag;
	while (sip_next_value(&values, &tag))
		if (!mime_equal(tag, "pref") && !mime_equal(tag, "gruu") &&
		    !mime_equal(tag, "path"))
			sip_add_header(&headers, "Unsupported", tag);
	bool refused = headers.len;
	if (refused)
		sip_respond(server,
			    &(struct sip_reply){ .status = 420, .headers = buf_bytes(&headers) });
	buf_free(&headers);
	return refused;
}

static void serve_trusted(struct sip_link *sip, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	if (sip_is(request, "REGISTER"))
		sip_registrar_register(sip->registrar, server);
	else if (sip_is(request, "NOTIFY"))
		sip_registrar_notify(sip->registrar, server);
	else if (sip_dialogs_request(sip, server))
		return;
	else if (sip_is(request, "OPTIONS"))
		sip_registrar_options(sip->registrar, server);
	else
		sip_respond(server, &(struct sip_reply){ .status = 405,
							 .headers = bytes_of_string(SIP_ALLOW) });
}

static void take_request(struct sip_link *sip, struct sip_message *message,
			 const struct sip_source *source)
{
	if (sip_is(message, "ACK"))
		sip_dialogs_stray(sip, message);
	struct sip_server *server = sip_servers_take(sip->servers, message, source);
	if (!server)
		return;
	const struct sip_message *request = sip_server_request(server);
	if (needs_identity(sip, request) && !sip_asserted_identity(sip, request).ptr) {
		log_warn("link %s: refused %.20s without a trusted P-Asserted-Identity",
			 sip->link.conf->name, request->method);
		sip_refuse(server, 403, "there is no trusted P-Asserted-Identity");
	} else if (!*request->to_tag && !sip_has_scheme(request->uri) &&
		   !mime_starts_with(request->uri, "tel:")) {
		sip_refuse(server, 416, "the Request-URI must be a sip, sips or tel URI");
	} else if (!refuse_extensions(server)) {
		serve_trusted(sip, server);
	}
}

static void refuse_input(struct sip_link *sip, const struct sip_message *message,
			 const struct sip_source *source, int status, const char *cause)
{
	char peer[ADDRESS_TEXT_SIZE];
	log_warn("link %s: refused a message from %s: %s", sip->link.conf->name,
		 address_format(&source->address, peer), cause);
	sip_refuse_stateless(sip, message, source, status, cause);
}

static void on_input(struct sip_link *sip, struct bytes data, const struct sip_source *source,
		     int framing_err)
{
	if (!mime_trim(data).len)
		return; /* it keeps a NAT open */
	struct sip_message message;
	struct why why;
	int err = sip_decode(&message, data, &why);
	if (!err && framing_err)
		err = why_set(&why, framing_err, "on a connection it needs a Content-Length");
	if (!sip_wire_trusts(sip->wire, &source->address))
		refuse_input(sip, &message, source, 403, "the address is not trusted");
	else if (err)
		refuse_input(sip, &message, source,
			     err == -EMSGSIZE	       ? 513
			     : err == -EPROTONOSUPPORT ? 505
						       : 400,
			     why.text);
	else if (message.status)
		take_response(driver_of(&sip->link), &message);
	else
		take_request(sip, &message, source);
	sip_message_free(&message);
}

static const struct sip_wire_ops wire_ops = { on_input, on_ready, on_lost };

static void drain(struct link *link)
{
	struct driver *driver = driver_of(link);
	driver->draining = true;
	review(link);
	sip_dialogs_drain(driver->sip.dialogs);
}

static bool drained(const struct link *link)
{
	const struct sip_link *sip = &driver_of(link)->sip;
	return !sip_pushes_count(sip->pushes) && !sip_servers_unanswered(sip->servers) &&
	       sip_dialogs_drained(sip->dialogs);
}

static void stop(struct link *link)
{
	struct driver *driver = driver_of(link);
	struct sip_link *sip = &driver->sip;
	if (!sip->wire)
		return;
	sip->up = false;
	why_set(&driver->reason, 0, "stopping");
	event_del(driver->timer);
	sip_pushes_stop(sip->pushes);
	sip_presence_stop(sip->presence);
	sip_registrar_stop(sip->registrar);
	sip_dialogs_stop(sip->dialogs);
	sip_clients_abort(sip->clients);
	sip_wire_free(sip->wire);
	sip->wire = NULL;
}

static void driver_free(struct link *link)
{
	struct driver *driver = driver_of(link);
	struct sip_link *sip = &driver->sip;
	stop(link);
	sip_clients_abort(sip->clients);
	sip_dialogs_free(sip->dialogs);
	sip_pushes_free(sip->pushes);
	sip_registrar_free(sip->registrar);
	sip_presence_free(sip->presence);
	sip_servers_free(sip->servers);
	sip_clients_free(sip->clients);
	event_free(driver->timer);
	free(driver);
}

static int start(struct link **out, const struct link *seed, struct why *why)
{
	struct driver *driver = xcalloc(1, sizeof(*driver));
	struct sip_link *sip = &driver->sip;
	sip->link = *seed;
	sip->clients = sip_clients_new(sip);
	sip->servers = sip_servers_new(sip);
	sip->presence = sip_presence_new(sip);
	sip->registrar = sip_registrar_new(sip);
	sip->pushes = sip_pushes_new(sip);
	driver->timer = timer_new(seed->gateway->base, on_timer, driver);
	why_set(&driver->reason, 0, "connecting");
	int err = sip_wire_start(sip, &wire_ops, why);
	if (!err)
		err = sip_dialogs_start(sip, why);
	if (err)
		driver_free(&sip->link);
	else
		*out = &sip->link;
	return err;
}

static void reload(struct link *link)
{
	struct sip_link *sip = &driver_of(link)->sip;
	if (!sip->wire)
		return;
	sip_wire_reload(sip->wire);
	sip_dialogs_reload(sip->dialogs);
}

static struct link_health health(const struct link *link)
{
	const struct driver *driver = driver_of(link);
	return (struct link_health){
		.up = driver->sip.up,
		.reason = driver->sip.up ? "" : driver->reason.text,
		.connections = driver->sip.up,
		.in_flight = sip_pushes_count(driver->sip.pushes),
	};
}

const struct link_driver sip_link_driver = {
	.start = start,
	.drain = drain,
	.drained = drained,
	.stop = stop,
	.free = driver_free,
	.pause = review,
	.reload = reload,
	.health = health,
};
