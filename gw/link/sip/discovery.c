/* Subscriptions to the list of channels. One NOTIFY of each is on its way at a time. */
#include "gw/link/sip/discovery.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/arena.h"
#include "base/clock.h"
#include "gw/channel/channel.h"
#include "gw/link/sip/dialog.h"
#include "protocols/mime/header.h"
#include "protocols/sip/mbms.h"

#define EVENT "ua-profile"
#define APPLICATION "ims-pss-mbms-service-discovery"

enum {
	EXPIRES_MAX_SECONDS = 86400, /* also the default (RFC 6080, 6.4) */
};

struct subscription {
	struct sip_dialog dialog;
	char event_id[64];
	int64_t ends_ms;
	uint32_t digest; /* of the channels as it was last told of them */
	uint8_t version;
	struct sip_client *notifying;
	bool owed; /* another NOTIFY, after that one */
};

static uint32_t digest_of(const struct subscription *subscription)
{
	const struct gateway *gateway = subscription->dialog.sip->link.gateway;
	const struct config *config = gateway->config;
	struct buf text = { 0 };
	channel_url(&text, gateway, NULL, CHANNEL_URL_ALL);
	for (size_t i = 0; i < config->channel_count; i++) {
		const struct channel_conf *channel = &config->channels[i];
		if (!sip_user_may_receive(&subscription->dialog.user->names, config, channel))
			continue;
		buf_printf(&text, "\n%s %s %d %d ", channel->name, channel->uri,
			   channel->message_id, channel_is_open(channel));
		if (channel->flute_link) {
			channel_write_sdp(&text, channel);
			channel_write_procedures(&text, gateway, channel);
		}
	}
	uint32_t digest = bytes_hash(buf_bytes(&text));
	buf_free(&text);
	return digest;
}

/* A handset only compares versions. Taken from the digest, they agree between nodes and starts. */
static bool catch_up(struct subscription *subscription)
{
	uint32_t digest = digest_of(subscription);
	if (digest == subscription->digest)
		return false;
	uint8_t version = (uint8_t)(digest >> 24);
	bool same = subscription->digest && version == subscription->version;
	subscription->version = (uint8_t)(version + same);
	subscription->digest = digest;
	return true;
}

/* One document describes the open channels, and each closed one has its own. */
static void write_body(struct buf *out, const struct subscription *subscription)
{
	const struct gateway *gateway = subscription->dialog.sip->link.gateway;
	const struct config *config = gateway->config;
	struct arena arena = { 0 };
	struct string_list urls = {
		arena_alloc(&arena, config->channel_count + 1, sizeof(char *)),
		0,
	};
	struct buf url = { 0 };
	channel_url(&url, gateway, NULL, CHANNEL_URL_ALL);
	urls.items[urls.count++] = arena_copy(&arena, buf_bytes(&url));
	for (size_t i = 0; i < config->channel_count; i++) {
		const struct channel_conf *channel = &config->channels[i];
		if (!channel->flute_link || channel_is_open(channel) ||
		    !sip_user_may_receive(&subscription->dialog.user->names, config, channel))
			continue;
		url.len = 0;
		channel_url(&url, gateway, channel, CHANNEL_URL_USD);
		urls.items[urls.count++] = arena_copy(&arena, buf_bytes(&url));
	}
	mbms_write_discovery(out, subscription->dialog.sip->link.conf->domain,
			     subscription->version, &urls);
	buf_free(&url);
	arena_free(&arena);
}

static struct sip_client *send_notify(struct subscription *subscription, const char *state,
				      sip_response_fn *fn)
{
	struct buf headers = { 0 }, body = { 0 };
	buf_printf(&headers,
		   "Contact: <%s>\r\nEvent: " EVENT "%s%s;effective-by=0\r\n"
		   "Subscription-State: %s\r\n",
		   subscription->dialog.sip->contact, *subscription->event_id ? ";id=" : "",
		   subscription->event_id, state);
	write_body(&body, subscription);
	struct sip_request request = {
		.method = "NOTIFY",
		.headers = buf_bytes(&headers),
		.content_type = MBMS_DISCOVERY_TYPE,
		.body = buf_bytes(&body),
	};
	struct sip_client *client =
		sip_dialog_send(&subscription->dialog, request, fn, subscription);
	buf_free(&headers);
	buf_free(&body);
	return client;
}

