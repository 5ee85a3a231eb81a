/* Push content: compiled or passed through, with the fewest headers that say what it is. */
#include "gw/push/compile.h"

#include <ctype.h>
#include <errno.h>

#include "protocols/mime/header.h"
#include "protocols/mime/multipart.h"
#include "protocols/wbxml/compile.h"
#include "protocols/wsp/header.h"
#include "protocols/wsp/mac.h"
#include "protocols/wsp/value.h"

#define MAX_ENTRIES 32
#define DM_BOOTSTRAP_TYPE "application/vnd.syncml.dm+wbxml" /* signed as provisioning is */

/* Handsets hand a push without an id to the browser. These types belong to other applications. */
static const struct {
	int type_code;
	const char *application_id;
} usual_applications[] = {
	{ 0x34, "push.sia" },	 { 0x3E, "mms.ua" },   { 0x42, "syncml.dm" },
	{ 0x44, "syncml.dm" },	 { 0x4A, "drm.ua" },   { 0x4B, "drm.ua" },
	{ 0x4E, "push.syncml" }, { 0x030A, "emn.ua" }, { 0x0312, "ulp.ua" },
};

/* These describe the way to us. Some handsets drop a push that has a length or a version. */
static const char *const local_headers[] = {
	"Content-Type",
	"Content-Length",
	"Content-Transfer-Encoding",
	"Content-Disposition",
	"Content-ID",
	"MIME-Version",
	"Encoding-Version",
	"Transfer-Encoding",
	"Connection",
	"Host",
	"Authorization",
};

struct source {
	struct bytes content_type;
	struct bytes headers;
	struct bytes body;
	const char *charset; /* overrides the one in content_type */
	bool is_entry;	     /* of a multipart */
};

void push_content_free(struct push_content *content)
{
	buf_free(&content->headers);
	buf_free(&content->body);
}

static int set_type(struct push_content *out, struct bytes type, struct why *why)
{
	if (!type.len)
		return why_set(why, -EBADMSG, "the content has no Content-Type");
	if (!mime_is_type(type) || !bytes_to_string(out->type, sizeof(out->type), type))
		return why_set(why, -EBADMSG, "\"%.*s\" is not a content type", (int)type.len,
			       type.ptr);
	for (char *c = out->type; *c; c++)
		*c = (char)tolower(*c);
	out->type_code = wsp_code(wsp_types, type);
	return 0;
}

/* With no language given, the root element decides. */
static int compile_xml(struct push_content *out, const struct wbxml_language *language,
		       const struct source *source, struct why *why)
{
	char charset[40];
	bytes_to_string(charset, sizeof(charset), mime_parameter(source->content_type, "charset"));
	struct xml_doc *doc;
	int err = xml_parse(&doc, source->body, source->charset ? source->charset : charset, why);
	if (err)
		return err;
	const struct xml_element *root = doc->root;
	if (!language)
		language = wbxml_language_of_root(root);
	if (language) {
		set_type(out, bytes_of_string(language->compiled_type), NULL);
		err = wbxml_compile(&out->body, language, root, why);
	} else {
		err = why_set(why, -EBADMSG,
			      "<%s> is not a push: expected si, sl, co, emn or wap-provisioningdoc",
			      root->name);
	}
	xml_free(doc);
	return err;
}

/* The PIN and the IMSI only make the MAC, and never go on the air. */
static int add_security(struct buf *parameters, const struct source *source, struct bytes body,
			bool compiled, struct why *why)
{
	struct bytes sec = mime_parameter(source->content_type, "sec");
	struct bytes mac = mime_parameter(source->content_type, "mac");
	struct bytes pin = mime_parameter(source->content_type, "pin");
	struct bytes imsi = mime_parameter(source->content_type, "imsi");
	if (!sec.ptr && !mac.ptr && !pin.ptr && !imsi.ptr)
		return 0;
	int method = sec.ptr && sec.len == 1 ? *sec.ptr - '0' : wsp_code(wsp_securities, sec);
	const char *name = wsp_name(wsp_securities, (uint64_t)method);
	if (!name)
		return why_set(why, -EBADMSG,
			       "SEC must be NETWPIN, USERPIN, USERNETWPIN or USERPINMAC");
	wsp_add_parameter(parameters, bytes_of_string("SEC"), bytes_of_string(name), NULL);
	if (compiled && (mac.ptr || method == WSP_USERPINMAC))
		return why_set(why, -EBADMSG,
			       "a MAC covers compiled bytes: send those as %s, or give PIN or IMSI",
			       wbxml_provisioning.compiled_type);
	if (method == WSP_USERPINMAC)
		return 0; /* the user types this MAC */
	char digits[WSP_MAC_DIGITS + 1];
	if (!mac.ptr && wsp_mac(digits, method, pin, imsi, body, why))
		return -EBADMSG;
	if (mac.ptr && (!bytes_to_string(digits, sizeof(digits), mac) ||
			strspn(digits, "0123456789ABCDEFabcdef") != WSP_MAC_DIGITS))
		return why_set(why, -EBADMSG, "MAC must be %d hex digits", WSP_MAC_DIGITS);
	for (char *c = digits; *c; c++)
		*c = (char)toupper(*c);
	return wsp_add_parameter(parameters, bytes_of_string("MAC"), bytes_of_string(digits), why);
}

