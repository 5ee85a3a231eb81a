/* A join is a dialog and no more: the FLUTE session runs whether or not anyone has joined. */
#include "gw/link/sip/download.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/channel/channel.h"
#include "gw/channel/reports.h"
#include "gw/link/sip/dialog.h"
#include "gw/net/url.h"
#include "protocols/mime/header.h"
#include "protocols/sip/mbms.h"
#include "protocols/sip/uri.h"

enum {
	SILENCE_MS = 24 * 3600 * 1000, /* after which a handset is taken to be gone */
	STREAMS_BYTES_MAX = 2048,      /* of an answer, which repeats parts of the offer */
};

struct join {
	struct sip_dialog dialog;
	char channel[CONFIG_NAME_MAX + 1];
	struct flute_session session; /* as the handset knows it */
	struct buf streams;	      /* of our last answer */
	uint64_t sdp_id;
	uint64_t sdp_version;
};

/* What an offer is granted. */
struct grant {
	const struct channel_conf *channel;
	struct buf streams;
};

static const struct channel_conf *flute_channel(const struct channel_conf *channel)
{
	return channel && channel->flute_link ? channel : NULL;
}

static int refuse(struct why *why, int status, const char *cause)
{
	why_set(why, 0, "%s", cause);
	return status;
}

/* 0, or the status that refuses the offer. */
static int write_streams(struct grant *grant, const struct sip_link *sip, const struct sdp *offer,
			 const struct sdp_media *stream, struct why *why)
{
	const struct gateway *gateway = sip->link.gateway;
	struct buf fdt = { 0 }, repair = { 0 }, reports = { 0 };
	channel_url(&fdt, gateway, grant->channel, CHANNEL_URL_FDT);
	channel_url(&repair, gateway, grant->channel, CHANNEL_URL_REPAIR);
	channel_url(&reports, gateway, grant->channel, CHANNEL_URL_REPORTS);
	struct endpoint http = { 0 };
	int status = url_endpoint(&http, buf_string(&repair), NULL)
			     ? refuse(why, 503, "the gateway has no http listener")
			     : 0;
	struct mbms_addresses addresses = {
		.fdt = buf_string(&fdt),
		.repair = buf_string(&repair),
		.reports = buf_string(&reports),
		.reports_by_sip = sip->link.conf->download_reports == LINK_REPORTS_SIP,
		.http_host = http.host,
		.http_port = http.port,
		.http_tls = mime_starts_with(buf_bytes(&repair), "https:"),
	};
	mbms_write_answer(&grant->streams, offer, stream, &addresses);
	if (!status && mime_equal(stream->proto, "TCP/TLS") && !addresses.http_tls)
		status = refuse(why, 488, "repair is not offered over TLS");
	if (!status && grant->streams.len > STREAMS_BYTES_MAX)
		status = refuse(why, 488, "the lines of the offer are too long");
	buf_free(&fdt);
	buf_free(&repair);
	buf_free(&reports);
	return status;
}

/* `joined` is the channel that the dialog has so far, or NULL. Returns as write_streams(). */
static int judge_offer(struct grant *grant, const struct sip_link *sip,
		       const struct sip_message *request, const struct sip_user_names *user,
		       const char *joined, struct why *why)
{
	const struct config *config = sip->link.gateway->config;
	struct sdp offer;
	if (!request->body.len)
		return refuse(why, 488, "the INVITE has no offer");
	if (!mime_equal(mime_type(sip_header(request, "Content-Type")), SDP_TYPE))
		return refuse(why, 415, "the offer must be " SDP_TYPE);
	if (sdp_decode(&offer, request->body, why))
		return 400;
	const struct sdp_media *repair = joined ? mbms_repair_stream(&offer) : NULL;
	const struct sdp_media *stream = repair ? repair : mbms_flute_stream(&offer);
	if (!stream)
		return refuse(why, 488, "the offer has no FLUTE/UDP stream");

	struct bytes service = sdp_attribute(&offer, stream, "mbms_download_service");
	if (joined && (repair || !service.len))
		service = bytes_of_string(joined);
	grant->channel = service.len ? flute_channel(channel_find(config, service)) : NULL;
	if (!grant->channel || !sip_user_may_receive(user, config, grant->channel))
		return refuse(why, 403, "mbms_download_service names no channel that you may join");
	struct flute_session session = channel_session(grant->channel);
	if (!repair && !mbms_offers_session(&offer, stream, &session))
		return refuse(why, 403, "the address, port, TSI or source is not the channel's");
	return write_streams(grant, sip, &offer, stream, why);
}

static void answer(struct join *join, struct sip_server *server)
{
	struct buf sdp = { 0 };
	sdp_add_head(&sdp, join->dialog.sip->host, join->sdp_id, join->sdp_version);
	buf_add(&sdp, buf_bytes(&join->streams));
	struct sip_reply reply = {
		.headers = bytes_of_string(SIP_ALLOW),
		.content_type = SDP_TYPE,
		.body = buf_bytes(&sdp),
	};
	sip_dialog_accept(&join->dialog, server, reply);
	buf_free(&sdp);
}

static void adopt(struct join *join, const struct grant *grant)
{
	bytes_to_string(join->channel, sizeof(join->channel),
			bytes_of_string(grant->channel->name));
	join->session = channel_session(grant->channel);
	join->sdp_version += !bytes_equal(buf_bytes(&join->streams), buf_bytes(&grant->streams));
	join->streams.len = 0;
	buf_add(&join->streams, buf_bytes(&grant->streams));
}

