/* Starting and stopping the parts of the demo. */
#include <arpa/inet.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/escape.h"
#include "gw/net/http_reply.h"
#include "mgmt/demo/file_push.h"
#include "mgmt/sim/scratch.h"

enum {
	WAIT_MS = 30000
};

static const struct {
	const char *name;
	uint16_t usual;
} ports[PORT_COUNT] = {
	[PORT_CMPP] = { "cmpp", 7890 },		[PORT_SGIP] = { "sgip", 8801 },
	[PORT_SMGP] = { "smgp", 8890 },		[PORT_SMPP] = { "smpp", 2775 },
	[PORT_HTTP] = { "http", 8080 },		[PORT_MGMT] = { "mgmt", 8081 },
	[PORT_SMSC] = { .usual = 2776 },	[PORT_CBC] = { .usual = 12345 },
	[PORT_SGIP_RETURN] = { .usual = 8802 }, [PORT_CALLBACK] = { .usual = 9000 },
	[PORT_IMS] = { .usual = 5060 },		[PORT_SIP] = { .usual = 5062 },
};

void demo_show(const char *who, const char *text)
{
	while (*text) {
		int len = (int)strcspn(text, "\n");
		printf("   %-8s| %.*s\n", who, len, text);
		text += len + (text[len] == '\n');
	}
}

static void show_and_keep(struct demo *demo, const char *who, const char *text)
{
	demo_show(who, text);
	if (demo->seen.len < 65536)
		buf_add_string(&demo->seen, text);
}

static void on_phone(void *demo, const struct phone_message *message)
{
	struct buf text = { 0 };
	phone_show(&text, message);
	show_and_keep(demo, "phone", buf_string(&text));
	buf_free(&text);
}

static void on_broadcast(void *demo, const char *lines)
{
	show_and_keep(demo, "cell", lines);
}

static void on_handset(void *demo, const char *lines)
{
	show_and_keep(demo, "phone", lines);
}

static void on_gateway_line(void *user, const char *line)
{
	struct demo *demo = user;
	if (demo->started)
		demo_show("gateway", line);
	else
		buf_printf(&demo->gateway_log, "%s\n", line);
}

static void on_callback(struct http_request *request, void *demo)
{
	struct buf text = { 0 };
	escape_line(&text, request->body);
	show_and_keep(demo, "SP web", buf_string(&text));
	buf_free(&text);
	http_reply(request, 204, NULL, bytes_of(NULL, 0));
}

int demo_wait(struct demo *demo, bool (*done)(struct demo *demo, void *arg), void *arg,
	      const char *what, struct why *why)
{
	int64_t deadline_ms = clock_steady_ms() + WAIT_MS;
	while (!done(demo, arg)) {
		if (demo->interrupted)
			return why_set(why, -EINTR, "interrupted");
		if (demo->gateway.readable && child_ended(&demo->gateway))
			return why_set(why, -ECHILD, "the gateway ended with status %d",
				       demo->gateway.status);
		if (clock_steady_ms() > deadline_ms)
			return why_set(why, -ETIMEDOUT, "waited in vain for %s", what);
		event_base_loop(demo->base, EVLOOP_ONCE);
	}
	return 0;
}

/* A socket that listens on that port of loopback, or -1. */
static int take_port(uint16_t port)
{
	struct address address = { .v4 = { .sin_family = AF_INET,
					   .sin_port = htons(port),
					   .sin_addr = { htonl(INADDR_LOOPBACK) } } };
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -1;
	evutil_make_listen_socket_reuseable(fd);
	if (!bind(fd, &address.sa, address_size(&address)) && !listen(fd, 1))
		return fd;
	close(fd);
	return -1;
}

