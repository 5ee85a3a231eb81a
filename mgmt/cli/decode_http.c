/* Explains HTTP messages, sendsms queries, and PAP and JSON bodies. */
#include "mgmt/cli/decode_http.h"

#include <ctype.h>
#include <jansson.h>
#include <stdlib.h>

#include "base/escape.h"
#include "gw/net/http_form.h"
#include "protocols/mime/header.h"
#include "protocols/mime/multipart.h"
#include "protocols/sms/explain.h"
#include "protocols/wbxml/explain.h"
#include "protocols/xml/xml.h"

enum {
	MAX_PARTS = 16
};

static struct bytes after(struct bytes text, size_t count)
{
	return count < text.len ? bytes_of(text.ptr + count, text.len - count) : bytes_of("", 0);
}

static struct bytes take_line(struct bytes *text)
{
	return mime_trim(bytes_cut(text, '\n'));
}

/* A field whose name came with the input too. */
static void explain_pair(struct explain *x, struct bytes name, struct bytes value)
{
	static const char *const secrets[] = { "authorization", "password", "pass",
					       "x-kannel-password" };
	struct buf safe = { 0 };
	escape_line(&safe, name);
	bool secret = false;
	for (size_t i = 0; i < ARRAY_SIZE(secrets); i++)
		secret |= mime_equal(name, secrets[i]);
	if (secret)
		explain_field(x, buf_string(&safe), "(not shown)");
	else
		explain_text(x, buf_string(&safe), value);
	buf_free(&safe);
}

static void open_named(struct explain *x, const char *name)
{
	struct buf safe = { 0 };
	escape_line(&safe, bytes_of_string(name));
	explain_open(x, "%s", buf_string(&safe));
	buf_free(&safe);
}

static struct bytes decode_into(struct buf *out, struct bytes encoded)
{
	out->len = 0;
	out->len = form_decode(buf_reserve(out, encoded.len), encoded);
	return buf_bytes(out);
}

/* The defaults are Kannel's: binary beside a UDH, and UTF-16 for coding 2 without a charset. */
static enum sms_coding sendsms_coding(struct bytes coding, struct bytes charset, bool has_udh)
{
	if (mime_equal(coding, "1") || (!coding.len && has_udh))
		return SMS_BINARY;
	if (!charset.len)
		return mime_equal(coding, "2") ? SMS_UCS2 : SMS_UTF8;
	if (mime_starts_with(charset, "gb"))
		return SMS_GBK;
	if (mime_equal(charset, "utf-16be") || mime_equal(charset, "ucs-2"))
		return SMS_UCS2;
	if (mime_equal(charset, "iso-8859-1") || mime_equal(charset, "latin1"))
		return SMS_LATIN1;
	return mime_equal(charset, "utf-8") || mime_equal(charset, "utf8") ? SMS_UTF8 : SMS_BINARY;
}

static void explain_query(struct explain *x, struct bytes query)
{
	struct bytes name, value, text = { 0 }, udh = { 0 }, coding = { 0 }, charset = { 0 };
	struct buf decoded = { 0 };
	explain_open(x, "parameters");
	while (form_next(&query, &name, &value)) {
		if (mime_equal(name, "text"))
			text = value;
		else if (mime_equal(name, "udh"))
			udh = value;
		else
			explain_pair(x, name, decode_into(&decoded, value));
		coding = mime_equal(name, "coding") ? value : coding;
		charset = mime_equal(name, "charset") ? value : charset;
	}
	explain_close(x);
	if (text.len || udh.len) {
		decode_into(&decoded, udh);
		decoded.len += form_decode(buf_reserve(&decoded, text.len), text);
		struct sms_content labelled = { .coding =
							sendsms_coding(coding, charset, udh.len) };
		explain_open(x, "message");
		sms_explain_user_data(x, &labelled, udh.len, buf_bytes(&decoded));
		explain_close(x);
	}
	buf_free(&decoded);
}

static void explain_target(struct explain *x, struct bytes target)
{
	struct bytes query = target, path = bytes_cut(&query, '?');
	if (!query.len && path.len && memchr(path.ptr, '=', path.len)) {
		explain_query(x, path);
		return;
	}
	const uint8_t *at = path.len ? memrchr(path.ptr, '@', path.len) : NULL;
	explain_text(x, "path", at ? after(path, (size_t)(at - path.ptr) + 1) : path);
	if (query.len)
		explain_query(x, query);
}