static struct join *join_of(struct sip_dialog *dialog)
{
	return CONTAINER_OF(dialog, struct join, dialog);
}

/* Without a BYE, so that the handset goes on receiving while this node restarts. */
static void forget(struct sip_dialog *dialog)
{
	struct join *join = join_of(dialog);
	sip_dialog_close(dialog);
	buf_free(&join->streams);
	free(join);
}

static void hang_up(struct sip_dialog *dialog)
{
	sip_dialog_hang_up(dialog);
	forget(dialog);
}

/* A refusal leaves the join as it was. */
static void take_reinvite(struct join *join, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	struct grant grant = { 0 };
	struct why why;
	int status = request->body.len ? judge_offer(&grant, join->dialog.sip, request,
						     &join->dialog.user->names, join->channel, &why)
				       : 0;
	if (status) {
		sip_refuse(server, status, why.text);
	} else {
		if (grant.channel)
			adopt(join, &grant);
		answer(join, server);
	}
	buf_free(&grant.streams);
}

static void take_report(struct join *join, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	struct why why;
	int err = 0;
	if (request->body.len)
		err = channel_take_report(join->dialog.sip->link.gateway,
					  sip_header(request, "Content-Type"), request->body,
					  bytes_of_string(join->dialog.user->names.identity), &why);
	if (err)
		sip_refuse(server, err == -EAGAIN ? 503 : err == -EMSGSIZE ? 413 : 400, why.text);
	else
		sip_respond(server, &(struct sip_reply){ .status = 200 });
}

static void on_request(struct sip_dialog *dialog, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	sip_dialog_expire_in(dialog, SILENCE_MS);
	if (sip_is(request, "INVITE")) {
		take_reinvite(join_of(dialog), server);
	} else if (sip_is(request, "INFO")) {
		take_report(join_of(dialog), server);
	} else if (sip_is(request, "BYE")) {
		sip_respond(server, &(struct sip_reply){ .status = 200 });
		forget(dialog);
	} else {
		sip_refuse(server, 403, "a join takes only INVITE, INFO and BYE");
	}
}

static bool is_same_session(const struct flute_session *a, const struct flute_session *b)
{
	return a->port == b->port && a->tsi == b->tsi && !strcmp(a->source, b->source) &&
	       !strcmp(a->destination, b->destination);
}

/* A join ends when its channel goes, moves, or no longer admits the user. */
static void on_review(struct sip_dialog *dialog)
{
	const struct config *config = dialog->sip->link.gateway->config;
	struct join *join = join_of(dialog);
	const struct channel_conf *channel =
		flute_channel(config_channel(config, bytes_of_string(join->channel)));
	struct flute_session now = channel ? channel_session(channel) : join->session;
	if (!channel || !sip_user_may_receive(&dialog->user->names, config, channel) ||
	    !is_same_session(&now, &join->session))
		hang_up(dialog);
}

static void admit(struct sip_link *sip, struct sip_server *server, const struct grant *grant)
{
	static const struct sip_dialog_ops ops = { on_request, hang_up, on_review, forget };
	struct join *join = xcalloc(1, sizeof(*join));
	if (!sip_dialog_admit(&join->dialog, sip, &ops, server)) {
		free(join);
		return;
	}
	join->sdp_id = (uint64_t)clock_wall_ms();
	adopt(join, grant);
	sip_dialog_expire_in(&join->dialog, SILENCE_MS);
	answer(join, server);
}

static void take_invite(struct sip_link *sip, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	struct sip_user_names user;
	struct grant grant = { 0 };
	struct why why;
	sip_user_of(&user, sip, request);
	int status = judge_offer(&grant, sip, request, &user, NULL, &why);
	if (status)
		sip_refuse(server, status, why.text);
	else
		admit(sip, server, &grant);
	buf_free(&grant.streams);
}

static bool take_options(struct sip_link *sip, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	const struct config *config = sip->link.gateway->config;
	struct sip_uri to, own;
	if (sip_uri_parse(&to, sip_uri_of(sip_header(request, "To")), NULL) ||
	    (!sip_uri_parse(&own, bytes_of_string(sip->link.conf->identity), NULL) &&
	     !strcmp(own.aor, to.aor)))
		return false;
	const struct channel_conf *channel =
		flute_channel(channel_find(config, bytes_of_string(to.user)));
	if (!channel)
		return false;

	struct sip_user_names user;
	sip_user_of(&user, sip, request);
	if (!sip_user_may_receive(&user, config, channel)) {
		sip_refuse(server, 403, "you may not join this channel");
		return true;
	}
	struct buf type = { 0 }, body = { 0 };
	channel_write_announcement(&body, &type, sip->link.gateway, channel);
	sip_respond(server, &(struct sip_reply){ .status = 200,
						 .headers = bytes_of_string(SIP_ALLOW),
						 .content_type = buf_string(&type),
						 .body = buf_bytes(&body) });
	buf_free(&type);
	buf_free(&body);
	return true;
}

bool sip_download_take(struct sip_link *sip, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	if (!sip_is(request, "INVITE"))
		return sip_is(request, "OPTIONS") && take_options(sip, server);
	take_invite(sip, server);
	return true;
}
