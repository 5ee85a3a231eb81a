/* The list of sections, and the checks that several of them use. */
#include "gw/config/settings.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/utf8.h"
#include "gw/net/url.h"
#include "routing/number.h"

const struct section *const sections[SECTION_COUNT] = {
	[SECTION_NODE] = &node_section,		[SECTION_STORE] = &store_section,
	[SECTION_LISTEN] = &listen_section,	[SECTION_ACCOUNT] = &account_section,
	[SECTION_LINK] = &link_section,		[SECTION_ROUTING] = &routing_section,
	[SECTION_TLV] = &tlv_section,		[SECTION_ROUTE] = &route_section,
	[SECTION_SCREEN] = &screen_section,	[SECTION_PUSH] = &push_section,
	[SECTION_DEVICE] = &device_section,	[SECTION_TARIFF_RULE] = &tariff_rule_section,
	[SECTION_BILLING] = &billing_section,	[SECTION_TARIFF] = &tariff_section,
	[SECTION_ALIAS] = &alias_section,	[SECTION_AREA] = &area_section,
	[SECTION_CHANNEL] = &channel_section,	[SECTION_BROADCAST] = &broadcast_section,
	[SECTION_CAP_RULE] = &cap_rule_section, [SECTION_USER] = &user_section,
};

const char *const setting_truths[] = { "false", "true", "no", "yes", "off", "on", NULL };
const char *const alphabet_choices[] = { "gsm", "gsm_packed", "ascii", "latin1", NULL };
const char *const long_message_choices[] = { "udh", "sar", "payload", NULL };

bool setting_is_digits(const char *text, size_t min, size_t max)
{
	size_t len = strspn(text, "0123456789");
	return !text[len] && len >= min && len <= max;
}

int check_gateway_code(const char *text, struct why *why)
{
	return setting_is_digits(text, 6, 6) ? 0 : why_set(why, -EINVAL, "must be six digits");
}

int check_name(const char *text, struct why *why)
{
	struct bytes name = bytes_of_string(text);
	bool good = name.len && name.len <= CONFIG_NAME_MAX && strcmp(text, "*") != 0 &&
		    utf8_is_valid(name);
	for (size_t i = 0; i < name.len; i++)
		good &= name.ptr[i] > ' ' && !strchr("{}/:\x7f", name.ptr[i]);
	if (!good)
		return why_set(
			why, -EINVAL,
			"a name is 1 to %d bytes without spaces or any of {}/:, and is not *",
			CONFIG_NAME_MAX);
	return 0;
}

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

int check_service_code(const char *text, struct why *why)
{
	if (strchr(text, '*') && text[1])
		return why_set(why, -EINVAL, "this is a prefix already: leave the * out");
	if (strchr(text, ','))
		return why_set(why, -EINVAL, "put each one in quotes of its own");
	return number_check_sender(bytes_of_string(text), why);
}

long long setting_number(const char *text, char **end)
{
	return strtoll(text, end, strncasecmp(text, "0x", 2) ? 10 : 16);
}

int setting_find_word(const char *const *words, const char *text)
{
	for (int i = 0; words && words[i]; i++)
		if (*words[i] && !strcasecmp(words[i], text))
			return i;
	return -1;
}

bool section_same_name(enum section_id section, const char *a, const char *b)
{
	return !(sections[section]->names_ignore_case ? strcasecmp : strcmp)(a, b);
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
