/* The settings of push channels. */
#include <ctype.h>
#include <errno.h>
#include <strings.h>

#include "base/percent.h"
#include "gw/config/build.h"
#include "protocols/cbs/ident.h"
#include "routing/number.h"

#define APPLICATION_PARAMETER "push-app-id="

/* It stands in SDP, FDT and header lines as it is. */
static int check_uri(const char *text, struct why *why)
{
	for (const char *c = text; *c; c++)
		if (!isgraph((unsigned char)*c) || strchr("\"#<>@\\", *c))
			return why_set(why, -EINVAL,
				       "write a space, \"#<>@\\ and all that is not ASCII as %%XX");
	const char *query = strchr(text, '?');
	size_t lead = strlen(APPLICATION_PARAMETER);
	if (query && (strncasecmp(query + 1, APPLICATION_PARAMETER, lead) != 0 ||
		      !query[1 + lead] || strchr(query, '&')))
		return why_set(why, -EINVAL, "its only query may be ?" APPLICATION_PARAMETER "ID");
	return check_http_url(text, why);
}

static int check_receiver(const char *text, struct why *why)
{
	if (!strncasecmp(text, "sip:", 4) && strchr(text, '@'))
		return 0;
	if (number_check_prefix(text, NULL))
		return why_set(why, -EINVAL,
			       "must be a number's prefix, sip:USER@DOMAIN or sip:*@DOMAIN");
	return 0;
}

static const struct setting channel_settings[] = {
	{ FIELD(channel_conf, uri, TEXT), .required = true, .max = CHANNEL_URI_MAX,
	  .check = check_uri,
	  .doc = "The http URI that names it to handsets. `?push-app-id=ID` ties it to a push "
		 "application." },
	{ FIELD(channel_conf, accounts, TEXT), .list = true, .required = true,
	  .names = &account_section, .doc = "The accounts that may publish on it." },
	{ FIELD(channel_conf, flute_link, REFERENCE), .names = &link_section,
	  .doc = "The `flute` link that carries its files." },
	{ FIELD(channel_conf, message_id, INT), .max = UINT16_MAX,
	  .doc = "The cell broadcast identifier that carries its small pushes." },
	{ FIELD(channel_conf, areas, TEXT), .list = true, .names = &area_section,
	  .doc = "Where its cell broadcasts go. By default in the whole network." },
	{ FIELD(channel_conf, receivers, TEXT), .list = true, .check = check_receiver,
	  .doc = "Who may join it over SIP: prefixes of numbers with their country code, "
		 "`sip:USER@DOMAIN` or `sip:*@DOMAIN`. Without any the channel is open." },
	{ FIELD(channel_conf, gzip, BOOL), .fallback = "false",
	  .doc = "Whether a file is compressed, if that makes it smaller." },
	{ FIELD(channel_conf, carousel_seconds, INT), .fallback = "3600", .max = 90 * 86400,
	  .doc = "How long a file is repeated if its push names no expiry. 0 sends it once." },
	{ FIELD(channel_conf, repeat_seconds, INT), .fallback = "0", .max = 86400,
	  .doc = "The least time from the start of one round of a file to the start of the next." },
	{ FIELD(channel_conf, report_seconds, INT), .fallback = "30", .max = 86400,
	  .doc = "How long repair requests and reception reports are taken after a file has ended. "
		 "The PAP notification waits for that. With 0 it waits for no reports." },
};

static void split_uri(struct build *build, struct channel_conf *channel)
{
	const char *query = strchrnul(channel->uri, '?');
	struct buf text = { 0 };
	buf_add(&text, bytes_of(channel->uri, (size_t)(query - channel->uri)));
	while (text.len && text.ptr[text.len - 1] == '/')
		text.len--;
	channel->base_uri = build_copy(build, buf_string(&text));
	if (*query) {
		struct bytes id = bytes_of_string(query + 1 + strlen(APPLICATION_PARAMETER));
		text.len = 0;
		text.len = percent_decode(buf_reserve(&text, id.len), id);
		channel->application_id = build_copy(build, buf_string(&text));
	}
	buf_free(&text);
}

static void check_bearers(struct build *build, struct channel_conf *channel)
{
	struct why why;
	if (!build_has(build, "message_id"))
		channel->message_id = CHANNEL_NO_CBS;
	else if (cbs_id_check((uint16_t)channel->message_id, &why))
		build_error(build, "message_id", "message_id: %s", why.text);
	else if (cbs_id_is_warning((uint16_t)channel->message_id))
		build_error(build, "message_id", "message_id %d is for warnings, which are text",
			    channel->message_id);
	if (channel->message_id == CHANNEL_NO_CBS && !channel->flute_link)
		build_error(build, NULL, "it needs flute_link, message_id or both");
	if (channel->message_id == CHANNEL_NO_CBS && channel->areas.count)
		build_error(build, "areas", "areas needs message_id");
	if (channel->flute_link && channel->flute_link->type != LINK_TYPE_FLUTE)
		build_error(build, "flute_link", "link \"%s\" is not of type flute",
			    channel->flute_link->name);
}

/* A file's location must tell its channel. */
static bool is_within(const char *uri, const char *base)
{
	size_t len = strlen(base);
	return !strncmp(uri, base, len) && (!uri[len] || uri[len] == '/');
}

static void finish_channel(struct build *build, void *object)
{
	struct channel_conf *channel = object;
	split_uri(build, channel);
	check_bearers(build, channel);
	if (config_alias(build->config, bytes_of_string(channel->name)))
		build_error(build, NULL, "an alias has that name");
	for (const struct channel_conf *other = build->config->channels; other < channel; other++)
		if (is_within(other->base_uri, channel->base_uri) ||
		    is_within(channel->base_uri, other->base_uri))
			build_error(build, "uri", "it overlaps the uri of channel \"%s\"",
				    other->name);
}

const struct section channel_section = {
	"channel",
	"A push channel: a name, in any letter case, for all handsets that listen to its bearers.",
	SETTINGS(channel_settings),
	TITLED(struct channel_conf, channels, channel_count),
	.plural = "channels",
	.names_ignore_case = true,
	.finish = finish_channel,
};
