/* MIME headers, as leniently as PAP clients need. */
#include "protocols/mime/header.h"

#include <ctype.h>

static struct bytes after(struct bytes text, size_t count)
{
	return count ? bytes_of(text.ptr + count, text.len - count) : text;
}

/* The length of text before the first c, or all of it. */
static size_t span_to(struct bytes text, uint8_t c)
{
	const uint8_t *found = text.len ? memchr(text.ptr, c, text.len) : NULL;
	return found ? (size_t)(found - text.ptr) : text.len;
}

static size_t token_length(struct bytes text)
{
	/* clang-format off */
	static const bool in_token[256] = {
		['a' ... 'z'] = true, ['A' ... 'Z'] = true, ['0' ... '9'] = true, ['!'] = true,
		['#' ... '\''] = true, ['*' ... '+'] = true, ['-' ... '.'] = true,
		['^' ... '`'] = true, ['|'] = true, ['~'] = true,
	};
	/* clang-format on */
	size_t len = 0;
	while (len < text.len && in_token[text.ptr[len]])
		len++;
	return len;
}

struct bytes mime_trim(struct bytes text)
{
	while (text.len && isspace(*text.ptr))
		text = after(text, 1);
	while (text.len && isspace(text.ptr[text.len - 1]))
		text.len--;
	return text;
}

bool mime_is_token(struct bytes text)
{
	return text.len && token_length(text) == text.len;
}

bool mime_is_type(struct bytes text)
{
	size_t len = token_length(text);
	return len && len < text.len && text.ptr[len] == '/' && mime_is_token(after(text, len + 1));
}

/* Some clients leave out the blank line before an XML body, which may be indented. */
static bool is_continuation(struct bytes line)
{
	if (!line.len || !isblank(*line.ptr))
		return false;
	line = mime_trim(bytes_of(line.ptr, span_to(line, '\n')));
	return line.len && *line.ptr != '<';
}

bool mime_next_header(struct bytes *lines, struct bytes *name, struct bytes *value)
{
	size_t name_len = token_length(*lines);
	size_t end = name_len;
	while (end < lines->len && isblank(lines->ptr[end]))
		end++;
	if (!name_len || end == lines->len || lines->ptr[end] != ':')
		return false;
	size_t start = ++end;
	do {
		end += span_to(after(*lines, end), '\n');
		end += end < lines->len;
	} while (is_continuation(after(*lines, end)));
	*name = bytes_of(lines->ptr, name_len);
	*value = mime_trim(bytes_of(lines->ptr + start, end - start));
	*lines = after(*lines, end);
	return true;
}

struct bytes mime_header(struct bytes lines, const char *name)
{
	struct bytes found, value;
	while (mime_next_header(&lines, &found, &value))
		if (mime_equal(found, name))
			return value;
	return bytes_of(NULL, 0);
}

struct bytes mime_type(struct bytes value)
{
	return mime_trim(bytes_of(value.ptr, span_to(value, ';')));
}

bool mime_next_parameter(struct bytes *rest, struct bytes *name, struct bytes *value)
{
	size_t name_len;
	do {
		size_t skipped = span_to(*rest, ';');
		if (skipped == rest->len)
			return false;
		*rest = after(*rest, skipped + 1);
		name_len = span_to(bytes_of(rest->ptr, span_to(*rest, ';')), '=');
		*name = mime_trim(bytes_of(rest->ptr, name_len));
	} while (!name->len);
	*rest = after(*rest, name_len);
	if (rest->len && *rest->ptr == '=')
		*rest = mime_trim(after(*rest, 1));
	bool quoted = rest->len && *rest->ptr == '"';
	*rest = after(*rest, quoted);
	*value = bytes_of(rest->ptr, span_to(*rest, quoted ? '"' : ';'));
	*rest = after(*rest, value->len);
	if (!quoted)
		*value = mime_trim(*value);
	return true;
}

struct bytes mime_parameter(struct bytes value, const char *name)
{
	struct bytes found, parameter;
	while (mime_next_parameter(&value, &found, &parameter))
		if (mime_equal(found, name))
			return parameter;
	return bytes_of(NULL, 0);
}
