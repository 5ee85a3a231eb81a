/* SIP messages, header by header, with a compiled push in the body decompiled. */
#include "protocols/sip/explain.h"

#include "protocols/mime/header.h"
#include "protocols/sip/message.h"
#include "protocols/wbxml/explain.h"
#include "protocols/wbxml/language.h"

static void show_headers(struct explain *x, struct bytes lines)
{
	struct bytes name, value;
	while (mime_next_header(&lines, &name, &value)) {
		char label[64];
		bytes_to_string(label, sizeof(label), name);
		explain_text(x, label, value);
	}
}

void sip_explain_body(struct explain *x, struct bytes type, struct bytes body)
{
	if (mime_equal(mime_type(type), "message/vnd.oma.push")) {
		struct bytes name, value;
		explain_open(x, "push headers");
		show_headers(x, body);
		explain_close(x);
		type = mime_header(body, "Content-Type");
		while (mime_next_header(&body, &name, &value))
			;
		if (mime_starts_with(body, "\r\n"))
			body = bytes_of(body.ptr + 2, body.len - 2);
	}
	if (wbxml_language_of_type(mime_type(type)))
		wbxml_explain(x, body);
	else if (body.len)
		explain_text(x, "body", body);
}

static void show_message(struct explain *x, struct bytes data)
{
	struct sip_message message;
	struct why why;
	int err = sip_decode(&message, data, &why);
	explain_open(x, "SIP %s", message.status ? "response" : "request");
	if (message.status > 0)
		explain_field(x, "status", "%d", message.status);
	if (!err)
		explain_text(x, "method", bytes_of_string(message.method));
	if (message.uri.len)
		explain_text(x, "uri", message.uri);
	show_headers(x, message.headers);
	if (err)
		explain_problem(x, "%s", why.text);
	else
		sip_explain_body(x, sip_header(&message, "Content-Type"), message.body);
	explain_close(x);
	sip_message_free(&message);
}

void sip_explain(struct explain *x, struct bytes input)
{
	while (input.len && !x->failed) {
		size_t len = 1;
		if (*input.ptr != '\r' && *input.ptr != '\n') {
			ssize_t framed = sip_frame(input);
			len = framed > 0 ? (size_t)framed : input.len;
			show_message(x, bytes_of(input.ptr, len));
		}
		input = bytes_of(input.ptr + len, input.len - len);
	}
}
