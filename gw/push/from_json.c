/* The JSON form of a push. */
#include "gw/push/from_json.h"

#include <errno.h>

#include "base/base64.h"
#include "base/json_members.h"

/* The first is only for files. */
static const struct json_member push_members[] = {
	{ "name", MEMBER_STRING },
	{ "url", MEMBER_STRING },
	{ "text", MEMBER_STRING },
	{ "content_type", MEMBER_STRING },
	{ "content", MEMBER_STRING },
	{ "content_base64", MEMBER_STRING },
	{ NULL, 0 },
};

int json_push_read(struct json_push *out, json_t *push, bool may_be_file, struct why *why)
{
	const char *field;
	if (!json_is_object(push))
		return why_set(why, -EINVAL, "\"push\" must be an object");
	if (json_check_members(push, push_members + !may_be_file, &field, why))
		return -EINVAL;

	const json_t *url = json_member_of(push, "url"), *text = json_member_of(push, "text");
	const json_t *type = json_member_of(push, "content_type");
	const json_t *content = json_member_of(push, "content");
	const json_t *base64 = json_member_of(push, "content_base64");
	if (url ? type || content || base64 : text || !type || !content == !base64)
		return why_set(
			why, -EINVAL,
			"a push has either \"url\" and \"text\", or \"content_type\" and one "
			"of \"content\" and \"content_base64\"");
	if (base64 && base64_decode(&out->decoded, json_bytes(base64)))
		return why_set(why, -EINVAL, "\"content_base64\" is not base64");
	out->is_link = url;
	out->url = json_bytes(url);
	out->text = json_bytes(text);
	out->content_type = json_bytes(type);
	out->content = base64 ? buf_bytes(&out->decoded) : json_bytes(content);
	out->utf8 = content;
	out->name = json_bytes(json_member_of(push, "name"));
	return 0;
}

static int compile(struct push_content *out, const struct json_push *push, struct why *why)
{
	if (push->is_link)
		return push_compile_link(out, push->url, push->text, why);
	if (push->utf8)
		return push_compile_utf8(out, push->content_type, push->content, why);
	return push_compile(out, push->content_type, bytes_of(NULL, 0), push->content, why);
}

int push_from_json(struct push_content *out, json_t *push, struct why *why)
{
	struct json_push read = { 0 };
	int err = json_push_read(&read, push, false, why);
	if (!err)
		err = compile(out, &read, why);
	buf_free(&read.decoded);
	return err;
}
