/* Invitations to register, and content referrals. */
#include "gw/handset/worded.h"

#include <ctype.h>
#include <errno.h>

#include "base/json_members.h"
#include "gw/channel/channel.h"
#include "gw/handset/handsets.h"
#include "gw/handset/register.h"
#include "gw/net/url.h"
#include "protocols/sip/mbms.h"
#include "protocols/wsp/sia.h"

enum {
	APPLICATIONS_MAX = 16,
	REFERRAL_MAX_BYTES = 640, /* it must be a MESSAGE, whose headers need the other half */
};

static const struct json_member register_members[] = {
	{ "url", MEMBER_STRING },
	{ "application_ids", MEMBER_STRINGS },
	{ NULL, 0 },
};

static const struct json_member referral_members[] = {
	{ "channel", MEMBER_STRING },
	{ "uri", MEMBER_STRING },
	{ "sender", MEMBER_STRING },
	{ "reason", MEMBER_STRING },
	{ NULL, 0 },
};

static const char *string_of(const json_t *object, const char *name)
{
	return json_string_value(json_member_of(object, name));
}

static int write_url(struct buf *url, const json_t *json, const struct config *config,
		     struct why *why)
{
	struct endpoint endpoint;
	if (string_of(json, "url")) {
		buf_add_string(url, string_of(json, "url"));
	} else {
		handset_base_url(config, url);
		buf_add_string(url, HANDSET_REGISTER_PATH);
	}
	if (url_endpoint(&endpoint, buf_string(url), NULL))
		return why_set(why, -EINVAL, "\"url\" must be a whole http or https URL");
	return 0;
}

static int write_invitation(struct buf *out, const json_t *json, const struct config *config,
			    struct why *why)
{
	const json_t *ids = json_member_of(json, "application_ids");
	const char *items[APPLICATIONS_MAX];
	struct string_list list = { items, json_is_string(ids) ? 1 : json_array_size(ids) };
	if (list.count > APPLICATIONS_MAX)
		return why_set(why, -EINVAL, "\"application_ids\" has more than %d entries",
			       APPLICATIONS_MAX);
	for (size_t i = 0; i < list.count; i++) {
		items[i] = json_string_value(json_is_string(ids) ? ids : json_array_get(ids, i));
		if (!*items[i])
			return why_set(why, -EINVAL, "an application id is empty");
	}
	struct buf url = { 0 };
	int err = write_url(&url, json, config, why);
	if (!err)
		err = sia_encode(out, buf_bytes(&url), &list, why);
	buf_free(&url);
	return err;
}

static bool is_uri(const char *text)
{
	for (const char *c = text; *c; c++)
		if ((uint8_t)*c <= ' ')
			return false;
	return isalpha((uint8_t)*text) && strchr(text, ':');
}

static int write_referral(struct buf *out, const json_t *json, const struct config *config,
			  struct why *why)
{
	const char *name = string_of(json, "channel"), *uri = string_of(json, "uri");
	if (!name == !uri)
		return why_set(why, -EINVAL, "a referral has either \"channel\" or \"uri\"");
	if (name) {
		const struct channel_conf *channel = channel_find(config, bytes_of_string(name));
		if (!channel || !channel->flute_link)
			return why_set(why, -EINVAL, "no channel \"%s\" has a FLUTE session", name);
		uri = channel->base_uri;
	}
	if (!is_uri(uri))
		return why_set(why, -EINVAL, "\"uri\" must be a whole URI");
	mbms_write_referral(out, uri, string_of(json, "sender"), string_of(json, "reason"));
	if (out->len > REFERRAL_MAX_BYTES)
		return why_set(why, -EINVAL, "the referral takes %zu bytes, and a MESSAGE holds %d",
			       out->len, REFERRAL_MAX_BYTES);
	return 0;
}

static const struct form {
	const char *name;
	const struct json_member *members;
	const char *content_type;
	int (*write)(struct buf *out, const json_t *json, const struct config *config,
		     struct why *why);
} forms[] = {
	[WORDED_REGISTER] = { "register", register_members, SIA_TYPE, write_invitation },
	[WORDED_REFERRAL] = { "referral", referral_members, MBMS_REFERRAL_TYPE, write_referral },
};

enum worded_kind worded_kind_of(const json_t *push)
{
	for (size_t kind = WORDED_REGISTER; kind < ARRAY_SIZE(forms); kind++)
		if (json_member_of(push, forms[kind].name))
			return (enum worded_kind)kind;
	return WORDED_NONE;
}

int worded_compile(struct push_content *out, json_t *push, const struct config *config,
		   struct why *why)
{
	const struct form *form = &forms[worded_kind_of(push)];
	const struct json_member only[] = { { form->name, MEMBER_OBJECT }, { NULL, 0 } };
	json_t *json = json_member_of(push, form->name);
	const char *field;
	if (json_check_members(push, only, &field, why) ||
	    json_check_members(json, form->members, &field, why))
		return -EINVAL;
	struct buf content = { 0 };
	int err = form->write(&content, json, config, why);
	if (!err)
		err = push_compile(out, bytes_of_string(form->content_type), bytes_of(NULL, 0),
				   buf_bytes(&content), why);
	buf_free(&content);
	return err;
}
