/* The descriptions of channels over HTTP, and the table of all their routes for handsets. */
#include "gw/handset/downloads.h"

#include <errno.h>

#include "base/clock.h"
#include "gw/channel/channel.h"
#include "gw/channel/reports.h"
#include "gw/channel/transfer.h"
#include "gw/handset/handsets.h"
#include "gw/handset/repair.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/server.h"

enum {
	FDT_VALID_MS = 60000 /* of an instance that lists no file */
};

struct fdt_request {
	struct gateway *gateway;
	struct http_request *request;
	int flute_version;
	char channel[CONFIG_NAME_MAX + 1];
};

static void reply(struct gateway *gateway, struct http_request *request, const char *type,
		  struct buf *body)
{
	handset_charge(gateway, request, body->len);
	http_reply(request, 200, type, buf_bytes(body));
	buf_free(body);
}

/* NULL if it has answered. */
static const struct channel_conf *channel_asked(struct gateway *gateway,
						struct http_request *request)
{
	if (!handset_admit(gateway, request, 0))
		return NULL;
	const struct channel_conf *channel =
		channel_of_segment(gateway, http_param(request, "name"));
	if (channel)
		return channel;
	http_reply_problem(request, 404, "no open channel of that name has a FLUTE session");
	return NULL;
}

static void get_all(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	struct buf body = { 0 };
	if (!handset_admit(gateway, request, 0))
		return;
	channel_write_usd(&body, gateway, NULL);
	reply(gateway, request, FLUTE_USD_TYPE, &body);
}

static void get_document(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	const struct channel_document *document = request->route->data;
	const struct channel_conf *channel = channel_asked(gateway, request);
	struct buf body = { 0 };
	if (!channel)
		return;
	document->write(&body, gateway, channel);
	reply(gateway, request, document->type, &body);
}

static void get_announcement(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	const struct channel_conf *channel = channel_asked(gateway, request);
	if (!channel)
		return;
	struct buf body = { 0 }, type = { 0 };
	channel_write_announcement(&body, &type, gateway, channel);
	reply(gateway, request, buf_string(&type), &body);
	buf_free(&type);
}

/* One instance for them all, which holds until the first of them expires. */
static void on_listed(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct fdt_request *asked = arg;
	if (err) {
		handset_reply_unavailable(asked->request);
		return;
	}
	int64_t now_ms = clock_wall_ms(), expires_ms = INT64_MAX;
	struct buf files = { 0 }, body = { 0 };
	for (size_t i = 0; i < count; i++) {
		struct transfer transfer;
		if (!transfer_of_row(&transfer, &rows[i], now_ms) ||
		    transfer.progress.state != TRANSFER_ON_AIR ||
		    strcmp(transfer.channel, asked->channel) != 0)
			continue;
		struct flute_file file = transfer_fdt_file(&transfer);
		flute_fdt_add(&files, &file);
		expires_ms = MIN(expires_ms, transfer.expires_ms);
	}
	flute_fdt_open(&body, asked->flute_version, files.len ? expires_ms : now_ms + FDT_VALID_MS);
	buf_add(&body, buf_bytes(&files));
	flute_fdt_close(&body);
	buf_free(&files);
	http_add_header(asked->request, "Cache-Control", "no-cache");
	reply(asked->gateway, asked->request, FLUTE_FDT_TYPE, &body);
}

static void get_fdt(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	const struct channel_conf *channel = channel_asked(gateway, request);
	if (!channel)
		return;
	struct fdt_request *asked = http_alloc(request, sizeof(*asked));
	*asked = (struct fdt_request){ gateway, request, channel->flute_link->flute_version, "" };
	bytes_to_string(asked->channel, sizeof(asked->channel), bytes_of_string(channel->name));
	store_transfer_list(gateway->core->store, channel->flute_link->name, on_listed, asked);
}

static void on_report_stored(const struct completion *done, int err)
{
	if (err)
		handset_reply_unavailable(done->owner);
	else
		http_reply(done->owner, 200, NULL, bytes_of(NULL, 0));
}

static void post_report(struct http_request *request, void *gateway)
{
	if (!handset_admit(gateway, request, CHANNEL_REPORT_BYTES_MAX))
		return;
	const char *type = http_header(request, "Content-Type");
	struct completion stored = { .fn = on_report_stored, .owner = request };
	struct why why;
	int err = channel_store_report(gateway, bytes_of_string(type ? type : ""), request->body,
				       request->peer, stored, &why);
	if (err == -EAGAIN)
		handset_reply_unavailable(request);
	else if (err)
		http_reply_problem(request, err == -EMSGSIZE ? 413 : 400, "%s", why.text);
}

static const struct http_route routes[] = {
	{ VERB_GET, "/push/channels", get_all, SP_HTTP_OPEN, NULL },
	{ VERB_GET, "/push/channels/{name}", get_announcement, SP_HTTP_OPEN, NULL },
	{ VERB_GET, "/push/channels/{name}/sdp", get_document, SP_HTTP_OPEN,
	  &channel_documents[0] },
	{ VERB_GET, "/push/channels/{name}/usd", get_document, SP_HTTP_OPEN,
	  &channel_documents[1] },
	{ VERB_GET, "/push/channels/{name}/procedures", get_document, SP_HTTP_OPEN,
	  &channel_documents[2] },
	{ VERB_GET, "/push/channels/{name}/fdt", get_fdt, SP_HTTP_OPEN, NULL },
	{ VERB_GET | VERB_POST, "/push/repair", repair_serve, SP_HTTP_OPEN, NULL },
	{ VERB_GET | VERB_POST, "/push/repair/{name}", repair_serve, SP_HTTP_OPEN, NULL },
	{ VERB_POST, "/push/reports", post_report, SP_HTTP_OPEN, NULL },
};

static int start(struct gateway *gateway, struct why *why)
{
	gateway->repairs = repairs_new(gateway);
	sp_http_route(gateway, routes, ARRAY_SIZE(routes), gateway);
	return 0;
}

static void stop(struct gateway *gateway)
{
	repairs_stop(gateway->repairs);
}

static void release(struct gateway *gateway)
{
	repairs_free(gateway->repairs);
	gateway->repairs = NULL;
}

const struct module downloads_module = {
	.start = start,
	.stop = stop,
	.free = release,
};
