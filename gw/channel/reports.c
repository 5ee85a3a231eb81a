/* Reception reports, by HTTP and by SIP. */
#include "gw/channel/reports.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/arena.h"
#include "base/vector.h"
#include "gw/channel/channels.h"
#include "gw/channel/transfer.h"
#include "gw/net/datagram.h"
#include "protocols/flute/report.h"
#include "protocols/pap/address.h"
#include "protocols/sip/uri.h"
#include "routing/number.h"

enum {
	IN_FLIGHT_MAX = 256,
	CLIENT_MAX = 64,
};

struct report {
	const struct config *config;
	const char *identity;	    /* stands for any clientId; or NULL */
	const struct address *peer; /* stands for none; or NULL */
	struct arena memory;
	VECTOR(struct reception) receptions;
};

static struct bytes keep(struct report *report, struct bytes text)
{
	return bytes_of(arena_copy(&report->memory, text), text.len);
}

static bool read_number(struct number *number, const struct config *config, const char *client)
{
	struct sip_uri uri;
	if (!sip_uri_parse(&uri, bytes_of_string(client), NULL)) {
		if (!uri.is_phone && *uri.user != '+')
			return false;
		client = uri.user;
	}
	return number_is_numeric(bytes_of_string(client)) &&
	       !number_parse(number, bytes_of_string(client), false, config->node.country_code,
			     NULL);
}

/* As a PAP address without its gateway. Nothing is appended for a receiver without a name. */
static void name_receiver(struct buf *out, const struct report *report, const char *client)
{
	char text[INET6_ADDRSTRLEN];
	struct number number;
	if (client && read_number(&number, report->config, client)) {
		snprintf(text, sizeof(text), "%s%s", number.international ? "+" : "",
			 number.digits);
		pap_address_write(out, PAP_PLMN, text);
	} else if (client && strlen(client) <= CLIENT_MAX) {
		pap_address_write(out, PAP_USER, client);
	} else if (report->peer) {
		datagram_host(report->peer, text);
		pap_address_write(out, strchr(text, ':') ? PAP_IPV6 : PAP_IPV4, text);
	}
}

static void add_reception(void *arg, const struct flute_reception *said)
{
	struct report *report = arg;
	struct buf name = { 0 };
	name_receiver(&name, report, report->identity ? report->identity : said->client);
	if (name.len)
		VECTOR_ADD(&report->receptions,
			   (struct reception){
				   keep(report, bytes_of_string(said->location)),
				   keep(report, bytes_of_string(said->md5 ? said->md5 : "")),
				   keep(report, buf_bytes(&name)),
				   said->success,
			   });
	buf_free(&name);
}

struct storing {
	struct channel_stats *stats;
	struct completion done;
};

static void on_stored(const struct completion *done, int err)
{
	struct storing *storing = done->owner;
	storing->stats->reports_in_flight--;
	storing->stats->reports += !err;
	if (storing->done.fn)
		complete(&storing->done, err);
	free(storing);
}

static int take(struct gateway *gateway, struct report *report, struct bytes content_type,
		struct bytes body, struct completion done, struct why *why)
{
	struct storing storing = { channels_stats(gateway->channels), done };
	report->config = gateway->config;
	if (body.len > CHANNEL_REPORT_BYTES_MAX)
		return why_set(why, -EMSGSIZE, "a report may have at most %d bytes",
			       CHANNEL_REPORT_BYTES_MAX);
	if (!core_available(gateway->core, NULL) ||
	    storing.stats->reports_in_flight == IN_FLIGHT_MAX)
		return why_set(why, -EAGAIN, "reports cannot be stored now");
	int err = flute_report_read(content_type, body, add_reception, report, why);
	if (!err) {
		struct completion stored = { .fn = on_stored,
					     .owner = xmemdup(&storing, sizeof(storing)) };
		storing.stats->reports_in_flight++;
		store_receptions_add(gateway->core->store, report->receptions.items,
				     report->receptions.count, gateway->config->push.max_recipients,
				     stored);
	}
	arena_free(&report->memory);
	free(report->receptions.items);
	return err;
}

int channel_take_report(struct gateway *gateway, struct bytes content_type, struct bytes body,
			struct bytes identity, struct why *why)
{
	char text[SIP_URI_MAX + 1];
	bytes_to_string(text, sizeof(text), identity);
	struct report report = { .identity = *text ? text : NULL };
	return take(gateway, &report, content_type, body, (struct completion){ 0 }, why);
}

int channel_store_report(struct gateway *gateway, struct bytes content_type, struct bytes body,
			 const struct address *peer, struct completion done, struct why *why)
{
	return take(gateway, &(struct report){ .peer = peer }, content_type, body, done, why);
}