static int add_parameters(struct buf *parameters, const struct source *source, struct why *why)
{
	struct bytes rest = source->content_type, name, value;
	int err = 0;
	if (source->charset && mime_starts_with(mime_trim(rest), "text/"))
		err = wsp_add_parameter(parameters, bytes_of_string("charset"),
					bytes_of_string(source->charset), why);
	while (!err && mime_next_parameter(&rest, &name, &value)) {
		/* Under a misspelled type the secret would go on the air, unsigned. */
		if (mime_equal(name, "pin") || mime_equal(name, "imsi"))
			return why_set(why, -EBADMSG,
				       "PIN and IMSI sign only %s, %s and " DM_BOOTSTRAP_TYPE,
				       wbxml_provisioning.source_type,
				       wbxml_provisioning.compiled_type);
		if (!source->charset || !mime_equal(name, "charset"))
			err = wsp_add_parameter(parameters, name, value, why);
	}
	return err;
}

/* A body that we rewrote needs no parameters: WBXML names its own charset. */
static int add_content_type(struct push_content *out, const struct source *source, bool rewritten,
			    struct why *why)
{
	struct bytes type = bytes_of_string(out->type);
	struct buf parameters = { 0 };
	int err = 0;
	if (wbxml_language_of_type(type) == &wbxml_provisioning ||
	    mime_equal(type, DM_BOOTSTRAP_TYPE))
		err = add_security(&parameters, source, buf_bytes(&out->body), rewritten, why);
	else if (!rewritten)
		err = add_parameters(&parameters, source, why);
	wsp_add_content_type(&out->headers, type, buf_bytes(&parameters));
	buf_free(&parameters);
	return err;
}

static bool is_local_header(struct bytes name, bool is_entry)
{
	if (is_entry && mime_equal(name, "Content-ID"))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(local_headers); i++)
		if (mime_equal(name, local_headers[i]))
			return true;
	return mime_starts_with(name, "X-Kannel-") || mime_starts_with(name, "X-CBS-");
}

bool push_header_is_local(struct bytes name)
{
	return is_local_header(name, false);
}

static int add_application(struct push_content *out, struct bytes id, struct why *why)
{
	for (size_t i = 0; i < ARRAY_SIZE(usual_applications) && !id.len; i++)
		if (usual_applications[i].type_code == out->type_code)
			id = bytes_of_string(usual_applications[i].application_id);
	if (!id.len)
		return 0;
	return wsp_add_header(&out->headers, bytes_of_string("X-Wap-Application-Id"), id, why);
}

static int add_headers(struct push_content *out, const struct source *source, struct why *why)
{
	static const char application[] = "X-Wap-Application-Id";
	struct bytes lines = source->headers, name, value;
	int err = source->is_entry ? 0 : add_application(out, mime_header(lines, application), why);
	while (!err && mime_next_header(&lines, &name, &value))
		if (!mime_equal(name, application) && !is_local_header(name, source->is_entry))
			err = wsp_add_header(&out->headers, name, value, why);
	return err;
}

static int compile(struct push_content *out, const struct source *source, struct why *why);