/* All are held at once, so that no two get the same number. */
static int choose_ports(struct demo *demo, bool try_usual, struct why *why)
{
	int fds[PORT_COUNT], err = 0;
	for (size_t i = 0; i < PORT_COUNT; i++) {
		struct address address;
		fds[i] = try_usual ? take_port(ports[i].usual) : -1;
		demo->moved[i] = fds[i] < 0;
		if (demo->moved[i])
			fds[i] = take_port(0);
		if (fds[i] >= 0 && !address_of_socket(&address, fds[i]))
			address_format(&address, demo->addresses[i]);
		else
			err = why_set(why, -EIO, "cannot listen on loopback: %s", strerror(errno));
	}
	for (size_t i = 0; i < PORT_COUNT; i++)
		if (fds[i] >= 0)
			close(fds[i]);
	snprintf(demo->url, sizeof(demo->url), "http://%s", demo->addresses[PORT_MGMT]);
	demo->api = (struct api_client){ .url = demo->url, .token = DEMO_SECRET };
	return err;
}

static void print_config(FILE *file, const struct demo *demo)
{
	fputs("node { country_code = \"86\"  log_level = \"warn\" }\n", file);
	for (size_t i = 0; i <= PORT_MGMT; i++)
		fprintf(file, "listen \"%s\" { address = \"%s\" }\n", ports[i].name,
			demo->addresses[i]);
	fprintf(file,
		"user \"root\" { role = \"admin\"  token = \"" DEMO_SECRET "\""
		"  password = \"" DEMO_PASSWORD "\" }\n"
		"account \"" DEMO_ACCOUNT "\" {\n"
		"  secret = \"" DEMO_SECRET "\"\n"
		"  service_codes = {\"" DEMO_SERVICE_CODE "\"}\n"
		"  tariff = \"standard\"\n"
		"  sgip_address = \"%s\"\n"
		"  callback_url = \"http://%s/sms\"\n"
		"  inbound_via = \"http\"\n"
		"  broadcast_ids = {\"40960-40969\"}\n"
		"}\n"
		"tariff \"standard\" { currency = \"CNY\"  price = \"0.05\" }\n"
		"link \"smsc1\" { type = \"smpp\"  address = \"%s\"  window = 64 }\n"
		"link \"cbc1\" { type = \"cbc\"  url = \"http://%s/cbep\" }\n"
		"route \"default\" { prefixes = {\"*\"}  links = {\"smsc1\"} }\n"
		"area \"downtown\" { cells = {\"460-00-4660-22136\", \"460-00-4661\"} }\n"
		"alias \"team\" { numbers = {\"13900000001\", \"13900000002\"} }\n"
		"alias \"99001\" { areas = {\"downtown\"}  message_id = 40960 }\n",
		demo->addresses[PORT_SGIP_RETURN], demo->addresses[PORT_CALLBACK],
		demo->addresses[PORT_SMSC], demo->addresses[PORT_CBC]);
	fprintf(file,
		"link \"ims\" { type = \"sip\"  address = \"%s\"  local_address = \"%s\""
		"  domain = \"example.org\" }\n",
		demo->addresses[PORT_IMS], demo->addresses[PORT_SIP]);
	char receiver[ADDRESS_TEXT_SIZE];
	fprintf(file,
		"link \"bmsc\" { type = \"flute\"  address = \"%s\" }\n"
		"channel \"" DEMO_CHANNEL "\" {\n"
		"  uri = \"http://ppg.example.org/maps\"\n"
		"  accounts = {\"" DEMO_ACCOUNT "\"}\n"
		"  flute_link = \"bmsc\"\n"
		"  message_id = 40961\n"
		"  carousel_seconds = 0\n"
		"}\n",
		address_format(flute_sim_address(demo->receiver), receiver));
}

static int write_config(struct demo *demo, struct why *why)
{
	int err = scratch_make(demo->folder, "demo", why);
	if (err)
		return err;
	snprintf(demo->config_path, sizeof(demo->config_path), "%s/ismg.conf", demo->folder);
	FILE *file = fopen(demo->config_path, "we");
	if (file)
		print_config(file, demo);
	if (!file || fclose(file))
		return why_set(why, -EIO, "cannot write %s: %s", demo->config_path,
			       strerror(errno));
	return 0;
}

