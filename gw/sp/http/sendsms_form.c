/* The four forms of a sendsms request: a query, X-Kannel headers, XML, and a form body. */
#include "gw/sp/http/sendsms_form.h"

#include <stdio.h>
#include <strings.h>

#include "base/decimal.h"
#include "base/format.h"
#include "base/hex.h"
#include "gw/net/http_form.h"
#include "protocols/xml/xml.h"

#define MISFORMED(field) field " field misformed, rejected"

enum {
	MAX_MINUTES = 100000000
};

/* A parameter's header is "X-Kannel-" and its name. */
static const struct param {
	const char *name;
	const char *other_name;
	const char *xml_parent; /* under <submit>; "" for <submit> itself */
	const char *xml_name;	/* if not `name` */
	const char *misformed;
	int max; /* 0 unless it is a number */
} params[PARAM_COUNT] = {
	[PARAM_USERNAME] = { "username", "user", .xml_parent = "from" },
	[PARAM_PASSWORD] = { "password", "pass", .xml_parent = "from" },
	[PARAM_FROM] = { "from", .xml_parent = "oa", .xml_name = "number" },
	[PARAM_TO] = { .name = "to" },
	[PARAM_TEXT] = { "text", .xml_parent = "", .xml_name = "ud" },
	[PARAM_UDH] = { "udh", .xml_parent = "", .misformed = MISFORMED("UDH") },
	[PARAM_CHARSET] = { "charset", .misformed = "Charset or body misformed, rejected" },
	[PARAM_SMSC] = { "smsc", .xml_parent = "", .xml_name = "to" },
	[PARAM_ACCOUNT] = { "account", .xml_parent = "from", .misformed = MISFORMED("Account") },
	[PARAM_BINFO] = { "binfo", .xml_parent = "from", .misformed = MISFORMED("Binfo") },
	[PARAM_META_DATA] = { "meta-data", .xml_parent = "", .misformed = MISFORMED("Meta-Data") },
	[PARAM_DLR_URL] = { "dlr-url", "dlrurl", "statusrequest",
			    .misformed = MISFORMED("DLR-URL") },
	[PARAM_DLR_MASK] = { "dlr-mask", "dlrmask", "statusrequest", NULL, MISFORMED("DLR-Mask"),
			     63 },
	[PARAM_CODING] = { "coding", NULL, "dcs", NULL, MISFORMED("Coding"), 2 },
	[PARAM_MCLASS] = { "mclass", NULL, "dcs", NULL, MISFORMED("MClass"), 3 },
	[PARAM_MWI] = { "mwi", NULL, "dcs", NULL, MISFORMED("MWI"), 7 },
	[PARAM_PID] = { "pid", NULL, "", NULL, MISFORMED("PID"), 255 },
	[PARAM_ALT_DCS] = { "alt-dcs", NULL, "dcs", NULL, MISFORMED("Alt-DCS"), 1 },
	[PARAM_COMPRESS] = { "compress", NULL, "dcs", NULL, MISFORMED("Compress"), 1 },
	[PARAM_RPI] = { "rpi", NULL, "", NULL, MISFORMED("Return Path Indicator"), 255 },
	[PARAM_PRIORITY] = { "priority", NULL, "", NULL, MISFORMED("Priority"), 3 },
	[PARAM_VALIDITY] = { "validity", NULL, "vp", "delay", MISFORMED("Validity"), MAX_MINUTES },
	[PARAM_DEFERRED] = { "deferred", NULL, "timing", "delay", MISFORMED("Deferred"),
			     MAX_MINUTES },
};

const char *sendsms_misformed(enum sendsms_param param)
{
	return params[param].misformed;
}

bool sendsms_refuse(struct sendsms_refusal *refusal, int status, const char *body,
		    const char *format, ...)
{
	refusal->status = status;
	refusal->body = body;
	if (!format)
		return false;
	FORMAT_INTO(refusal->why.text, format);
	return false;
}

