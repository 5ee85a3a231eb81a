/* PAP requests. One grammar serves all versions, since each only adds to the one before. */
#include "protocols/pap/request.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "protocols/mime/header.h"
#include "protocols/xml/grammar.h"

#define BOOLEAN "false, true"
#define PRIORITIES "low, medium, high" /* in the order of the enum */
#define VERSIONS "1.0, 2.0, 2.1, 2.2"  /* likewise */
#define MAX_PARTS 3
#define XML_PART_BYTES_MAX (2 << 20) /* only a channel's file may be longer */

static const struct xml_rule address = {
	.name = "address",
	.attributes = XML_ATTRIBUTES({ "address-value", true, NULL }),
};

static const struct xml_rule quality_of_service = {
	.name = "quality-of-service",
	.attributes =
		XML_ATTRIBUTES({ "priority", false, PRIORITIES },
			       { "delivery-method", false,
				 "unconfirmed, preferconfirmed, notspecified, confirmed, "
				 "confirmed-with-response, oneshot" },
			       { "network", false, NULL }, { "network-required", false, BOOLEAN },
			       { "bearer", false, NULL }, { "bearer-required", false, BOOLEAN }),
};

static const struct xml_rule messages[PAP_OPERATIONS] = {
	[PAP_PUSH] = {
		.name = "push-message",
		.attributes = XML_ATTRIBUTES(
			{ "push-id", true, NULL }, { "deliver-before-timestamp", false, NULL },
			{ "deliver-after-timestamp", false, NULL }, { "source-reference", false, NULL },
			{ "ppg-notify-requested-to", false, NULL },
			{ "progress-notes-requested", false, BOOLEAN }, { "replace-push-id", false, NULL },
			{ "replace-method", false, "all, pending-only" }),
		.children = XML_CHILDREN({ &address, 1, XML_MANY }, { &quality_of_service, 0, 1 }),
	},
	[PAP_CANCEL] = {
		.name = "cancel-message",
		.attributes = XML_ATTRIBUTES({ "push-id", true, NULL }),
		.children = XML_CHILDREN({ &address, 0, XML_MANY }),
	},
	[PAP_STATUS_QUERY] = {
		.name = "statusquery-message",
		.attributes = XML_ATTRIBUTES({ "push-id", true, NULL }),
		.children = XML_CHILDREN({ &address, 0, XML_MANY }),
	},
	[PAP_CCQ] = {
		.name = "ccq-message",
		.attributes = XML_ATTRIBUTES({ "query-id", false, NULL }, { "app-id", false, NULL }),
		.children = XML_CHILDREN({ &address, 1, 1 }),
	},
};

void pap_request_free(struct pap_request *request)
{
	free((void *)request->addresses);
	xml_free(request->doc);
	xml_free(request->capabilities);
	for (size_t i = 0; i < ARRAY_SIZE(request->decoded); i++)
		buf_free(&request->decoded[i]);
}

/* The digits after "PAP" count, whoever is named as the owner. With none it is 1.0. */
static int read_version(struct pap_request *request, struct why *why)
{
	const char *public_id = request->doc->public_id;
	const char *name = public_id ? strcasestr(public_id, "PAP") : NULL;
	const char *digits = name ? name + 3 + strspn(name + 3, " ") : "";
	if (!isdigit((uint8_t)*digits))
		return 0;
	char text[16];
	bytes_to_string(text, sizeof(text), bytes_of(digits, strspn(digits, "0123456789.")));
	int version = xml_choice(VERSIONS, text);
	request->version = version < 0 ? PAP_2_0 : (enum pap_version)version;
	if (version >= 0)
		return 0;
	return why_set(why, PAP_VERSION_NOT_SUPPORTED, "PAP %s is not one of " VERSIONS, text);
}

static int find_message(struct pap_request *request, const struct xml_element **out,
			struct why *why)
{
	const struct xml_element *root = request->doc->root;
	if (!xml_is(root, "pap"))
		return why_set(why, PAP_BAD_REQUEST,
			       "the control document is <%s>, not <pap>; it must be the first part",
			       root->name);
	const struct xml_element *message = xml_child(root, NULL);
	if (!message || xml_next(message, NULL))
		return why_set(why, PAP_BAD_REQUEST, "<pap> must hold exactly one message");
	for (int operation = PAP_PUSH; operation < PAP_OPERATIONS; operation++) {
		if (xml_is(message, messages[operation].name)) {
			request->operation = (enum pap_operation)operation;
			*out = message;
			return 0;
		}
	}
	return why_set(why, PAP_BAD_REQUEST,
		       "<%s> is not push-message, cancel-message, statusquery-message or "
		       "ccq-message",
		       message->name);
}

/* Some clients write every attribute, and leave the unused ones empty. */
static const char *optional(const struct xml_element *element, const char *name)
{
	const char *value = xml_attribute(element, name);
	return value && *value ? value : NULL;
}

static bool has_value(const struct xml_element *element, const char *name, const char *expected)
{
	const char *value = xml_attribute(element, name);
	return value && !strcasecmp(value, expected);
}

static void read_addresses(struct pap_request *request, const struct xml_element *message)
{
	size_t room = xml_count(message, NULL) + 1;
	request->addresses = (const char **)xmalloc(room * sizeof(*request->addresses));
	for (const struct xml_element *n = xml_child(message, "address"); n;
	     n = xml_next(n, "address")) {
		const char *value = xml_attribute(n, "address-value");
		request->addresses[request->address_count++] = value ? value : "";
	}
}

static const char *requirement(const struct xml_element *qos, const char *name,
			       const char *required_name)
{
	bool binding = has_value(qos, required_name, "true") && !has_value(qos, name, "any");
	return binding ? optional(qos, name) : NULL;
}

