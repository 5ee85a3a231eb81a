/* Answering a request. */
#include "gw/net/http_reply.h"

#include <http_parser.h>
#include <stdio.h>
#include <time.h>

#include "base/decimal.h"
#include "base/escape.h"
#include "base/format.h"
#include "base/json_load.h"
#include "base/textfile.h"
#include "gw/net/http_exchange.h"

const char *http_status_text(int status)
{
	return http_status_str((enum http_status)status);
}

void http_add_header(struct http_request *request, const char *name, const char *value)
{
	struct buf *out = &http_exchange_of(request)->reply_headers;
	buf_add_string(out, name);
	buf_add_string(out, ": ");
	for (const uint8_t *c = (const uint8_t *)value; *c; c++)
		buf_add_u8(out, *c < ' ' || *c == 0x7F ? ' ' : *c);
	buf_add_string(out, "\r\n");
}

static const char *date_header(void)
{
	static char line[48];
	static time_t made_at;
	time_t now = time(NULL);
	struct tm fields;
	if (now != made_at && gmtime_r(&now, &fields)) {
		made_at = now;
		strftime(line, sizeof(line), "Date: %a, %d %b %Y %H:%M:%S GMT\r\n", &fields);
	}
	return line;
}

static void add_head(struct buf *out, int status, const char *content_type, size_t body_len)
{
	char digits[DECIMAL_SIZE];
	buf_add_string(out, "HTTP/1.1 ");
	buf_add_string(out, decimal_format(digits, (size_t)status));
	buf_add_u8(out, ' ');
	buf_add_string(out, http_status_text(status));
	buf_add_string(out, "\r\n");
	buf_add_string(out, date_header());
	if (status == 204 || status == 304)
		return;
	if (content_type) {
		buf_add_string(out, "Content-Type: ");
		buf_add_string(out, content_type);
		buf_add_string(out, "\r\nX-Content-Type-Options: nosniff\r\n");
	}
	buf_add_string(out, "Content-Length: ");
	buf_add_string(out, decimal_format(digits, body_len));
	buf_add_string(out, "\r\n");
}

static struct buf *begin_reply(struct http_request *request, int status, const char *content_type,
			       size_t length)
{
	struct http_exchange *exchange = http_exchange_of(request);
	const char *connection_header;
	struct buf *out = http_exchange_output(exchange, &connection_header);
	if (out) {
		add_head(out, status, content_type, length);
		buf_add(out, buf_bytes(&exchange->reply_headers));
		buf_add_string(out, connection_header);
		buf_add_string(out, "\r\n");
	}
	return out;
}

void http_reply(struct http_request *request, int status, const char *content_type,
		struct bytes body)
{
	struct buf *out = begin_reply(request, status, content_type, body.len);
	if (out && !request->head)
		buf_add(out, body);
	http_exchange_end(http_exchange_of(request));
}

void http_reply_begin(struct http_request *request, int status, const char *content_type,
		      size_t length)
{
	begin_reply(request, status, content_type, length);
}

static struct buf *output_of(struct http_request *request)
{
	return http_exchange_output(http_exchange_of(request), &(const char *){ NULL });
}

void http_reply_more(struct http_request *request, struct bytes part)
{
	struct buf *out = output_of(request);
	if (out && !request->head)
		buf_add(out, part);
}

size_t http_reply_unsent(struct http_request *request)
{
	const struct buf *out = output_of(request);
	return out ? out->len : HTTP_CLIENT_GONE;
}

void http_reply_end(struct http_request *request, bool whole)
{
	http_exchange_of(request)->cut_short = !whole;
	http_exchange_end(http_exchange_of(request));
}

static int append(const char *text, size_t len, void *out)
{
	buf_add(out, bytes_of(text, len));
	return 0;
}

void http_reply_json(struct http_request *request, int status, json_t *json)
{
	struct buf body = { 0 };
	if (!json || json_dump_callback(json, append, &body, JSON_COMPACT | JSON_ENCODE_ANY)) {
		http_reply_problem(request, 500, "the answer could not be written as JSON");
	} else {
		buf_add_u8(&body, '\n');
		http_reply(request, status, "application/json", buf_bytes(&body));
	}
	json_decref(json);
	buf_free(&body);
}

void http_reply_problem_with(struct http_request *request, int status, json_t *extra,
			     const char *detail)
{
	struct buf body = { 0 };
	buf_printf(&body, "{\"title\":\"%s\",\"status\":%d,\"detail\":", http_status_text(status),
		   status);
	escape_json(&body, bytes_of_string(detail));
	if (json_object_size(extra)) {
		buf_add_u8(&body, ',');
		json_dump_callback(extra, append, &body, JSON_COMPACT | JSON_EMBED);
	}
	buf_add_string(&body, "}\n");
	http_reply(request, status, "application/problem+json", buf_bytes(&body));
	json_decref(extra);
	buf_free(&body);
}

void http_reply_problem(struct http_request *request, int status, const char *format, ...)
{
	char detail[1024];
	FORMAT_INTO(detail, format);
	http_reply_problem_with(request, status, NULL, detail);
}

/* The parser's message ends by quoting the input, which may be a secret. */
static void refuse_json(struct http_request *request, json_error_t *error)
{
	char *quote = strstr(error->text, " near '");
	if (quote)
		*quote = '\0';
	const char *cause = error->text;
	if (json_error_code(error) == json_error_invalid_utf8)
		cause = "it is not UTF-8";
	else if (json_error_code(error) == json_error_null_character)
		cause = "\\u0000 is not allowed";
	http_reply_problem(request, 400, "the body is not valid JSON: %s (line %d, column %d)",
			   cause, error->line, error->column);
}

json_t *http_json_body(struct http_request *request)
{
	if (!request->body.len) {
		http_reply_problem(request, 400, "the body is empty; it must be JSON");
		return NULL;
	}
	json_error_t error;
	json_t *json = json_load_bounded(request->body, &error);
	if (json)
		return json;

	/* A guess at a legacy charset could send the wrong words, so only marked forms are read. */
	struct buf text = { 0 };
	if (!textfile_decode(&text, request->body, NULL) && text.len)
		json = json_load_bounded(buf_bytes(&text), &error);
	buf_free(&text);
	if (!json)
		refuse_json(request, &error);
	return json;
}
