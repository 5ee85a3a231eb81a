/* Indented "field: value" lines. */
#include "protocols/explain.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/hex.h"
#include "protocols/sms/charset.h"

static void start_line(struct explain *x, const char *name)
{
	buf_printf(x->out, "%*s", (int)x->depth * 2, "");
	if (name)
		buf_printf(x->out, "%s: ", name);
}

PRINTF(3, 0)
static void add_line(struct explain *x, const char *name, const char *format, va_list args)
{
	char *value;
	if (vasprintf(&value, format, args) < 0)
		return;
	start_line(x, name);
	buf_printf(x->out, "%s\n", value);
	free(value);
}

void explain_open(struct explain *x, const char *format, ...)
{
	va_list args;
	va_start(args, format);
	add_line(x, NULL, format, args);
	va_end(args);
	x->depth++;
}

void explain_close(struct explain *x)
{
	x->depth--;
}

void explain_field(struct explain *x, const char *name, const char *format, ...)
{
	va_list args;
	va_start(args, format);
	add_line(x, name, format, args);
	va_end(args);
}

void explain_problem(struct explain *x, const char *format, ...)
{
	va_list args;
	va_start(args, format);
	add_line(x, "error", format, args);
	va_end(args);
	x->failed = true;
}

/* C1 controls, line separators and the marks that reorder a terminal's text. */
static bool is_invisible(uint32_t c)
{
	return (c >= 0x80 && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) ||
	       (c >= 0x2066 && c <= 0x2069);
}

/* Returns how many bytes of text it took. */
static size_t add_escaped_char(struct buf *out, struct bytes text)
{
	struct reader r = reader_of(text);
	uint32_t c = charset_read(&r, SMS_UTF8);
	if (c == '\n' || c == '\r') {
		buf_add_string(out, c == '\n' ? "\\n" : "\\r");
		return 1;
	}
	if (r.failed || c < ' ' || c == 0x7f) {
		buf_printf(out, "\\x%02x", text.ptr[0]);
		return 1;
	}
	text.len -= r.left;
	if (c == '"' || c == '\\')
		buf_add_u8(out, '\\');
	if (is_invisible(c))
		buf_printf(out, "\\u%04x", c);
	else
		buf_add(out, text);
	return text.len;
}

void explain_text(struct explain *x, const char *name, struct bytes text)
{
	start_line(x, name);
	buf_add_u8(x->out, '"');
	for (size_t i = 0; i < text.len;)
		i += add_escaped_char(x->out, bytes_of(text.ptr + i, text.len - i));
	buf_add_string(x->out, "\"\n");
}

void explain_hex(struct explain *x, const char *name, struct bytes data)
{
	start_line(x, name);
	hex_encode(x->out, data);
	buf_add_string(x->out, data.len ? "\n" : "(empty)\n");
}

struct bytes explain_take(struct explain *x, struct reader *r, const char *name, size_t len)
{
	if (!r->failed && len > r->left) {
		explain_problem(x, "%s is cut short: %zu of %zu bytes", name, r->left, len);
		if (r->left)
			explain_hex(x, name, bytes_of(r->ptr, r->left));
	}
	return read_bytes(r, len);
}

static uint64_t take_uint(struct explain *x, struct reader *r, const char *name, size_t width)
{
	struct reader field = reader_of(explain_take(x, r, name, width));
	return read_uint(&field, width);
}

uint64_t explain_code(struct explain *x, struct reader *r, const char *name, size_t width,
		      const char *(*meaning)(uint32_t value))
{
	uint64_t value = take_uint(x, r, name, width);
	if (r->failed)
		return 0;
	const char *words = meaning ? meaning((uint32_t)value) : NULL;
	if (words)
		explain_field(x, name, "%" PRIu64 " (%s)", value, words);
	else
		explain_field(x, name, "%" PRIu64, value);
	return value;
}

uint64_t explain_uint(struct explain *x, struct reader *r, const char *name, size_t width)
{
	return explain_code(x, r, name, width, NULL);
}

uint64_t explain_bits(struct explain *x, struct reader *r, const char *name, size_t width)
{
	uint64_t value = take_uint(x, r, name, width);
	if (!r->failed)
		explain_field(x, name, "0x%0*" PRIx64, (int)width * 2, value);
	return value;
}

struct bytes explain_octets(struct explain *x, struct reader *r, const char *name, size_t len)
{
	struct bytes data = explain_take(x, r, name, len);
	if (!r->failed)
		explain_hex(x, name, data);
	return data;
}

struct bytes explain_cstring(struct explain *x, struct reader *r, const char *name)
{
	size_t len = r->left ? strnlen((const char *)r->ptr, r->left) : 0;
	struct bytes text = explain_take(x, r, name, len + 1);
	if (!r->failed) {
		text.len = len;
		explain_text(x, name, text);
	}
	return text;
}

void explain_end(struct explain *x, struct reader *r)
{
	if (r->failed || !r->left)
		return;
	explain_problem(x, "%zu %s after the last field", r->left, r->left == 1 ? "byte" : "bytes");
	explain_octets(x, r, "rest", r->left);
}

bool explain_next_pdu(struct explain *x, struct reader *stream, size_t header_len,
		      struct reader *pdu)
{
	if (!stream->left)
		return false;
	struct reader header = *stream;
	size_t len = take_uint(x, &header, "the length of a PDU", 4);
	if (header.failed)
		return false;
	if (len < header_len) {
		explain_problem(x, "a length of %zu is less than the header's %zu", len,
				header_len);
		return false;
	}
	if (len > stream->left)
		explain_problem(x, "the PDU claims %zu bytes but has %zu", len, stream->left);
	*pdu = reader_of(read_bytes(stream, MIN(len, stream->left)));
	return true;
}