static struct pap_qos read_qos(const struct xml_element *qos)
{
	if (!qos)
		return (struct pap_qos){ .priority = PAP_MEDIUM };
	const char *priority = xml_attribute(qos, "priority");
	return (struct pap_qos){
		.given = true,
		.priority =
			priority ? (enum pap_priority)xml_choice(PRIORITIES, priority) : PAP_MEDIUM,
		.needs_confirmation = has_value(qos, "delivery-method", "confirmed") ||
				      has_value(qos, "delivery-method", "confirmed-with-response"),
		.required_network = requirement(qos, "network", "network-required"),
		.required_bearer = requirement(qos, "bearer", "bearer-required"),
		.bearer = optional(qos, "bearer"),
	};
}

static int read_time(int64_t *ms, const struct xml_element *message, const char *name,
		     struct why *why)
{
	const char *text = optional(message, name);
	if (!text)
		return 0;
	if (civil_parse(ms, bytes_of_string(text), NULL))
		return why_set(why, PAP_BAD_REQUEST,
			       "%s=\"%.40s\" is not a time such as 2030-01-20T10:00:00Z", name,
			       text);
	*ms = MAX(*ms, 1);
	return 0;
}

static int check_length(const char *name, const char *value, int max, struct why *why)
{
	if (value && strlen(value) > (size_t)max)
		return why_set(why, PAP_BAD_REQUEST, "%s is longer than %d bytes", name, max);
	return 0;
}

static int read_push(struct pap_request *request, const struct xml_element *message,
		     struct why *why)
{
	request->notify_url = optional(message, "ppg-notify-requested-to");
	request->replace_push_id = optional(message, "replace-push-id");
	request->replace_pending_only =
		request->replace_push_id && has_value(message, "replace-method", "pending-only");
	request->progress_notes = has_value(message, "progress-notes-requested", "true");
	request->qos = read_qos(xml_child(message, "quality-of-service"));
	if (read_time(&request->deliver_after_ms, message, "deliver-after-timestamp", why) ||
	    read_time(&request->deliver_before_ms, message, "deliver-before-timestamp", why) ||
	    check_length("ppg-notify-requested-to", request->notify_url, PAP_URL_MAX, why) ||
	    check_length("replace-push-id", request->replace_push_id, PAP_PUSH_ID_MAX, why))
		return PAP_BAD_REQUEST;
	return 0;
}

static int read_control(struct pap_request *request, struct why *why)
{
	const struct xml_element *message = NULL;
	int code = read_version(request, why);
	if (!code)
		code = find_message(request, &message, why);
	if (code || !message)
		return code;
	request->push_id = optional(message, "push-id");
	request->query_id = optional(message, "query-id");
	request->app_id = optional(message, "app-id");
	read_addresses(request, message);
	if (xml_check(message, &messages[request->operation], why) ||
	    check_length("push-id", request->push_id, PAP_PUSH_ID_MAX, why))
		return PAP_BAD_REQUEST;
	return request->operation == PAP_PUSH ? read_push(request, message, why) : 0;
}

static int parse_part(struct xml_doc **doc, struct mime_part *part, struct bytes content_type,
		      struct buf *decoded, struct why *why)
{
	if (part->body.len > XML_PART_BYTES_MAX)
		return why_set(why, PAP_BAD_REQUEST, "it is longer than %d bytes",
			       XML_PART_BYTES_MAX);
	char charset[40];
	struct bytes own = mime_parameter(mime_header(part->headers, "Content-Type"), "charset");
	bytes_to_string(charset, sizeof(charset),
			own.ptr ? own : mime_parameter(content_type, "charset"));
	int err = mime_decode_body(part, decoded, why);
	return err ? err : xml_parse(doc, part->body, charset, why);
}

static int read_entities(struct pap_request *request, struct mime_part *parts, int count,
			 struct why *why)
{
	if (count < 2)
		return why_set(why, PAP_BAD_REQUEST,
			       "a push is multipart/related, with the content as its second part");
	request->content = parts[1];
	if (mime_decode_body(&request->content, &request->decoded[1], why))
		return why_set(why, PAP_BAD_REQUEST, "content: %s", why->text);
	if (count > 2 && mime_trim(parts[2].body).len &&
	    parse_part(&request->capabilities, &parts[2], bytes_of(NULL, 0), &request->decoded[2],
		       why))
		return why_set(why, PAP_BAD_REQUEST, "capabilities: %s", why->text);
	return 0;
}

int pap_request_decode(struct pap_request *request, struct bytes content_type, struct bytes body,
		       struct why *why)
{
	*request = (struct pap_request){ .control = body };
	struct mime_part parts[MAX_PARTS] = { { .body = body } };
	int count = 1;
	if (mime_starts_with(mime_trim(content_type), "multipart/")) {
		count = mime_split(parts, MAX_PARTS, content_type, body, why);
		if (count <= 0)
			return count ? PAP_BAD_REQUEST
				     : why_set(why, PAP_BAD_REQUEST, "the body has no part");
		content_type = bytes_of(NULL, 0);
	} else if (mime_starts_with(mime_trim(body), "--")) {
		return why_set(why, PAP_BAD_REQUEST,
			       "the body has parts, so Content-Type must be multipart/related with "
			       "their boundary");
	}
	int err = parse_part(&request->doc, &parts[0], content_type, &request->decoded[0], why);
	request->control = parts[0].body;
	if (err)
		return why_set(why, PAP_BAD_REQUEST, "control document: %s", why->text);
	int code = read_control(request, why);
	if (code || request->operation != PAP_PUSH)
		return code;
	return read_entities(request, parts, count, why);
}