/* NOLINTNEXTLINE(misc-no-recursion): the parser bounds the depth */
static void explain_element(struct explain *x, const struct xml_element *element)
{
	open_named(x, element->name);
	for (unsigned i = 0; i < element->attribute_count; i++)
		explain_pair(x, bytes_of_string(element->attributes[i].name),
			     bytes_of_string(element->attributes[i].value));
	if (element->text.len)
		explain_text(x, "text", buf_bytes(&element->text));
	for (const struct xml_element *child = xml_child(element, NULL); child;
	     child = xml_next(child, NULL))
		explain_element(x, child);
	explain_close(x);
}

static void explain_fault(struct explain *x, const char *cause, struct bytes body)
{
	struct buf safe = { 0 };
	escape_line(&safe, bytes_of_string(cause));
	explain_problem(x, "%s", buf_string(&safe));
	explain_text(x, "body", body);
	buf_free(&safe);
}

static void explain_xml(struct explain *x, struct bytes type, struct bytes body)
{
	char charset[32];
	bytes_to_string(charset, sizeof(charset), mime_parameter(type, "charset"));
	struct xml_doc *doc;
	struct why why;
	if (xml_parse(&doc, body, charset, &why)) {
		explain_fault(x, why.text, body);
		return;
	}
	if (doc->public_id && *doc->public_id)
		explain_text(x, "DOCTYPE", bytes_of_string(doc->public_id));
	explain_element(x, doc->root);
	xml_free(doc);
}

/* NOLINTNEXTLINE(misc-no-recursion): the parser bounds the depth */
static void explain_value(struct explain *x, const char *name, json_t *json)
{
	const char *key;
	json_t *member;
	size_t i;
	if (json_is_string(json)) {
		explain_pair(x, bytes_of_string(name), bytes_of_string(json_string_value(json)));
	} else if (json_array_size(json)) {
		json_array_foreach(json, i, member)
			explain_value(x, name, member);
	} else if (json_object_size(json)) {
		open_named(x, name);
		json_object_foreach(json, key, member)
			explain_value(x, key, member);
		explain_close(x);
	} else {
		struct buf safe = { 0 };
		escape_line(&safe, bytes_of_string(name));
		char *text = json_dumps(json, JSON_ENCODE_ANY);
		explain_field(x, buf_string(&safe), "%s", text);
		free(text);
		buf_free(&safe);
	}
}

static void explain_json(struct explain *x, struct bytes body)
{
	json_error_t error;
	json_t *json = json_loadb((const char *)body.ptr, body.len, 0, &error);
	if (json)
		explain_value(x, "JSON", json);
	else
		explain_fault(x, error.text, body);
	json_decref(json);
}

static void explain_single(struct explain *x, struct bytes type, struct bytes body)
{
	struct bytes start = mime_trim(body), media = mime_type(type);
	if (!body.len || !start.len)
		return;
	if (mime_equal(media, "application/x-www-form-urlencoded"))
		explain_query(x, start);
	else if (mime_starts_with(media, "text/plain") || mime_starts_with(media, "text/html"))
		explain_text(x, "body", body);
	else if (start.ptr[0] == '<')
		explain_xml(x, type, start);
	else if (start.ptr[0] == '{' || start.ptr[0] == '[')
		explain_json(x, start);
	else if (mime_starts_with(media, "application/vnd.wap.") && body.ptr[0] <= 3)
		wbxml_explain(x, body);
	else
		explain_hex(x, "body", body);
}

static void explain_headers(struct explain *x, struct bytes *lines)
{
	struct bytes name, value;
	while (mime_next_header(lines, &name, &value))
		explain_pair(x, name, value);
}