/* state is that of the last NOTIFY, or NULL for none. */
static void end(struct subscription *subscription, const char *state)
{
	sip_forget(subscription->notifying);
	if (state)
		send_notify(subscription, state, NULL);
	sip_dialog_close(&subscription->dialog);
	free(subscription);
}

static void notify(struct subscription *subscription);

static void on_notified(void *user, int status, const struct sip_message *response)
{
	struct subscription *subscription = user;
	subscription->notifying = NULL;
	sip_dialog_note_response(&subscription->dialog, response);
	if (status >= 300)
		end(subscription, NULL);
	else if (subscription->owed)
		notify(subscription);
}

static void notify(struct subscription *subscription)
{
	subscription->owed = subscription->notifying;
	if (subscription->owed)
		return;
	struct buf state = { 0 };
	buf_printf(&state, "active;expires=%" PRId64,
		   MAX(1, (subscription->ends_ms - clock_steady_ms() + 999) / 1000));
	subscription->notifying = send_notify(subscription, buf_string(&state), on_notified);
	buf_free(&state);
}

static void grant(struct subscription *subscription, struct sip_server *server)
{
	struct bytes asked = sip_header(sip_server_request(server), "Expires");
	int64_t seconds = MIN(sip_number(asked, EXPIRES_MAX_SECONDS), EXPIRES_MAX_SECONDS);
	struct buf expires = { 0 };
	buf_printf(&expires, "Expires: %" PRId64 "\r\n", seconds);
	sip_dialog_accept(&subscription->dialog, server,
			  (struct sip_reply){ .headers = buf_bytes(&expires) });
	buf_free(&expires);
	catch_up(subscription);
	if (!seconds) {
		end(subscription, "terminated;reason=timeout");
		return;
	}
	subscription->ends_ms = clock_steady_ms() + seconds * 1000;
	sip_dialog_expire_in(&subscription->dialog, seconds * 1000);
	notify(subscription);
}

/* False if it has refused the SUBSCRIBE. */
static bool check_event(struct sip_server *server)
{
	struct bytes event = sip_header(sip_server_request(server), "Event");
	if (!event.len || !mime_equal(mime_type(event), EVENT)) {
		struct bytes allowed = bytes_of_string("Allow-Events: " EVENT "\r\n");
		sip_respond(server, &(struct sip_reply){ .status = 489, .headers = allowed });
		return false;
	}
	struct bytes type = mime_parameter(event, "profile-type");
	struct bytes ids = mime_parameter(event, "appids");
	if ((type.len && !mime_equal(type, "application")) ||
	    (ids.len && !memmem(ids.ptr, ids.len, APPLICATION, strlen(APPLICATION)))) {
		sip_refuse(server, 404, "the only profile is that of the application " APPLICATION);
		return false;
	}
	return true;
}

static struct subscription *subscription_of(struct sip_dialog *dialog)
{
	return CONTAINER_OF(dialog, struct subscription, dialog);
}

static void on_request(struct sip_dialog *dialog, struct sip_server *server)
{
	if (!sip_is(sip_server_request(server), "SUBSCRIBE"))
		sip_refuse(server, 481, "this dialog holds only a subscription");
	else if (check_event(server))
		grant(subscription_of(dialog), server);
}

static void on_expired(struct sip_dialog *dialog)
{
	end(subscription_of(dialog), "terminated;reason=timeout");
}

static void on_review(struct sip_dialog *dialog)
{
	if (catch_up(subscription_of(dialog)))
		notify(subscription_of(dialog));
}

static void on_stop(struct sip_dialog *dialog)
{
	end(subscription_of(dialog), "terminated;reason=probation;retry-after=30");
}

bool sip_discovery_take(struct sip_link *sip, struct sip_server *server)
{
	static const struct sip_dialog_ops ops = { on_request, on_expired, on_review, on_stop };
	const struct sip_message *request = sip_server_request(server);
	if (!sip_is(request, "SUBSCRIBE"))
		return false;
	if (!check_event(server))
		return true;
	struct subscription *subscription = xcalloc(1, sizeof(*subscription));
	struct bytes id = mime_parameter(sip_header(request, "Event"), "id");
	if (mime_is_token(id))
		bytes_to_string(subscription->event_id, sizeof(subscription->event_id), id);
	if (sip_dialog_admit(&subscription->dialog, sip, &ops, server))
		grant(subscription, server);
	else
		free(subscription);
	return true;
}