// NOLINTNEXTLINE(misc-no-recursion): an entry cannot be a multipart
static int add_entry(struct buf *out, struct mime_part part, struct why *why)
{
	struct push_content entry = { 0 };
	struct buf decoded = { 0 };
	struct bytes type = mime_header(part.headers, "Content-Type");
	int err = mime_decode_body(&part, &decoded, why);
	struct source source = {
		.content_type = type.len ? type : bytes_of_string("text/plain"),
		.headers = part.headers,
		.body = part.body,
		.is_entry = true,
	};
	if (!err)
		err = compile(&entry, &source, why);
	wsp_add_entry(out, buf_bytes(&entry.headers), buf_bytes(&entry.body));
	push_content_free(&entry);
	buf_free(&decoded);
	return err;
}

// NOLINTNEXTLINE(misc-no-recursion)
static int compile_multipart(struct push_content *out, const struct source *source, struct why *why)
{
	if (source->is_entry)
		return why_set(why, -EBADMSG, "multipart content cannot hold another multipart");
	struct mime_part parts[MAX_ENTRIES];
	int count = mime_split(parts, MAX_ENTRIES, source->content_type, source->body, why);
	if (count <= 0)
		return count ? count : why_set(why, -EBADMSG, "the multipart content has no part");
	const char *type = "application/vnd.wap.multipart.mixed";
	if (!strcmp(out->type, "multipart/related"))
		type = "application/vnd.wap.multipart.related";
	else if (!strcmp(out->type, "multipart/alternative"))
		type = "application/vnd.wap.multipart.alternative";
	int err = set_type(out, bytes_of_string(type), why);
	wsp_add_uintvar(&out->body, (uint32_t)count);
	for (int i = 0; i < count && !err; i++)
		err = add_entry(&out->body, parts[i], why);
	return err;
}

/* WBXML starts with its version, 1.0 to 1.3, and never with text. */
static int pass_through(struct push_content *out, struct bytes body, struct why *why)
{
	const struct wbxml_language *language = wbxml_language_of_type(bytes_of_string(out->type));
	if (language && *body.ptr > 0x03)
		return why_set(why, -EBADMSG, "the content is not WBXML; XML has the type %s",
			       language->source_type);
	buf_add(&out->body, body);
	return 0;
}

static int check_size(struct bytes body, size_t limit, struct why *why)
{
	if (body.len > limit)
		return why_set(why, -EMSGSIZE, "the content has %zu bytes; the limit is %zu",
			       body.len, limit);
	return body.len ? 0 : why_set(why, -EBADMSG, "the content is empty");
}

// NOLINTNEXTLINE(misc-no-recursion)
static int compile(struct push_content *out, const struct source *source, struct why *why)
{
	struct bytes type = mime_type(source->content_type);
	const struct wbxml_language *language = wbxml_language_of_source(type);
	bool is_multipart = mime_starts_with(type, "multipart/");
	size_t limit = language || is_multipart ? PUSH_MAX_SOURCE_BYTES : PUSH_MAX_CONTENT_BYTES;
	int err = set_type(out, type, why);
	if (!err)
		err = check_size(source->body, limit, why);
	if (err)
		return err;
	if (language)
		err = compile_xml(out, language, source, why);
	else if (is_multipart)
		err = compile_multipart(out, source, why);
	else
		err = pass_through(out, source->body, why);
	if (!err)
		err = add_content_type(out, source, language || is_multipart, why);
	return err ? err : add_headers(out, source, why);
}

int push_compile(struct push_content *out, struct bytes content_type, struct bytes mime_headers,
		 struct bytes source, struct why *why)
{
	return compile(out, &(struct source){ content_type, mime_headers, .body = source }, why);
}

int push_compile_utf8(struct push_content *out, struct bytes content_type, struct bytes source,
		      struct why *why)
{
	struct source utf8 = { content_type, .body = source, .charset = "UTF-8" };
	return compile(out, &utf8, why);
}

int push_compile_document(struct push_content *out, struct bytes text, struct why *why)
{
	struct source source = { .body = text, .charset = "UTF-8" };
	int err = check_size(text, PUSH_MAX_SOURCE_BYTES, why);
	if (!err)
		err = compile_xml(out, NULL, &source, why);
	if (!err)
		err = add_content_type(out, &source, true, why);
	return err ? err : add_headers(out, &source, why);
}

void push_content_pdu(struct buf *out, const struct push_content *content, uint8_t tid)
{
	wsp_push_encode(out, tid, buf_bytes(&content->headers), buf_bytes(&content->body));
}
