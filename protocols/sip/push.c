/* WSP's headers back in text. Whatever an initiator wrote leaves here without a line break. */
#include "protocols/sip/push.h"

#include <errno.h>
#include <inttypes.h>
#include <time.h>

#include "protocols/mime/header.h"
#include "protocols/sip/message.h"
#include "protocols/wsp/header.h"
#include "protocols/wsp/names.h"
#include "protocols/wsp/value.h"

void sip_push_free(struct sip_push *push)
{
	buf_free(&push->application);
	buf_free(&push->type);
	buf_free(&push->wrapped);
}

/* names may be NULL. */
static void add_value(struct buf *out, const struct wsp_value *value, const struct wsp_name *names)
{
	uint64_t number;
	if (value->form == WSP_TEXT || !wsp_value_integer(value, &number)) {
		for (size_t i = 0; i < value->data.len; i++)
			buf_add_u8(out, value->data.ptr[i] < ' ' ? ' ' : value->data.ptr[i]);
		return;
	}
	const char *name = names ? wsp_name(names, number) : NULL;
	if (name)
		buf_add_string(out, name);
	else
		buf_printf(out, "%" PRIu64, number);
}

static void add_quoted(struct buf *out, struct bytes text)
{
	buf_add_u8(out, '"');
	for (size_t i = 0; i < text.len; i++) {
		if (text.ptr[i] == '"' || text.ptr[i] == '\\')
			buf_add_u8(out, '\\');
		buf_add_u8(out, text.ptr[i] < ' ' ? ' ' : text.ptr[i]);
	}
	buf_add_u8(out, '"');
}

static void add_parameters(struct buf *out, struct reader *r)
{
	while (r->left) {
		struct wsp_value name = wsp_read_value(r), value = wsp_read_value(r);
		bool is_sec = name.form == WSP_SHORT && name.number == WSP_SEC;
		buf_add_u8(out, ';');
		add_value(out, &name, wsp_parameters);
		buf_add_u8(out, '=');
		if (value.form == WSP_SHORT || (value.form == WSP_SIZED && value.data.len))
			add_value(out, &value, is_sec ? wsp_securities : wsp_charsets);
		else if (mime_is_token(value.data))
			buf_add(out, value.data);
		else if (value.data.len && *value.data.ptr == '"')
			add_quoted(out, bytes_of(value.data.ptr + 1, value.data.len - 1));
		else
			add_quoted(out, value.data);
	}
}

static void add_type(struct buf *out, struct reader *headers)
{
	struct reader general;
	struct wsp_value type = wsp_read_content_type(headers, &general);
	add_value(out, &type, wsp_types);
	add_parameters(out, &general);
}

static bool add_date(struct buf *out, const struct wsp_value *name, const struct wsp_value *value)
{
	uint64_t seconds;
	if (name->form != WSP_SHORT || !wsp_value_integer(value, &seconds) ||
	    !wsp_header_is_date(name->number))
		return false;
	struct tm fields;
	char text[64];
	gmtime_r(&(time_t){ (time_t)MIN(seconds, INT64_C(1) << 36) }, &fields);
	buf_add(out, bytes_of(text, strftime(text, sizeof(text), "%a, %d %b %Y %T GMT", &fields)));
	return true;
}

/* All but the application, which has a feature tag. */
static void add_headers(struct buf *out, struct reader *r)
{
	while (r->left) {
		struct wsp_value name = wsp_read_value(r), value = wsp_read_value(r);
		if (name.form == WSP_SHORT && name.number == WSP_APPLICATION_ID)
			continue;
		add_value(out, &name, wsp_headers);
		buf_add_string(out, ": ");
		if (!add_date(out, &name, &value))
			add_value(out, &value, NULL);
		buf_add_string(out, "\r\n");
	}
}

static struct bytes short_name(struct bytes id)
{
	if (mime_starts_with(id, "x-wap-application:") ||
	    mime_starts_with(id, "x-oma-application:"))
		sip_cut(&id, ':');
	return id;
}

/* What an event-app-id cannot hold (YD/T 1937, 9.1.1), or would end its quotes, is escaped. */
static void add_application(struct buf *out, const struct wsp_label *label)
{
	struct bytes name = short_name(label->name);
	if (label->code >= 0 && !name.len)
		buf_printf(out, "%d", label->code);
	for (size_t i = 0; i < name.len; i++) {
		if (name.ptr[i] <= ' ' || name.ptr[i] > '~' || strchr("\"\\,", name.ptr[i]))
			buf_printf(out, "%%%02X", name.ptr[i]);
		else
			buf_add_u8(out, name.ptr[i]);
	}
}

int sip_push_read(struct sip_push *push, struct bytes pdu)
{
	struct wsp_push wsp;
	if (wsp_push_read(&wsp, pdu))
		return -EBADMSG;
	struct reader headers = reader_of(wsp.headers);
	add_application(&push->application, &wsp.application);
	add_type(&push->type, &headers);
	add_headers(&push->wrapped, &headers);
	push->content_type = buf_string(&push->type);
	push->body = wsp.body;
	if (!push->wrapped.len)
		return 0;
	sip_add_header(&push->wrapped, "Content-Type", buf_bytes(&push->type));
	buf_add_string(&push->wrapped, "\r\n");
	buf_add(&push->wrapped, wsp.body);
	push->content_type = "message/vnd.oma.push";
	push->body = buf_bytes(&push->wrapped);
	return 0;
}

bool sip_list_has_application(const char *list, struct bytes application)
{
	char name[256];
	bytes_to_string(name, sizeof(name), short_name(application));
	int code = wsp_application_code(application);
	for (struct bytes rest = bytes_of_string(list); rest.len;) {
		struct bytes own = short_name(sip_cut(&rest, ','));
		if (mime_equal(own, name) || mime_equal(own, "*") || !code ||
		    (code > 0 && code == wsp_application_code(own)))
			return true;
	}
	return false;
}

bool sip_list_has(const char *list, const char *word)
{
	for (struct bytes rest = bytes_of_string(list); rest.len;)
		if (mime_equal(sip_cut(&rest, ','), word))
			return true;
	return false;
}
