/* A channel's bearers, its receivers, and the documents that describe its FLUTE session. */
#include "gw/channel/channel.h"

#include <stdlib.h>
#include <strings.h>

#include "base/secret.h"
#include "gw/channel/channels.h"
#include "gw/handset/handsets.h"
#include "gw/net/datagram.h"
#include "gw/net/http_form.h"
#include "protocols/sip/uri.h"
#include "routing/number.h"

const char *channel_bearer_name(enum channel_bearer bearer)
{
	static const char *const names[BEARERS] = { "CBS", "MBMS", "BCAST" };
	return names[bearer];
}

bool channel_has_bearer(const struct channel_conf *channel, enum channel_bearer bearer)
{
	if (bearer == BEARER_CBS)
		return channel->message_id != CHANNEL_NO_CBS;
	return channel->flute_link && string_list_has(&channel->flute_link->bearers,
						      bytes_of_string(channel_bearer_name(bearer)));
}

const struct channel_conf *channel_find(const struct config *config, struct bytes id)
{
	for (size_t i = 0; i < config->channel_count; i++) {
		const struct channel_conf *channel = &config->channels[i];
		if (bytes_equal(id, bytes_of_string(channel->base_uri)) ||
		    bytes_equal(id, bytes_of_string(channel->uri)))
			return channel;
	}
	return config_channel(config, id);
}

/* `number` has no digits if the user is not one. */
static bool is_receiver(const char *entry, const struct sip_uri *uri, const struct number *number)
{
	if (!sip_has_scheme(bytes_of_string(entry))) {
		struct bytes prefix = number_prefix_digits(entry);
		return *number->digits &&
		       !strncmp(number->digits, (const char *)prefix.ptr, prefix.len);
	}
	const char *user = strchr(entry, ':') + 1, *at = strrchr(entry, '@');
	struct bytes name = bytes_of(user, (size_t)(at - user));
	return *uri->host && !strcasecmp(at + 1, uri->host) &&
	       (bytes_equal(name, bytes_of_string("*")) ||
		bytes_equal(name, bytes_of_string(uri->user)));
}

bool channel_may_receive(const struct config *config, const struct channel_conf *channel,
			 struct bytes identity)
{
	struct sip_uri uri;
	struct number number;
	if (channel_is_open(channel))
		return true;
	if (!identity.len || sip_uri_parse(&uri, identity, NULL))
		return false;
	if (number_parse(&number, bytes_of_string(uri.user), false, config->node.country_code,
			 NULL))
		number.digits[0] = '\0';
	for (size_t i = 0; i < channel->receivers.count; i++)
		if (is_receiver(channel->receivers.items[i], &uri, &number))
			return true;
	return false;
}

struct flute_session channel_session(const struct channel_conf *channel)
{
	const struct link_conf *link = channel->flute_link;
	struct address source, destination;
	datagram_address(&destination,
			 link->announced_address ? link->announced_address : link->address);
	struct flute_session session = {
		.port = address_port(&destination),
		.tsi = (uint16_t)link->tsi,
		.ttl = datagram_is_multicast(&destination) ? (unsigned)link->multicast_ttl : 0,
		.bits_per_second = (unsigned)link->bits_per_second,
		.tmgi = link->tmgi ? strtoull(link->tmgi, NULL, 16) : 0,
	};
	datagram_source(&source, link->address, link->source_address);
	datagram_host(&source, session.source);
	datagram_host(&destination, session.destination);
	return session;
}

const struct channel_conf *channel_of_segment(const struct gateway *gateway, const char *segment)
{
	const char *end = strchrnul(segment, ':'), *given = end + (*end == ':');
	const struct channel_conf *channel =
		config_channel(gateway->config, bytes_of(segment, (size_t)(end - segment)));
	if (!channel || !channel->flute_link)
		return NULL;
	if (channel_is_open(channel))
		return channel;
	struct buf key = { 0 };
	channels_add_key(&key, gateway->channels, channel);
	bool fits = secret_matches(bytes_of_string(given), buf_string(&key));
	buf_free(&key);
	return fits ? channel : NULL;
}

static void add_segment(struct buf *out, const struct gateway *gateway,
			const struct channel_conf *channel)
{
	buf_add_u8(out, '/');
	percent_encode(out, bytes_of_string(channel->name));
	if (channel_is_open(channel))
		return;
	buf_add_u8(out, ':');
	channels_add_key(out, gateway->channels, channel);
}

