/* Explains user data. */
#include "protocols/sms/explain.h"

#include <stdio.h>

#include "protocols/sms/udh.h"
#include "protocols/wsp/explain.h"

static void explain_element(struct explain *x, const struct udh_element *element)
{
	struct bytes alone = bytes_of(element->value.ptr - 2, element->value.len + 2);
	struct udh_concat concat;
	struct udh_ports ports;
	if (udh_find_concat(alone, &concat)) {
		explain_field(x, "concatenation", "part %u of %u, %d-bit reference %u",
			      concat.index, concat.total, concat.wide ? 16 : 8, concat.reference);
	} else if (udh_find_ports(alone, &ports)) {
		explain_field(x, "ports", "destination %u%s, source %u", ports.destination,
			      ports.destination == UDH_PORT_WAP_PUSH ? " (WAP push)" : "",
			      ports.source);
	} else {
		char name[sizeof("element 0x00")];
		snprintf(name, sizeof(name), "element 0x%02x", element->id);
		explain_hex(x, name, element->value);
	}
}

static void explain_udh(struct explain *x, struct bytes udh)
{
	explain_open(x, "UDH");
	struct udh_element element;
	for (struct reader r = reader_of(udh); udh_next(&r, &element);)
		explain_element(x, &element);
	explain_close(x);
}

static void explain_message_text(struct explain *x, const struct sms_content *content, bool whole)
{
	struct buf text = { 0 };
	struct why why;
	int err = sms_to_utf8(&text, content, &why);
	if (err)
		explain_hex(x, "data", content->data);
	else
		explain_text(x, "text", buf_bytes(&text));

	/* A part may rightly start or end inside a character. */
	if (err && whole && !udh_has_language_shift(content->udh))
		explain_problem(x, "%s", why.text);
	else if (err)
		explain_field(x, "note", "%s", why.text);
	buf_free(&text);
}

static void explain_binary(struct explain *x, const struct sms_content *content,
			   const struct udh_concat *concat)
{
	struct udh_ports ports;
	bool push = udh_find_ports(content->udh, &ports) && ports.destination == UDH_PORT_WAP_PUSH;
	if (push && concat->total <= 1) {
		wsp_explain(x, content->data);
		return;
	}
	explain_hex(x, "data", content->data);
	if (push)
		explain_field(x, "note",
			      "give the data of all parts, in order, to `ismg decode wsp`");
}

void sms_explain(struct explain *x, const struct sms_content *content)
{
	explain_field(x, "coding", "%s", sms_coding_name(content->coding));
	if (content->udh.len)
		explain_udh(x, content->udh);
	struct udh_concat concat;
	udh_find_concat(content->udh, &concat);
	if (sms_is_text(content))
		explain_message_text(x, content, concat.total <= 1);
	else
		explain_binary(x, content, &concat);
}

void sms_explain_user_data(struct explain *x, const struct sms_content *labelled, bool udhi,
			   struct bytes user_data)
{
	struct sms_content content = { .coding = labelled->coding };
	struct why why;
	if (!sms_set_user_data(&content, udhi, user_data, &why)) {
		sms_explain(x, &content);
		return;
	}
	explain_problem(x, "%s", why.text);
	explain_hex(x, "data", user_data);
}