static int start_peers(struct demo *demo, struct why *why)
{
	static const struct http_route route = { VERB_POST, "/sms", .handle = on_callback };
	struct http_server_options web = { .address = demo->addresses[PORT_CALLBACK] };
	struct smsc_options smsc = {
		.address = demo->addresses[PORT_SMSC],
		.received = on_phone,
		.user = demo,
	};
	demo->cbc_options = (struct cbc_sim_options){
		.address = demo->addresses[PORT_CBC],
		.shown = on_broadcast,
		.user = demo,
	};
	demo->ims_options = (struct ims_sim_options){
		.address = demo->addresses[PORT_IMS],
		.gateway = demo->addresses[PORT_SIP],
		.domain = "example.org",
		.applications = "wml.ua,mms.ua",
		.shown = on_handset,
		.user = demo,
	};
	int err = smsc_new(&demo->smsc, demo->base, &smsc, why);
	if (!err)
		err = ims_sim_new(&demo->ims, demo->base, &demo->ims_options, why);
	if (!err)
		err = cbc_sim_new(&demo->cbc, demo->base, &demo->cbc_options, why);
	if (!err)
		err = http_server_new(&demo->callbacks, demo->base, &web, why);
	if (err)
		return err;
	http_server_route(demo->callbacks, &route, 1, demo);
	return 0;
}

/* Its port is any free one, so it starts before the configuration is written. */
static int start_receiver(struct demo *demo, struct why *why)
{
	snprintf(demo->http_url, sizeof(demo->http_url), "http://%s", demo->addresses[PORT_HTTP]);
	demo->receiver_options = (struct flute_sim_options){
		.address = "127.0.0.1:0",
		.gateway = demo->http_url,
		.client_id = "86" DEMO_PHONE,
		.loss_percent = 5,
		.quiet_ms = 500,
		.shown = on_handset,
		.user = demo,
	};
	return flute_sim_new(&demo->receiver, demo->base, &demo->receiver_options, why);
}

/* The gateway binds to the SMSC only once its store is loaded. */
static bool is_ready(struct demo *demo, void *unused)
{
	json_t *answer;
	if (!smsc_counts(demo->smsc)->binds ||
	    api_client_call(&demo->api, &(struct api_call){ .path = "/readyz" }, &answer, NULL))
		return false;
	json_decref(answer);
	return true;
}

static int start_on(struct demo *demo, bool usual_ports, struct why *why)
{
	const char *const serve[] = { "serve", "-c", demo->config_path, NULL };
	demo->gateway = (struct child){ .on_line = on_gateway_line, .user = demo };
	int err = choose_ports(demo, usual_ports, why);
	if (!err)
		err = start_receiver(demo, why);
	if (!err)
		err = write_config(demo, why);
	if (!err)
		err = start_peers(demo, why);
	if (!err)
		err = child_start(&demo->gateway, demo->base, serve, why);
	if (!err)
		err = demo_wait(demo, is_ready, NULL, "the gateway to start", why);
	return err;
}

int demo_start(struct demo *demo, struct why *why)
{
	int err = start_on(demo, true, why);
	/* Another program may have taken a usual port after we looked. */
	if (err == -ECHILD || err == -EADDRINUSE) {
		demo_stop(demo);
		err = start_on(demo, false, why);
	}
	demo_show("gateway", buf_string(&demo->gateway_log));
	demo->started = !err;
	return err;
}

static void stop_gateway(struct demo *demo)
{
	struct child *child = &demo->gateway;
	int64_t deadline_ms = clock_steady_ms() + WAIT_MS;
	child_signal(child, SIGTERM);
	while (!child_ended(child) && clock_steady_ms() < deadline_ms)
		event_base_loop(demo->base, EVLOOP_ONCE);
	child_free(child);
}

void demo_stop(struct demo *demo)
{
	api_client_close(&demo->api);
	stop_gateway(demo);
	flute_sim_free(demo->receiver);
	cbc_sim_free(demo->cbc);
	ims_sim_free(demo->ims);
	smsc_free(demo->smsc);
	http_server_free(demo->callbacks);
	scratch_remove(demo->folder);
	buf_free(&demo->gateway_log);
	buf_free(&demo->seen);
	*demo = (struct demo){ demo->base, demo->tick, .interrupted = demo->interrupted };
}
