/* WSP headers and the Push PDU. */
#include "protocols/wsp/header.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <time.h>

#include "protocols/mime/header.h"
#include "protocols/wsp/names.h"
#include "protocols/wsp/value.h"

/* A folded value becomes one line. A control character would end the text or change its form. */
static int add_text(struct buf *out, struct bytes name, struct bytes value, struct why *why)
{
	struct buf line = { 0 };
	int err = 0;
	for (size_t i = 0; i < value.len && !err; i++) {
		uint8_t c = value.ptr[i];
		if (isspace(c) && i && isspace(value.ptr[i - 1]))
			continue;
		if (iscntrl(c) && !isspace(c))
			err = why_set(why, -EBADMSG, "%.*s holds a control character",
				      (int)name.len, name.ptr);
		buf_add_u8(&line, isspace(c) ? ' ' : c);
	}
	wsp_add_text(out, buf_bytes(&line));
	buf_free(&line);
	return err;
}

int wsp_add_parameter(struct buf *parameters, struct bytes name, struct bytes value,
		      struct why *why)
{
	if (!mime_is_token(name))
		return why_set(why, -EBADMSG, "\"%.*s\" cannot be a parameter of Content-Type",
			       (int)name.len, name.ptr);
	int code = wsp_code(wsp_parameters, name);
	int number = -1;
	if (code == WSP_CHARSET || code == WSP_SEC)
		number = wsp_code(code == WSP_SEC ? wsp_securities : wsp_charsets, value);
	if (number >= 0 || code == WSP_MAC)
		wsp_add_integer(parameters, (uint64_t)code);
	else
		wsp_add_text(parameters, name);
	if (number >= 0) {
		wsp_add_integer(parameters, (uint64_t)number);
		return 0;
	}
	if (value.len && !mime_is_token(value))
		buf_add_u8(parameters, '"'); /* a Quoted-string has no closing quote */
	return add_text(parameters, name, value, why);
}

static void add_media(struct buf *out, struct bytes type, int code)
{
	if (code >= 0)
		wsp_add_integer(out, (uint64_t)code);
	else
		wsp_add_text(out, type);
}

void wsp_add_content_type(struct buf *out, struct bytes type, struct bytes parameters)
{
	int code = wsp_code(wsp_types, type);
	if (!parameters.len && code < 0x80) {
		add_media(out, type, code);
		return;
	}
	struct buf general = { 0 };
	add_media(&general, type, code);
	buf_add(&general, parameters);
	wsp_add_sized(out, buf_bytes(&general));
	buf_free(&general);
}

/* The three forms of RFC 9110, 5.6.7. */
static int add_date(struct buf *out, struct bytes name, struct bytes value, struct why *why)
{
	static const char *const forms[] = { "%a, %d %b %Y %T GMT", "%a, %d %b %Y %T %z",
					     "%a, %d-%b-%y %T GMT", "%a %b %d %T %Y" };
	char text[64];
	bytes_to_string(text, sizeof(text), value);
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		struct tm fields = { 0 };
		const char *end = strptime(text, forms[i], &fields);
		if (!end || *end)
			continue;
		long offset = fields.tm_gmtoff;
		time_t seconds = timegm(&fields) - offset;
		wsp_add_long_integer(out, (uint64_t)MAX(seconds, 0));
		return 0;
	}
	return why_set(why, -EBADMSG, "%.*s must be a date such as Sun, 20 Jan 2030 10:00:00 GMT",
		       (int)name.len, name.ptr);
}

static int add_push_flag(struct buf *out, struct bytes value, struct why *why)
{
	if (value.len != 1 || *value.ptr < '0' || *value.ptr > '7')
		return why_set(why, -EBADMSG, "Push-Flag must be a number from 0 to 7");
	wsp_add_integer(out, *value.ptr - '0');
	return 0;
}

int wsp_add_header(struct buf *out, struct bytes name, struct bytes value, struct why *why)
{
	int code = wsp_code(wsp_headers, name);
	if (code < 0 || code == WSP_CONTENT_LENGTH || code == WSP_ENCODING_VERSION)
		wsp_add_text(out, name);
	else
		wsp_add_integer(out, (uint64_t)code);
	if (wsp_header_is_date(code))
		return add_date(out, name, value, why);
	if (code == WSP_PUSH_FLAG)
		return add_push_flag(out, value, why);
	int application = code == WSP_APPLICATION_ID ? wsp_application_code(value) : -1;
	if (application < 0)
		return add_text(out, name, value, why);
	wsp_add_integer(out, (uint64_t)application);
	return 0;
}

void wsp_push_encode(struct buf *out, uint8_t tid, struct bytes headers, struct bytes body)
{
	buf_add_u8(out, tid);
	buf_add_u8(out, WSP_PDU_PUSH);
	wsp_add_uintvar(out, (uint32_t)headers.len);
	buf_add(out, headers);
	buf_add(out, body);
}

/* A value that is a number or a name, in both forms where we know them. */
static struct wsp_label label_of(const struct wsp_value *value, const struct wsp_name *names)
{
	uint64_t number;
	if (!wsp_value_integer(value, &number) || number > INT_MAX)
		return (struct wsp_label){ wsp_code(names, value->data), value->data };
	const char *name = wsp_name(names, number);
	return (struct wsp_label){ (int)number, bytes_of_string(name ? name : "") };
}

int wsp_push_read(struct wsp_push *push, struct bytes pdu)
{
	struct reader r = reader_of(pdu);
	read_u8(&r);
	bool is_push = read_u8(&r) == WSP_PDU_PUSH;
	push->headers = read_bytes(&r, wsp_read_uintvar(&r));
	struct reader headers = reader_of(push->headers);
	struct reader general;
	struct wsp_value type = wsp_read_content_type(&headers, &general);
	struct wsp_value application = { WSP_SHORT, .number = WSP_APPLICATION_BROWSER };
	while (headers.left) {
		struct wsp_value name = wsp_read_value(&headers);
		struct wsp_value value = wsp_read_value(&headers);
		if (name.form == WSP_SHORT && name.number == WSP_APPLICATION_ID)
			application = value;
	}
	push->type = label_of(&type, wsp_types);
	push->application = label_of(&application, wsp_applications);
	push->body = read_bytes(&r, r.left);
	return is_push && !headers.failed && !general.failed ? 0 : -EBADMSG;
}

void wsp_add_entry(struct buf *out, struct bytes headers, struct bytes body)
{
	wsp_add_uintvar(out, (uint32_t)headers.len);
	wsp_add_uintvar(out, (uint32_t)body.len);
	buf_add(out, headers);
	buf_add(out, body);
}
