/* A file's Content-Location and Content-Type, and the push headers that must travel with it. */
#include "gw/channel/label.h"

#include <errno.h>

#include "gw/net/http_form.h"
#include "protocols/mime/header.h"
#include "protocols/wsp/names.h"

#define WRAPPED_TYPE "message/vnd.oma.push"

static bool is_printable(struct bytes text)
{
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] < ' ' || text.ptr[i] > '~')
			return false;
	return true;
}

static void add_unfolded(struct buf *out, struct bytes value)
{
	for (size_t i = 0; i < value.len; i++)
		if (value.ptr[i] != '\r' && value.ptr[i] != '\n')
			buf_add_u8(out, value.ptr[i] == '\t' ? ' ' : value.ptr[i]);
}

static int write_type(struct buf *out, const struct publication_source *source, struct why *why)
{
	struct bytes type = mime_trim(source->content_type);
	add_unfolded(out, type);
	if (source->utf8 && mime_starts_with(type, "text/") && !mime_parameter(type, "charset").ptr)
		buf_add_string(out, "; charset=utf-8");
	if (!mime_is_type(mime_type(type)) || !is_printable(buf_bytes(out)) ||
	    out->len > TRANSFER_TYPE_MAX)
		return why_set(why, -EBADMSG,
			       "the content type must be like image/png, in at most %d ASCII "
			       "characters",
			       TRANSFER_TYPE_MAX);
	if (mime_parameter(type, "pin").ptr || mime_parameter(type, "imsi").ptr)
		return why_set(why, -EBADMSG, "a PIN or an IMSI has no place on a channel");
	return 0;
}

/* What a Content-Location names below the channel, still escaped. A NULL ptr if it is elsewhere. */
static struct bytes path_of(struct bytes location, const struct channel_conf *channel)
{
	size_t base = strlen(channel->base_uri);
	if (!location.len)
		return bytes_of(NULL, 0);
	if (location.len > base + 1 && mime_starts_with(location, channel->base_uri) &&
	    location.ptr[base] == '/')
		return bytes_of(location.ptr + base + 1, location.len - base - 1);
	bool absolute = *location.ptr == '/' || memchr(location.ptr, ':', location.len);
	return absolute ? bytes_of(NULL, 0) : location;
}

static void find_name(struct buf *name, const struct channel_conf *channel,
		      const struct publication_source *source)
{
	struct bytes path = path_of(mime_header(source->headers, "Content-Location"), channel);
	if (source->name.len)
		buf_add(name, source->name);
	else if (path.len)
		name->len = percent_decode(buf_reserve(name, path.len), path);
	else
		buf_add(name, mime_parameter(mime_header(source->headers, "Content-Disposition"),
					     "filename"));
}

/* A receiver may make a path of it, which must then stay in the channel's folder. */
static int add_name(struct buf *location, struct bytes name, struct why *why)
{
	size_t base = location->len;
	for (size_t start = 0, end = 0; name.len && end <= name.len; end++) {
		if (end < name.len && name.ptr[end] != '/' && name.ptr[end] != '\\')
			continue;
		struct bytes segment = bytes_of(name.ptr + start, end - start);
		if (!segment.len || mime_equal(segment, ".") || mime_equal(segment, "..") ||
		    memchr(segment.ptr, '\0', segment.len))
			return why_set(why, -EBADMSG,
				       "the file's name has a part that is empty, \".\" or \"..\"");
		if (start)
			buf_add_u8(location, '/');
		percent_encode(location, segment);
		start = end + 1;
	}
	if (location->len - base > TRANSFER_NAME_MAX)
		return why_set(why, -EBADMSG, "the file's name is over %d bytes once it is escaped",
			       TRANSFER_NAME_MAX);
	return 0;
}

static bool is_same_application(struct bytes id, const char *other)
{
	int code = wsp_application_code(id);
	return code >= 0 ? code == wsp_application_code(bytes_of_string(other))
			 : mime_equal(id, other);
}

static bool must_travel(struct bytes name, struct bytes value, const struct channel_conf *channel)
{
	if (mime_equal(name, "Content-Location"))
		return !path_of(value, channel).ptr;
	if (mime_equal(name, "X-Wap-Application-Id") && channel->application_id)
		return !is_same_application(value, channel->application_id);
	return !push_header_is_local(name);
}

static void add_headers(struct buf *head, struct bytes lines, const struct channel_conf *channel)
{
	struct bytes name, value;
	while (mime_next_header(&lines, &name, &value)) {
		if (!must_travel(name, value, channel))
			continue;
		buf_add(head, name);
		buf_add_string(head, ": ");
		add_unfolded(head, value);
		buf_add_string(head, "\r\n");
	}
}

int label_file(struct transfer *transfer, struct buf *head, const struct channel_conf *channel,
	       const struct publication_source *source, struct why *why)
{
	struct buf type = { 0 }, name = { 0 }, location = { 0 };
	find_name(&name, channel, source);
	buf_printf(&location, "%s/", channel->base_uri);
	int err = write_type(&type, source, why);
	if (!err)
		err = add_name(&location, buf_bytes(&name), why);
	add_headers(head, source->headers, channel);
	if (head->len)
		buf_printf(head, "Content-Type: %s\r\n\r\n", buf_string(&type));
	bytes_to_string(transfer->type, sizeof(transfer->type),
			head->len ? bytes_of_string(WRAPPED_TYPE) : buf_bytes(&type));
	bytes_to_string(transfer->location, sizeof(transfer->location), buf_bytes(&location));
	buf_free(&type);
	buf_free(&name);
	buf_free(&location);
	return err;
}
