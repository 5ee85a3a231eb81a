/* Explains cell broadcast pages, and then the message that they make. */
#include "protocols/cbs/explain.h"

#include "protocols/cbs/ident.h"
#include "protocols/cbs/push.h"
#include "protocols/wsp/explain.h"

enum {
	PRIMARY_NOTIFICATION_MAX = 56
};

static const char *id_meaning(uint32_t id)
{
	return cbs_id_name((uint16_t)id);
}

static const char *dcs_meaning(uint32_t dcs)
{
	return dcs == CBS_DCS_PUSH ? "8bit, with a UDH"
				   : cbs_alphabet_names[cbs_dcs_alphabet((uint8_t)dcs)];
}

static uint16_t explain_names(struct explain *x, struct reader *r)
{
	static const char *const scopes[] = { "cell, shown at once", "PLMN", "location area",
					      "cell" };
	uint16_t serial = (uint16_t)explain_bits(x, r, "serial_number", 2);
	if (!r->failed) {
		explain_field(x, "scope", "%d (%s)", serial >> 14, scopes[serial >> 14]);
		explain_field(x, "message_code", "%u", cbs_serial_code(serial));
		explain_field(x, "update_number", "%u", cbs_serial_update(serial));
	}
	return (uint16_t)explain_code(x, r, "message_identifier", 2, id_meaning);
}

static void explain_warning_type(struct explain *x, struct reader *r)
{
	unsigned value = (unsigned)explain_bits(x, r, "warning_type", 2);
	if (r->failed)
		return;
	explain_field(x, "type", "%s",
		      value >> 9 < ETWS_TYPES ? etws_type_names[value >> 9] : "reserved");
	explain_field(x, "alert", "%s", value & 0x100 ? "yes" : "no");
	explain_field(x, "popup", "%s", value & 0x80 ? "yes" : "no");
	explain_octets(x, r, "security", r->left);
}

/* Puts the page in its place, and returns its bit in a set of pages. */
static unsigned explain_page(struct explain *x, struct reader *r, struct cbs_content *content)
{
	content->dcs = (uint8_t)explain_code(x, r, "dcs", 1, dcs_meaning);
	unsigned parameter = (unsigned)explain_bits(x, r, "page_parameter", 1);
	struct bytes octets = explain_octets(x, r, "content", CBS_CONTENT_SIZE);
	if (r->failed)
		return 0;
	if (!(parameter >> 4) || parameter >> 4 > (parameter & 0xF))
		parameter = 0x11;
	content->page_count = parameter & 0xF;
	memcpy(content->pages[(parameter >> 4) - 1].content, octets.ptr, octets.len);
	return BIT((parameter >> 4) - 1);
}

static void explain_message(struct explain *x, const struct cbs_content *content)
{
	struct buf out = { 0 };
	char language[CBS_LANGUAGE_SIZE];
	uint8_t type;
	if (content->dcs == CBS_DCS_PUSH && !cbs_push_decode(&out, &type, content)) {
		explain_open(x, "Push/CBS");
		explain_field(x, "content_type", "0x%02x", type);
		wsp_explain_body(x, type, buf_bytes(&out));
		explain_close(x);
	} else if (!cbs_text_decode(&out, language, content)) {
		if (*language)
			explain_text(x, "language", bytes_of_string(language));
		explain_text(x, "text", buf_bytes(&out));
	} else if (content->dcs == CBS_DCS_PUSH || cbs_dcs_alphabet(content->dcs) != CBS_8BIT) {
		explain_problem(x, "the content is not what its DCS says");
	}
	buf_free(&out);
}

void cbs_explain(struct explain *x, struct bytes input)
{
	struct reader r = reader_of(input);
	struct cbs_content content = { 0 };
	unsigned seen = 0;
	do {
		explain_open(x, "page");
		if (cbs_id_is_etws(explain_names(x, &r)) && input.len <= PRIMARY_NOTIFICATION_MAX)
			explain_warning_type(x, &r);
		else
			seen |= explain_page(x, &r, &content);
		explain_close(x);
		if (seen && seen == BIT(content.page_count) - 1) {
			explain_message(x, &content);
			seen = 0;
		}
	} while (r.left);
	if (seen && !r.failed)
		explain_field(x, "note", "a phone shows nothing until it has all %u pages",
			      content.page_count);
}
