/* A Service Indication from a URL and a text. */
#include "gw/push/compile.h"

#include <ctype.h>
#include <errno.h>

#include "protocols/mime/header.h"
#include "protocols/xml/write.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static const char *const schemes[] = { "http://", "https://", "rtsp://" };

/* Any absolute URI will do: a handset also opens tel: and wtai:. */
static bool is_url(struct bytes url)
{
	size_t i = 0;
	while (i < url.len && (isalpha(url.ptr[i]) || (i && isdigit(url.ptr[i]))))
		i++;
	if (!i || i == url.len || url.ptr[i++] != ':')
		return false;
	while (i < url.len && url.ptr[i] == '/')
		i++;
	size_t start = i;
	while (i < url.len && url.ptr[i] > ' ')
		i++;
	return i > start && i == url.len;
}

int push_compile_link(struct push_content *out, struct bytes url, struct bytes text,
		      struct why *why)
{
	url = mime_trim(url);
	if (!is_url(url) || !xml_can_hold(url))
		return why_set(why, -EBADMSG,
			       "the URL must be whole, as in http://example.com/a, with no space");
	if (!xml_can_hold(text))
		return why_set(why, -EBADMSG, "the text holds a control character or is not UTF-8");
	struct buf si = { 0 };
	buf_add_string(&si, "<si><indication href=\"");
	xml_escape(&si, url);
	buf_add_string(&si, "\">");
	xml_escape(&si, text);
	buf_add_string(&si, "</indication></si>");
	int err = push_compile_document(out, buf_bytes(&si), why);
	buf_free(&si);
	return err;
}

/* The first scheme in the last word: Chinese has no space before it, and a query may hold more. */
static size_t find_url(struct bytes text)
{
	size_t at = text.len;
	while (at && !isspace(text.ptr[at - 1]))
		at--;
	for (; at < text.len; at++)
		for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
			if (mime_starts_with(bytes_of(text.ptr + at, text.len - at), schemes[i]))
				return at;
	return text.len;
}

int push_compile_text(struct push_content *out, struct bytes text, struct why *why)
{
	if (mime_starts_with(text, BYTE_ORDER_MARK))
		text = bytes_of(text.ptr + 3, text.len - 3);
	while (text.len && !text.ptr[text.len - 1])
		text.len--; /* C programs send their string's NUL */
	text = mime_trim(text);
	size_t start = find_url(text);
	/* A text may start with a sign such as "<News>", but no URL ends in '>'. */
	if (text.len && *text.ptr == '<' &&
	    (text.ptr[text.len - 1] == '>' || start == text.len ||
	     mime_starts_with(text, "<?xml") || memchr(text.ptr + start, '"', text.len - start)))
		return push_compile_document(out, text, why);
	if (start == text.len)
		return why_set(why, -EBADMSG,
			       "a push must be an XML document, or a text that ends in a URL");
	return push_compile_link(out, bytes_of(text.ptr + start, text.len - start),
				 bytes_of(text.ptr, start), why);
}