static void explain_body(struct explain *x, struct bytes type, struct bytes body)
{
	if (!mime_starts_with(type, "multipart/")) {
		explain_single(x, type, body);
		return;
	}
	struct mime_part parts[MAX_PARTS];
	struct why why;
	int count = mime_split(parts, MAX_PARTS, type, body, &why);
	if (count < 0)
		explain_fault(x, why.text, body);
	if (count > MAX_PARTS)
		explain_problem(x, "only %d of the %d parts are shown", MAX_PARTS, count);
	for (int i = 0; i < MIN(count, MAX_PARTS); i++) {
		struct buf scratch = { 0 };
		struct bytes headers = parts[i].headers;
		explain_open(x, "part %d", i + 1);
		explain_headers(x, &headers);
		if (mime_decode_body(&parts[i], &scratch, &why))
			explain_fault(x, why.text, parts[i].body);
		else
			explain_single(x, mime_header(parts[i].headers, "Content-Type"),
				       parts[i].body);
		explain_close(x);
		buf_free(&scratch);
	}
}

static size_t read_size(struct bytes text, int base)
{
	char digits[20];
	bytes_to_string(digits, sizeof(digits), text);
	return strtoull(digits, NULL, base);
}

static void take_octets(struct explain *x, struct buf *body, struct bytes *input, size_t len)
{
	if (len > input->len)
		explain_problem(x, "the body is cut short: %zu of %zu bytes", input->len, len);
	buf_add(body, bytes_of(input->ptr, MIN(len, input->len)));
	*input = after(*input, len);
}

static bool is_start_line(struct bytes line)
{
	return mime_starts_with(line, "HTTP/1.") ||
	       (line.len > 9 && mime_starts_with(after(line, line.len - 9), " HTTP/1."));
}

static void take_body(struct explain *x, struct buf *body, struct bytes headers,
		      struct bytes *input)
{
	struct bytes length = mime_header(headers, "Content-Length"), rest = *input;
	if (mime_equal(mime_header(headers, "Transfer-Encoding"), "chunked")) {
		for (size_t len; (len = read_size(take_line(input), 16)); take_line(input))
			take_octets(x, body, input, len);
	} else if (length.ptr) {
		take_octets(x, body, input, read_size(length, 10));
	} else if (!is_start_line(take_line(&rest))) {
		take_octets(x, body, input, input->len);
	}
}

static void explain_message(struct explain *x, struct bytes line, struct bytes *input)
{
	bool response = mime_starts_with(line, "HTTP/");
	explain_open(x, "HTTP %s", response ? "response" : "request");
	struct bytes first = bytes_cut(&line, ' ');
	explain_text(x, response ? "status" : "method", response ? line : first);
	if (!response)
		explain_target(x, bytes_cut(&line, ' '));

	struct bytes headers = *input;
	explain_headers(x, input);
	headers.len -= input->len;
	struct bytes rest = *input;
	if (!take_line(&rest).len)
		*input = rest;
	struct buf body = { 0 };
	take_body(x, &body, headers, input);
	explain_body(x, mime_header(headers, "Content-Type"), buf_bytes(&body));
	buf_free(&body);
	explain_close(x);
}

static void explain_without_head(struct explain *x, struct bytes input)
{
	struct bytes rest = input, line = take_line(&rest);
	if (mime_starts_with(line, "--")) {
		struct buf type = { 0 };
		buf_printf(&type, "multipart/related; boundary=\"%.*s\"", (int)line.len - 2,
			   line.ptr + 2);
		explain_body(x, buf_bytes(&type), input);
		buf_free(&type);
	} else if (line.ptr[0] && strchr("<{[", line.ptr[0])) {
		explain_single(x, bytes_of("", 0), input);
	} else if (!mime_trim(rest).len && memchr(line.ptr, '=', line.len)) {
		explain_target(x, line);
	} else {
		explain_problem(
			x,
			"this is not an HTTP message, a URL with a query, or a PAP or JSON body");
	}
}

void http_explain(struct explain *x, struct bytes input)
{
	if (mime_starts_with(input, "\xef\xbb\xbf"))
		input = after(input, 3);
	for (;;) {
		while (input.len && isspace(input.ptr[0]))
			input = after(input, 1);
		if (!input.len)
			return;
		struct bytes rest = input, line = take_line(&rest);
		if (!is_start_line(line)) {
			explain_without_head(x, input);
			return;
		}
		input = rest;
		explain_message(x, line, &input);
	}
}
