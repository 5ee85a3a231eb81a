/* Header values, read in place. */
#include <ctype.h>

#include "protocols/mime/header.h"
#include "protocols/sip/message.h"

static const char *const long_forms['z' - 'a' + 1] = {
	['a' - 'a'] = "Accept-Contact",
	['c' - 'a'] = "Content-Type",
	['e' - 'a'] = "Content-Encoding",
	['f' - 'a'] = "From",
	['i' - 'a'] = "Call-ID",
	['k' - 'a'] = "Supported",
	['l' - 'a'] = "Content-Length",
	['m' - 'a'] = "Contact",
	['o' - 'a'] = "Event",
	['s' - 'a'] = "Subject",
	['t' - 'a'] = "To",
	['u' - 'a'] = "Allow-Events",
	['v' - 'a'] = "Via",
};

bool sip_is_header(struct bytes found, const char *name)
{
	if (found.len != 1)
		return found.len && (*found.ptr | ' ') == (*name | ' ') && mime_equal(found, name);
	unsigned letter = (unsigned)(tolower(*found.ptr) - 'a');
	return letter < ARRAY_SIZE(long_forms) && long_forms[letter] &&
	       mime_equal(bytes_of_string(name), long_forms[letter]);
}

static bool next_line(struct bytes *lines, const char *name, struct bytes *value)
{
	struct bytes found;
	while (mime_next_header(lines, &found, value))
		if (sip_is_header(found, name))
			return true;
	return false;
}

struct bytes sip_header(const struct sip_message *message, const char *name)
{
	struct bytes lines = message->headers, value;
	return next_line(&lines, name, &value) ? value : bytes_of(NULL, 0);
}

/* The length before the first `stop` that is in no quotes and no <>, or all of it. */
static size_t span_to(struct bytes text, uint8_t stop)
{
	bool quoted = false, bracketed = false;
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = text.ptr[i];
		if (quoted && c == '\\')
			i++;
		else if (c == '"' && !bracketed)
			quoted = !quoted;
		else if (!quoted && !bracketed && c == stop)
			return i;
		else if (!quoted && (c == '<' || c == '>'))
			bracketed = c == '<';
	}
	return text.len;
}

struct bytes sip_cut(struct bytes *rest, uint8_t separator)
{
	size_t len = span_to(*rest, separator);
	struct bytes front = mime_trim(bytes_of(rest->ptr, len));
	len += len < rest->len;
	if (len)
		*rest = bytes_of(rest->ptr + len, rest->len - len);
	return front;
}

bool sip_next_value(struct sip_values *values, struct bytes *value)
{
	do {
		while (!values->rest.len) {
			struct bytes line;
			if (!next_line(&values->lines, values->name, &line))
				return false;
			values->rest = line;
		}
		*value = sip_cut(&values->rest, ',');
	} while (!value->len);
	return true;
}

struct bytes sip_uri_of(struct bytes value)
{
	struct bytes address = sip_cut(&value, ';');
	size_t open = span_to(address, '<');
	if (open == address.len)
		return address;
	const uint8_t *start = address.ptr + open + 1;
	const uint8_t *end = memchr(start, '>', address.len - open - 1);
	return mime_trim(bytes_of(start, end ? (size_t)(end - start) : 0));
}

struct bytes sip_find_pair(struct bytes list, uint8_t separator, const char *name)
{
	while (list.len) {
		struct bytes value = sip_cut(&list, separator);
		if (!mime_equal(sip_cut(&value, '='), name))
			continue;
		value = mime_trim(value);
		if (value.len >= 2 && *value.ptr == '"' && value.ptr[value.len - 1] == '"')
			return bytes_of(value.ptr + 1, value.len - 2);
		return value;
	}
	return bytes_of(NULL, 0);
}

struct bytes sip_parameter(struct bytes value, const char *name)
{
	sip_cut(&value, ';');
	return sip_find_pair(value, ';', name);
}

int64_t sip_number(struct bytes value, int64_t absent)
{
	value = mime_trim(value);
	if (!value.len || !isdigit(*value.ptr))
		return absent;
	int64_t number = 0;
	for (size_t i = 0; i < value.len && isdigit(value.ptr[i]); i++)
		number = MIN(number * 10 + (value.ptr[i] - '0'), UINT32_MAX);
	return number;
}