void channel_url(struct buf *out, const struct gateway *gateway, const struct channel_conf *channel,
		 enum channel_url which)
{
	static const char *const paths[] = {
		[CHANNEL_URL_ALL] = "/push/channels",
		[CHANNEL_URL_REPAIR] = "/push/repair",
		[CHANNEL_URL_REPORTS] = "/push/reports",
		[CHANNEL_URL_ANNOUNCEMENT] = "",
		[CHANNEL_URL_USD] = "/usd",
		[CHANNEL_URL_SDP] = "/sdp",
		[CHANNEL_URL_PROCEDURES] = "/procedures",
		[CHANNEL_URL_FDT] = "/fdt",
	};
	handset_base_url(gateway->config, out);
	if (which >= CHANNEL_URL_ANNOUNCEMENT) {
		buf_add_string(out, paths[CHANNEL_URL_ALL]);
		add_segment(out, gateway, channel);
	}
	buf_add_string(out, paths[which]);
	if (which == CHANNEL_URL_REPAIR && channel && !channel_is_open(channel))
		add_segment(out, gateway, channel);
}

void channel_write_sdp(struct buf *out, const struct channel_conf *channel)
{
	struct flute_session session = channel_session(channel);
	flute_write_sdp(out, &session, channel->name);
}

void channel_write_procedures(struct buf *out, const struct gateway *gateway,
			      const struct channel_conf *channel)
{
	struct buf repair = { 0 }, reports = { 0 };
	channel_url(&repair, gateway, channel, CHANNEL_URL_REPAIR);
	channel_url(&reports, gateway, channel, CHANNEL_URL_REPORTS);
	flute_write_procedures(out, buf_string(&repair),
			       channel->report_seconds ? buf_string(&reports) : NULL,
			       (unsigned)channel->report_seconds);
	buf_free(&repair);
	buf_free(&reports);
}

static void write_service(struct buf *out, const struct gateway *gateway,
			  const struct channel_conf *channel)
{
	struct buf sdp = { 0 }, procedures = { 0 };
	channel_url(&sdp, gateway, channel, CHANNEL_URL_SDP);
	channel_url(&procedures, gateway, channel, CHANNEL_URL_PROCEDURES);
	flute_write_service(out,
			    &(struct flute_service){ channel->base_uri, channel->name,
						     buf_string(&sdp), buf_string(&procedures) });
	buf_free(&sdp);
	buf_free(&procedures);
}

void channel_write_usd(struct buf *out, const struct gateway *gateway,
		       const struct channel_conf *channel)
{
	const struct config *config = gateway->config;
	flute_open_bundle(out);
	for (size_t i = 0; !channel && i < config->channel_count; i++)
		if (config->channels[i].flute_link && channel_is_open(&config->channels[i]))
			write_service(out, gateway, &config->channels[i]);
	if (channel)
		write_service(out, gateway, channel);
	flute_close_bundle(out);
}

static void write_sdp(struct buf *out, const struct gateway *gateway,
		      const struct channel_conf *channel)
{
	channel_write_sdp(out, channel);
}

const struct channel_document channel_documents[CHANNEL_DOCUMENTS] = {
	{ CHANNEL_URL_SDP, "application/sdp", write_sdp },
	{ CHANNEL_URL_USD, FLUTE_USD_TYPE, channel_write_usd },
	{ CHANNEL_URL_PROCEDURES, FLUTE_PROCEDURES_TYPE, channel_write_procedures },
};

void channel_write_announcement(struct buf *out, struct buf *content_type,
				const struct gateway *gateway, const struct channel_conf *channel)
{
	struct flute_fragment fragments[CHANNEL_DOCUMENTS];
	struct buf urls[CHANNEL_DOCUMENTS] = { 0 }, texts[CHANNEL_DOCUMENTS] = { 0 };
	for (size_t i = 0; i < CHANNEL_DOCUMENTS; i++) {
		channel_url(&urls[i], gateway, channel, channel_documents[i].url);
		channel_documents[i].write(&texts[i], gateway, channel);
		fragments[i] =
			(struct flute_fragment){ buf_string(&urls[i]), channel_documents[i].type,
						 buf_bytes(&texts[i]) };
	}
	flute_write_announcement(out, content_type, fragments, ARRAY_SIZE(fragments));
	for (size_t i = 0; i < CHANNEL_DOCUMENTS; i++) {
		buf_free(&urls[i]);
		buf_free(&texts[i]);
	}
}