static struct bytes keep(struct http_request *request, struct bytes value)
{
	uint8_t *copy = http_alloc(request, value.len + 1);
	if (value.len)
		memcpy(copy, value.ptr, value.len);
	return bytes_of(copy, value.len);
}

static struct bytes keep_decoded(struct http_request *request, struct bytes value)
{
	uint8_t *out = http_alloc(request, value.len + 1);
	return bytes_of(out, form_decode(out, value));
}

static bool is_named(struct bytes name, const char *wanted)
{
	return wanted && name.len && (name.ptr[0] | 0x20) == wanted[0] &&
	       strlen(wanted) == name.len && !strncasecmp((const char *)name.ptr, wanted, name.len);
}

static void add_recipient(struct buf *list, struct bytes number)
{
	if (list->len)
		buf_add_u8(list, ' ');
	buf_add(list, number);
}

/* As in Kannel the first of a repeated parameter counts, but no recipient is left out. */
static void read_pairs(struct sendsms_form *form, struct http_request *request, struct bytes pairs)
{
	/* Each value is shorter than its pair, which leaves room for the NUL. */
	uint8_t *out = http_alloc(request, pairs.len + 1);
	struct buf to = { 0 };
	for (struct bytes name, value; form_next(&pairs, &name, &value);) {
		size_t i = 0;
		while (i < PARAM_COUNT && !is_named(name, params[i].name) &&
		       !is_named(name, params[i].other_name))
			i++;
		if (i == PARAM_COUNT || (form->values[i].ptr && i != PARAM_TO))
			continue;
		value = bytes_of(out, form_decode(out, value));
		out += value.len + 1;
		if (!form->values[i].ptr) {
			form->values[i] = value;
			continue;
		}
		if (!to.len)
			add_recipient(&to, form->values[i]);
		add_recipient(&to, value);
	}
	if (to.len)
		form->values[PARAM_TO] = keep(request, buf_bytes(&to));
	buf_free(&to);
}

/* X-Kannel-UDH is hexadecimal, or else URL-encoded. */
static struct bytes udh_of_header(struct http_request *request, struct bytes value)
{
	struct buf octets = { 0 };
	value = hex_decode(&octets, value, NULL) ? keep_decoded(request, value)
						 : keep(request, buf_bytes(&octets));
	buf_free(&octets);
	return value;
}

static void read_headers(struct sendsms_form *form, struct http_request *request)
{
	for (size_t i = 0; i < PARAM_COUNT; i++) {
		char name[32];
		snprintf(name, sizeof(name), "X-Kannel-%s", params[i].name);
		const char *value = http_header(request, name);
		if (!value)
			continue;
		form->values[i] = bytes_of_string(value);
		if (i == PARAM_UDH)
			form->values[i] = udh_of_header(request, form->values[i]);
	}
}

static struct bytes charset_of(struct http_request *request)
{
	const char *type = http_header(request, "Content-Type");
	const char *at = type ? strcasestr(type, "charset=") : NULL;
	if (!at)
		return bytes_of(NULL, 0);
	at += strlen("charset=");
	at += *at == '"';
	return keep(request, bytes_of(at, strcspn(at, "\"; ")));
}

static const struct xml_element *xml_element_of(const struct xml_element *submit,
						const struct param *param)
{
	if (!param->xml_parent)
		return NULL;
	const struct xml_element *parent =
		*param->xml_parent ? xml_child(submit, param->xml_parent) : submit;
	if (!parent)
		return NULL;
	const struct xml_element *element =
		xml_child(parent, param->xml_name ? param->xml_name : param->name);
	return element || !param->other_name ? element : xml_child(parent, param->other_name);
}

