/* Session descriptions. */
#include "protocols/sdp/sdp.h"

#include <errno.h>
#include <inttypes.h>

#include "base/decimal.h"
#include "protocols/mime/header.h"

static struct bytes after(struct bytes text, size_t len)
{
	return bytes_of(text.ptr + len, text.len - len);
}

static struct bytes before(struct bytes text, uint8_t end)
{
	return bytes_cut(&text, end);
}

static struct bytes next_line(struct bytes *rest)
{
	struct bytes line = bytes_cut(rest, '\n');
	if (line.len && line.ptr[line.len - 1] == '\r')
		line.len--;
	return line;
}

struct bytes sdp_next_word(struct bytes *rest)
{
	if (!rest->len)
		return *rest;
	*rest = mime_trim(*rest);
	struct bytes word = before(before(*rest, ' '), '\t');
	*rest = after(*rest, word.len);
	return word;
}

static bool is_line(struct bytes line)
{
	for (size_t i = 0; i < line.len; i++)
		if ((line.ptr[i] < ' ' && line.ptr[i] != '\t') || line.ptr[i] == 0x7F)
			return false;
	return line.len >= 2 && line.ptr[0] >= 'a' && line.ptr[0] <= 'z' && line.ptr[1] == '=';
}

static bool decode_media(struct sdp_media *media, struct bytes line)
{
	struct bytes rest = after(line, 2);
	uint64_t port;
	media->type = sdp_next_word(&rest);
	if (!decimal_parse(&port, before(sdp_next_word(&rest), '/')) || port > UINT16_MAX)
		return false;
	media->port = (uint16_t)port;
	media->proto = sdp_next_word(&rest);
	media->formats = mime_trim(rest);
	media->lines = line;
	return media->proto.len;
}

int sdp_decode(struct sdp *out, struct bytes text, struct why *why)
{
	*out = (struct sdp){ 0 };
	if (text.len > SDP_MAX_BYTES)
		return why_set(why, -EBADMSG, "the SDP is longer than %d bytes", SDP_MAX_BYTES);
	struct bytes rest = text.len ? mime_trim(text) : text;
	if (!rest.len || !mime_equal(mime_trim(next_line(&rest)), "v=0"))
		return why_set(why, -EBADMSG, "the SDP does not start with v=0");

	struct bytes *section = &out->lines;
	section->ptr = rest.ptr;
	for (unsigned number = 2; rest.len; number++) {
		struct bytes line = next_line(&rest);
		if (!line.len)
			continue;
		if (!is_line(line))
			return why_set(why, -EBADMSG, "line %u of the SDP is malformed", number);
		if (line.ptr[0] == 'm') {
			if (out->media_count == SDP_MAX_MEDIA)
				return why_set(why, -EBADMSG, "the SDP has more than %d streams",
					       SDP_MAX_MEDIA);
			struct sdp_media *media = &out->media[out->media_count++];
			if (!decode_media(media, line))
				return why_set(why, -EBADMSG,
					       "line %u of the SDP lacks its port or protocol",
					       number);
			section = &media->lines;
		}
		section->len = (size_t)(line.ptr + line.len - section->ptr);
	}
	return 0;
}

static struct bytes find(struct bytes lines, char type, const char *attribute)
{
	while (lines.len) {
		struct bytes line = next_line(&lines);
		if (line.len < 2 || line.ptr[0] != (uint8_t)type)
			continue;
		struct bytes value = after(line, 2);
		if (!attribute)
			return mime_trim(value);
		if (mime_equal(mime_trim(bytes_cut(&value, ':')), attribute))
			return mime_trim(value);
	}
	return bytes_of(NULL, 0);
}

static struct bytes find_in(const struct sdp *sdp, const struct sdp_media *media, char type,
			    const char *attribute)
{
	struct bytes own = media ? find(media->lines, type, attribute) : bytes_of(NULL, 0);
	return own.ptr ? own : find(sdp->lines, type, attribute);
}

struct bytes sdp_line(const struct sdp *sdp, const struct sdp_media *media, char type)
{
	return find_in(sdp, media, type, NULL);
}

struct bytes sdp_attribute(const struct sdp *sdp, const struct sdp_media *media, const char *name)
{
	return find_in(sdp, media, 'a', name);
}

struct bytes sdp_address(const struct sdp *sdp, const struct sdp_media *media)
{
	struct bytes rest = sdp_line(sdp, media, 'c');
	sdp_next_word(&rest);
	sdp_next_word(&rest);
	return before(sdp_next_word(&rest), '/');
}

static const char *family_of(const char *host)
{
	return strchr(host, ':') ? "IP6" : "IP4";
}

void sdp_add_head(struct buf *out, const char *host, uint64_t id, uint64_t version)
{
	buf_printf(out, "v=0\r\no=- %" PRIu64 " %" PRIu64 " IN %s %s\r\ns=-\r\nt=0 0\r\n", id,
		   version, family_of(host), host);
}

void sdp_add_connection(struct buf *out, const char *host)
{
	buf_printf(out, "c=IN %s %s\r\n", family_of(host), host);
}

void sdp_add_media(struct buf *out, const struct sdp_media *offered, uint16_t port)
{
	buf_add_string(out, "m=");
	buf_add(out, offered->type);
	buf_printf(out, " %u ", port);
	buf_add(out, offered->proto);
	buf_add_u8(out, ' ');
	buf_add(out, offered->formats.len ? offered->formats : bytes_of_string("*"));
	buf_add_string(out, "\r\n");
}
