/* The list of sections, and the checks that several of them use. */
#include "gw/config/settings.h"

#include <errno.h>
#include <strings.h>

#include "gw/config/build.h"
#include "gw/net/url.h"
#include "routing/number.h"

const struct section *const sections[SECTION_COUNT] = {
	[SECTION_NODE] = &node_section,		[SECTION_STORE] = &store_section,
	[SECTION_LISTEN] = &listen_section,	[SECTION_ACCOUNT] = &account_section,
	[SECTION_LINK] = &link_section,		[SECTION_ROUTE] = &route_section,
	[SECTION_PUSH] = &push_section,		[SECTION_DEVICE] = &device_section,
	[SECTION_TARIFF] = &tariff_section,	[SECTION_ALIAS] = &alias_section,
	[SECTION_AREA] = &area_section,		[SECTION_BROADCAST] = &broadcast_section,
	[SECTION_CAP_RULE] = &cap_rule_section, [SECTION_USER] = &user_section,
};

const char *const alphabet_choices[] = { "gsm", "gsm_packed", "ascii", "latin1", NULL };
const char *const long_message_choices[] = { "udh", "sar", "payload", NULL };

int check_listen_address(const char *text, struct why *why)
{
	struct endpoint endpoint;
	return endpoint_parse(&endpoint, text, why);
}

int check_peer_address(const char *text, struct why *why)
{
	struct endpoint endpoint;
	int err = endpoint_parse(&endpoint, text, why);
	if (!err && !endpoint.port)
		return why_set(why, -EINVAL, "the port must be 1 to 65535");
	return err;
}

int check_http_url(const char *text, struct why *why)
{
	struct endpoint endpoint;
	return url_endpoint(&endpoint, text, why);
}

int check_token(const char *text, struct why *why)
{
	for (; *text; text++)
		if (*text <= ' ' || *text > '~')
			return why_set(why, -EINVAL, "a token is printable ASCII without spaces");
	return 0;
}

/* The digits of a prefix, which may be written with + or 00 before it and * after it. */
static struct bytes prefix_digits(const char *text)
{
	text += text[0] == '+' ? 1 : 2 * !strncmp(text, "00", 2);
	return bytes_of(text, strspn(text, "0123456789"));
}

int check_prefix(const char *text, struct why *why)
{
	struct bytes digits = prefix_digits(text);
	const char *rest = (const char *)digits.ptr + digits.len;
	if (digits.len > NUMBER_MAX || (strcmp(rest, "*") != 0 && (*rest || !digits.len)))
		return why_set(why, -EINVAL, "a prefix is up to %d digits, or *", NUMBER_MAX);
	return 0;
}

void build_prefixes(struct build *build, struct prefix_table *table,
		    const struct string_list *prefixes, const void *object)
{
	if (!prefixes->count)
		build_error(build, "prefixes", "prefixes is empty");
	for (size_t i = 0; i < prefixes->count; i++) {
		const void *other = prefix_add(table, prefix_digits(prefixes->items[i]), object);
		if (other && other != object)
			build_error(build, "prefixes", "%s \"%s\" has the prefix %s too",
				    sections[build->object->section]->name,
				    *(const char *const *)other, prefixes->items[i]);
	}
}

const struct setting *setting_find(const struct section *section, const char *name)
{
	for (size_t i = 0; i < section->setting_count; i++)
		if (!strcasecmp(section->settings[i].name, name))
			return &section->settings[i];
	return NULL;
}

void setting_list_choices(struct buf *out, const char *const *choices, const char *quote)
{
	for (size_t i = 0; choices[i]; i++) {
		if (!*choices[i])
			continue;
		if (i)
			buf_add_string(out, choices[i + 1] ? ", " : " or ");
		buf_printf(out, "%s%s%s", quote, choices[i], quote);
	}
}