static void read_submit(struct sendsms_form *form, struct http_request *request,
			const struct xml_element *submit)
{
	struct buf text = { 0 };
	for (size_t i = 0; i < PARAM_COUNT; i++) {
		const struct xml_element *element = xml_element_of(submit, &params[i]);
		if (!element)
			continue;
		text.len = 0;
		xml_text(&text, element);
		bool encoded = i == PARAM_TEXT || i == PARAM_UDH;
		form->values[i] = (encoded ? keep_decoded : keep)(request, buf_bytes(&text));
	}
	text.len = 0;
	for (const struct xml_element *da = xml_child(submit, "da"); da; da = xml_next(da, "da")) {
		for (const struct xml_element *n = xml_child(da, "number"); n;
		     n = xml_next(n, "number")) {
			add_recipient(&text, bytes_of(NULL, 0));
			xml_text(&text, n);
		}
	}
	if (text.len)
		form->values[PARAM_TO] = keep(request, buf_bytes(&text));
	buf_free(&text);
}

static bool read_xml(struct sendsms_form *form, struct http_request *request,
		     struct sendsms_refusal *refusal)
{
	const char *rejected = sendsms_misformed(PARAM_CHARSET);
	struct xml_doc *doc;
	if (xml_parse(&doc, request->body, (const char *)charset_of(request).ptr, &refusal->why))
		return sendsms_refuse(refusal, 400, rejected, NULL);
	const struct xml_element *submit = xml_child(doc->root, "submit");
	bool one = submit && !xml_next(submit, "submit");
	if (one)
		read_submit(form, request, submit);
	xml_free(doc);
	form->text = TEXT_XML;
	return one || sendsms_refuse(refusal, 400, rejected, "<message> must hold one <submit>");
}

static bool read_body(struct sendsms_form *form, struct http_request *request,
		      struct sendsms_refusal *refusal)
{
	if (http_content_type_is(request, "text/xml") ||
	    http_content_type_is(request, "application/xml"))
		return read_xml(form, request, refusal);

	read_headers(form, request);
	if (!request->body.len)
		return true;
	/* Beside X-Kannel headers this type is a client's default, and the body may be text. */
	if (http_content_type_is(request, "application/x-www-form-urlencoded") &&
	    !form->values[PARAM_TO].ptr) {
		read_pairs(form, request, request->body);
		return true;
	}
	if (http_content_type_is(request, "text/plain"))
		form->text = TEXT_PLAIN_BODY;
	else if (http_content_type_is(request, "application/octet-stream") ||
		 !http_header(request, "Content-Type"))
		form->text = TEXT_OCTET_BODY;
	else
		return sendsms_refuse(refusal, 400, "Invalid content-type",
				      "send the text as text/plain or application/octet-stream");
	form->values[PARAM_TEXT] = request->body;
	if (!form->values[PARAM_CHARSET].ptr)
		form->values[PARAM_CHARSET] = charset_of(request);
	return true;
}

bool sendsms_read_form(struct sendsms_form *form, struct http_request *request,
		       struct sendsms_refusal *refusal)
{
	*form = (struct sendsms_form){ .text = TEXT_PARAMETER };
	if (request->verb == VERB_POST && !read_body(form, request, refusal))
		return false;
	read_pairs(form, request, request->query);
	return true;
}

bool sendsms_read_numbers(struct sendsms_form *form, struct sendsms_refusal *refusal)
{
	for (size_t i = 0; i < PARAM_COUNT; i++) {
		struct bytes value = form->values[i];
		uint64_t number;
		form->numbers[i] = PARAM_UNSET;
		/* Client libraries send "" and Kannel's own -1 for what was not set. */
		if (!params[i].max || !value.len || bytes_equal(value, bytes_of_string("-1")))
			continue;
		if (!decimal_parse(&number, value) || number > (uint64_t)params[i].max)
			return sendsms_refuse(refusal, 400, params[i].misformed,
					      "%s must be a number from 0 to %d", params[i].name,
					      params[i].max);
		form->numbers[i] = (int)number;
	}
	return true;
}
