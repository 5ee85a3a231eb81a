/* The JSON form of a push. */
#include "gw/push/from_json.h"

#include <errno.h>

#include "base/base64.h"
#include "base/json_members.h"

static const struct json_member push_members[] = {
	{ "url", MEMBER_STRING },
	{ "text", MEMBER_STRING },
	{ "content_type", MEMBER_STRING },
	{ "content", MEMBER_STRING },
	{ "content_base64", MEMBER_STRING },
	{ NULL, 0 },
};

static int compile_base64(struct push_content *out, struct bytes type, struct bytes text,
			  struct why *why)
{
	struct buf source = { 0 };
	int err = base64_decode(&source, text);
	if (err)
		why_set(why, err, "\"content_base64\" is not base64");
	else
		err = push_compile(out, type, bytes_of(NULL, 0), buf_bytes(&source), why);
	buf_free(&source);
	return err;
}

int push_from_json(struct push_content *out, json_t *push, struct why *why)
{
	const char *field;
	if (!json_is_object(push))
		return why_set(why, -EINVAL, "\"push\" must be an object");
	if (json_check_members(push, push_members, &field, why))
		return -EINVAL;

	const json_t *url = json_member_of(push, "url"), *text = json_member_of(push, "text");
	const json_t *type = json_member_of(push, "content_type"),
		     *content = json_member_of(push, "content");
	const json_t *base64 = json_member_of(push, "content_base64");
	if (url && !type && !content && !base64)
		return push_compile_link(out, json_bytes(url), json_bytes(text), why);
	if (url || text || !type || !content == !base64)
		return why_set(
			why, -EINVAL,
			"a push has either \"url\" and \"text\", or \"content_type\" and one "
			"of \"content\" and \"content_base64\"");
	if (content)
		return push_compile_utf8(out, json_bytes(type), json_bytes(content), why);
	return compile_base64(out, json_bytes(type), json_bytes(base64), why);
}
