/* WSP, field by field. */
#include "protocols/wsp/explain.h"

#include <inttypes.h>

#include "base/civil.h"
#include "protocols/mime/header.h"
#include "protocols/wbxml/explain.h"
#include "protocols/wbxml/language.h"
#include "protocols/wsp/header.h"
#include "protocols/wsp/names.h"
#include "protocols/wsp/value.h"

#define MAX_NESTING 4

static const char *pdu_name(uint32_t type)
{
	if (type == WSP_PDU_CONFIRMED_PUSH)
		return "ConfirmedPush";
	return type == WSP_PDU_PUSH ? "Push" : NULL;
}

/* Returns the value as text, or nothing. names may be NULL. */
static struct bytes show_value(struct explain *x, const char *label, const struct wsp_value *value,
			       const struct wsp_name *names)
{
	uint64_t number;
	if (value->form == WSP_TEXT) {
		explain_text(x, label, value->data);
		return value->data;
	}
	if (!wsp_value_integer(value, &number)) {
		explain_hex(x, label, value->data);
		return bytes_of(NULL, 0);
	}
	const char *name = names ? wsp_name(names, number) : NULL;
	if (name)
		explain_field(x, label, "0x%02" PRIx64 " (%s)", number, name);
	else
		explain_field(x, label, "%" PRIu64, number);
	return bytes_of_string(name ? name : "");
}

static bool show_date(struct explain *x, const char *label, const struct wsp_value *value)
{
	char text[CIVIL_TEXT_SIZE];
	uint64_t seconds;
	if (!wsp_value_integer(value, &seconds) || seconds > UINT32_MAX)
		return false;
	explain_field(x, label, "%s", civil_format(text, (int64_t)seconds * 1000, 0));
	return true;
}

/* Headers and parameters are both pairs of values, and their numbers do not overlap here. */
static void show_pair(struct explain *x, const struct wsp_value *name,
		      const struct wsp_value *value, const struct wsp_name *names, size_t body_len)
{
	const char *label = name->form == WSP_SHORT ? wsp_name(names, name->number) : NULL;
	if (!label) {
		show_value(x, "name", name, NULL);
		show_value(x, "value", value, NULL);
		return;
	}
	int code = name->number;
	if (names == wsp_parameters) {
		show_value(x, label, value, code == WSP_SEC ? wsp_securities : wsp_charsets);
		return;
	}
	if (!wsp_header_is_date(code) || !show_date(x, label, value))
		show_value(x, label, value, code == WSP_APPLICATION_ID ? wsp_applications : NULL);
	uint64_t len;
	if (code == WSP_CONTENT_LENGTH && wsp_value_integer(value, &len) && len != body_len)
		explain_field(x, "note", "the body has %zu octets, not %" PRIu64, body_len, len);
}

static void show_pairs(struct explain *x, struct reader *r, const struct wsp_name *names,
		       size_t body_len)
{
	while (r->left) {
		struct wsp_value name = wsp_read_value(r);
		struct wsp_value value = wsp_read_value(r);
		if (r->failed)
			explain_problem(x, "a header or parameter runs past its end");
		else
			show_pair(x, &name, &value, names, body_len);
	}
}

/* Returns the content type. */
static struct bytes show_headers(struct explain *x, struct bytes headers, size_t body_len)
{
	struct reader r = reader_of(headers);
	struct reader general;
	struct wsp_value value = wsp_read_content_type(&r, &general);
	if (r.failed || general.failed) {
		explain_problem(x, "the content type runs past the end of the headers");
		return bytes_of(NULL, 0);
	}
	struct bytes type = show_value(x, "Content-Type", &value, wsp_types);
	show_pairs(x, &general, wsp_parameters, 0);
	show_pairs(x, &r, wsp_headers, body_len);
	return type;
}

static void show_body(struct explain *x, struct bytes type, struct bytes body, unsigned nesting);

// NOLINTNEXTLINE(misc-no-recursion)
static void show_entries(struct explain *x, struct bytes body, unsigned nesting)
{
	struct reader r = reader_of(body);
	uint32_t count = wsp_read_uintvar(&r);
	for (uint32_t i = 0; i < count; i++) {
		uint32_t headers_len = wsp_read_uintvar(&r);
		uint32_t data_len = wsp_read_uintvar(&r);
		struct bytes headers = read_bytes(&r, headers_len);
		struct bytes data = read_bytes(&r, data_len);
		if (r.failed)
			break;
		explain_open(x, "entry %u", i + 1);
		show_body(x, show_headers(x, headers, data.len), data, nesting + 1);
		explain_close(x);
	}
	if (r.failed)
		explain_problem(x, "the multipart body is cut short");
	else
		explain_end(x, &r);
}

// NOLINTNEXTLINE(misc-no-recursion)
static void show_body(struct explain *x, struct bytes type, struct bytes body, unsigned nesting)
{
	if (wbxml_language_of_type(type) || (type.len && memmem(type.ptr, type.len, "wbxml", 5)))
		wbxml_explain(x, body);
	else if (mime_starts_with(type, "application/vnd.wap.multipart.") && nesting < MAX_NESTING)
		show_entries(x, body, nesting);
	else if (mime_starts_with(type, "text/"))
		explain_text(x, "body", body);
	else
		explain_hex(x, "body", body);
}

void wsp_explain_body(struct explain *x, unsigned type_code, struct bytes body)
{
	const char *type = wsp_name(wsp_types, type_code);
	show_body(x, bytes_of_string(type ? type : ""), body, 0);
}

static void show_push(struct explain *x, struct reader *r)
{
	uint32_t headers_len = wsp_read_uintvar(r);
	struct bytes headers = read_bytes(r, headers_len);
	if (r->failed) {
		explain_problem(x, "the headers run past the end of the PDU");
		return;
	}
	explain_field(x, "HeadersLen", "%u", headers_len);
	struct bytes body = read_bytes(r, r->left);
	show_body(x, show_headers(x, headers, body.len), body, 0);
}

void wsp_explain(struct explain *x, struct bytes input)
{
	struct reader r = reader_of(input);
	explain_open(x, "WSP");
	explain_uint(x, &r, "TID", 1);
	uint32_t type = (uint32_t)explain_code(x, &r, "type", 1, pdu_name);
	if (pdu_name(type))
		show_push(x, &r);
	else if (!r.failed)
		explain_problem(x, "this is not a push");
	explain_close(x);
}
