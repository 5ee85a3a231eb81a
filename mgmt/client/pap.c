/* A push initiator: PAP 1.0, which every push proxy gateway takes. */
#include <errno.h>

#include "gw/net/http_form.h"
#include "mgmt/client/web.h"
#include "protocols/xml/write.h"
#include "protocols/xml/xml.h"
#include "routing/number.h"

#define BOUNDARY "ismg-7f3a9c51e2d4b608"
#define PROLOGUE(root, name, dtd)                                                                  \
	"<?xml version=\"1.0\"?>\r\n<!DOCTYPE " root " PUBLIC \"-//WAPFORUM//DTD " name "//EN\" "  \
	"\"http://www.wapforum.org/DTD/" dtd "\">\r\n"
#define PAP_PROLOGUE PROLOGUE("pap", "PAP 1.0", "pap_1.0.dtd")

static void add_control(struct buf *out, const char *id, const char *to)
{
	bool number = number_is_numeric(bytes_of_string(to));
	buf_add_string(out, PAP_PROLOGUE "<pap><push-message push-id=\"");
	buf_add_string(out, id);
	buf_add_string(out, "\"><address address-value=\"WAPPUSH=");
	if (number)
		buf_add_string(out, to);
	else
		percent_encode(out, bytes_of_string(to));
	buf_add_string(out, number ? "/TYPE=PLMN" : "/TYPE=USER");
	buf_add_string(out, "@ppg\"/></push-message></pap>");
}

static void add_content(struct buf *out, const struct client_push *push)
{
	buf_add_string(out, "Content-Type: ");
	buf_add_string(out, push->url ? "text/vnd.wap.si" : push->content_type);
	buf_add_string(out, "\r\n\r\n");
	if (!push->url) {
		buf_add(out, push->content);
		return;
	}
	buf_add_string(out, PROLOGUE("si", "SI 1.0", "si.dtd") "<si><indication");
	xml_add_attribute(out, "href", push->url);
	buf_add_u8(out, '>');
	xml_escape(out, bytes_of_string(push->text));
	buf_add_string(out, "</indication></si>");
}

static int submit(struct web_request *request, const struct client_options *options,
		  const struct client_message *message, const char *id, struct why *why)
{
	struct bytes content = message->push->content;
	if (content.len && memmem(content.ptr, content.len, BOUNDARY, strlen(BOUNDARY)))
		return why_set(why, -EINVAL, "the content holds the MIME boundary " BOUNDARY);
	buf_add_string(&request->target, "/pap");
	request->content_type =
		"multipart/related; boundary=" BOUNDARY "; type=\"application/xml\"";
	buf_add_string(&request->body, "--" BOUNDARY "\r\nContent-Type: application/xml\r\n\r\n");
	add_control(&request->body, id, message->to);
	buf_add_string(&request->body, "\r\n--" BOUNDARY "\r\n");
	add_content(&request->body, message->push);
	buf_add_string(&request->body, "\r\n--" BOUNDARY "--\r\n");
	return 0;
}

/* The element that bears the code: <pap><x-response><x-result/>, or a badmessage-response. */
static const struct xml_element *find_result(struct xml_doc **doc, struct web_reply reply,
					     const char *name)
{
	*doc = NULL;
	if (xml_parse(doc, reply.body, NULL, NULL))
		return NULL;
	const struct xml_element *response = xml_child((*doc)->root, NULL);
	const struct xml_element *result = response ? xml_child(response, name) : NULL;
	return result ? result : response;
}

static const char *attribute(const struct xml_element *element, const char *name)
{
	const char *value = element ? xml_attribute(element, name) : NULL;
	return value ? value : "";
}

static void answer(struct web_result *result, struct web_reply reply)
{
	/* The usual answer needs no parser, which matters to the load generator. */
	static const char accepted[] = "<response-result code=\"1001\"";
	if (result->verdict != CLIENT_ACCEPTED ||
	    (reply.body.len && memmem(reply.body.ptr, reply.body.len, accepted, strlen(accepted))))
		return;
	struct xml_doc *doc;
	const struct xml_element *element = find_result(&doc, reply, "response-result");
	const char *code = attribute(element, "code");
	if (*code != '1')
		result->verdict = strcmp(code, "4001") ? CLIENT_REFUSED : CLIENT_BUSY;
	if (*code)
		why_set(&result->reason, 0, "%s (PAP %s)", attribute(element, "desc"), code);
	else
		why_set(&result->reason, 0, "the answer is not PAP");
	xml_free(doc);
}

static void query(struct web_request *request, const char *id)
{
	buf_add_string(&request->target, "/pap");
	request->content_type = "application/xml";
	buf_printf(&request->body, PAP_PROLOGUE "<pap><statusquery-message push-id=\"%s\"/></pap>",
		   id);
}

/*
 * A group has a result for each member. PAP's "delivered" means only that the SMSC took the push,
 * as no notification was asked for.
 */
static bool final_state(struct why *state, struct web_reply reply)
{
	struct xml_doc *doc;
	const struct xml_element *element = find_result(&doc, reply, "statusquery-result");
	bool final = element;
	why_set(state, 0, "sent");
	for (; element; element = xml_next(element, "statusquery-result")) {
		const char *name = attribute(element, "message-state");
		if (!*name || !strcmp(name, "pending"))
			final = false;
		else if (strcmp(name, "delivered") != 0)
			why_set(state, 0, "%s (PAP %s)", name, attribute(element, "code"));
	}
	xml_free(doc);
	return final;
}

const struct client_protocol pap_client = {
	.name = "pap",
	.default_address = "127.0.0.1:8080",
	.takes_pushes = true,
	.only_pushes = true,
	.transport = &web_transport,
	.dialect = &(const struct web_dialect){ submit, answer, query, final_state },
};
