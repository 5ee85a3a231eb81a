/* PAP documents that we write. */
#include "protocols/pap/response.h"

#include "base/civil.h"
#include "base/decimal.h"
#include "protocols/xml/write.h"

#define FRAGMENT_MAX 120
#define SENDER_NAME "ismg"
#define SUPPORTED " [<?wap-pap-ver supported-versions=\"2.2,2.1,2.0,1.0\"?>]"

static const char *const doctypes[PAP_VERSIONS] = {
	[PAP_1_0] = "\"-//WAPFORUM//DTD PAP 1.0//EN\" \"http://www.wapforum.org/DTD/pap_1.0.dtd\"",
	[PAP_2_0] = "\"-//WAPFORUM//DTD PAP 2.0//EN\" \"http://www.wapforum.org/DTD/pap_2.0.dtd\"",
	[PAP_2_1] = "\"-//OMA//DTD PAP 2.1//EN\" "
		    "\"http://www.openmobilealliance.org/tech/DTD/pap_2.1.dtd\"",
	[PAP_2_2] = "\"-//OMA//DTD PAP 2.2//EN\" "
		    "\"http://www.openmobilealliance.org/tech/DTD/pap_2.2.dtd\"",
};

static const char *const state_names[] = {
	[PAP_PENDING] = "pending",     [PAP_REJECTED] = "rejected",
	[PAP_DELIVERED] = "delivered", [PAP_UNDELIVERABLE] = "undeliverable",
	[PAP_EXPIRED] = "expired",     [PAP_CANCELLED] = "cancelled",
	[PAP_UNKNOWN] = "unknown",
};

static const char *const priority_names[PAP_PRIORITIES] = { "low", "medium", "high" };

/* Leaves the start tag of the message element open. */
static void open_document(struct buf *out, enum pap_version version, const char *subset,
			  const char *element)
{
	buf_add_string(out, XML_DECLARATION "<!DOCTYPE pap PUBLIC ");
	buf_add_string(out, doctypes[version]);
	buf_add_string(out, subset);
	buf_add_string(out, ">\n<pap>\n<");
	buf_add_string(out, element);
}

static void add_time(struct buf *out, const char *name, int64_t ms)
{
	if (!ms)
		return;
	char text[CIVIL_TEXT_SIZE];
	civil_format(text, ms, 0);
	memcpy(text + strlen("2026-12-21T13:50:02"), "Z", sizeof("Z")); /* PAP has no fractions */
	xml_add_attribute(out, name, text);
}

static void add_code(struct buf *out, enum pap_code code, const char *desc)
{
	char digits[DECIMAL_SIZE];
	xml_add_attribute(out, "code", decimal_format(digits, code));
	xml_add_attribute(out, "desc", desc);
}

static void add_push_id(struct buf *out, const struct pap_request *request)
{
	xml_add_attribute(out, "push-id", request->push_id ? request->push_id : "");
}

static void add_address(struct buf *out, const char *element, const char *address)
{
	if (!address)
		return;
	buf_printf(out, "<%s", element);
	xml_add_attribute(out, "address-value", address);
	buf_add_string(out, "/>");
}

/* The attributes and first children that a status result and a notification share. */
static void add_state(struct buf *out, const struct pap_result *result)
{
	add_time(out, "event-time", result->event_ms);
	xml_add_attribute(out, "message-state", state_names[result->state]);
	add_code(out, result->code, result->desc);
	buf_add_u8(out, '>');
	add_address(out, "address", result->address);
	bool by_sip = result->bearer && !strcmp(result->bearer, "SIP");
	if (result->bearer)
		buf_printf(out,
			   "<quality-of-service priority=\"%s\" delivery-method=\"%s\" "
			   "network=\"%s\" bearer=\"%s\"/>",
			   priority_names[result->priority], by_sip ? "confirmed" : "unconfirmed",
			   by_sip ? "IMS" : "GSM", result->bearer);
}

void pap_open_results(struct buf *out, const struct pap_request *request)
{
	open_document(out, request->version, "",
		      request->operation == PAP_CANCEL ? "cancel-response"
						       : "statusquery-response");
	add_push_id(out, request);
	buf_add_string(out, ">\n");
}

void pap_add_result(struct buf *out, const struct pap_request *request,
		    const struct pap_result *result)
{
	if (request->operation == PAP_CANCEL) {
		buf_add_string(out, "<cancel-result");
		add_code(out, result->code, result->desc);
		buf_add_u8(out, '>');
		add_address(out, "address", result->address);
		buf_add_string(out, "</cancel-result>\n");
	} else {
		buf_add_string(out, "<statusquery-result");
		add_state(out, result);
		buf_add_string(out, "</statusquery-result>\n");
	}
}

void pap_close_results(struct buf *out, const struct pap_request *request)
{
	buf_add_string(out, request->operation == PAP_CANCEL ? "</cancel-response>\n</pap>\n"
							     : "</statusquery-response>\n</pap>\n");
}

static void write_one_result(struct buf *out, const struct pap_request *request, enum pap_code code,
			     const char *desc)
{
	struct pap_result result = { .state = PAP_UNKNOWN, .code = code, .desc = desc };
	/* One client cannot read a status result that has no address. */
	if (request->operation == PAP_STATUS_QUERY)
		result.address = request->address_count ? request->addresses[0] : "";
	pap_open_results(out, request);
	pap_add_result(out, request, &result);
	pap_close_results(out, request);
}

static void write_push_response(struct buf *out, const struct pap_request *request,
				enum pap_code code, const char *desc, int64_t now_ms)
{
	open_document(out, request->version, "", "push-response");
	add_push_id(out, request);
	xml_add_attribute(out, "sender-name", SENDER_NAME);
	add_time(out, "reply-time", now_ms);
	buf_add_string(out, ">\n");
	if (request->progress_notes) {
		buf_add_string(out, "<progress-note");
		xml_add_attribute(out, "stage", code == PAP_ACCEPTED ? "stored" : "rejected");
		add_time(out, "time", now_ms);
		buf_add_string(out, "/>\n");
	}
	buf_add_string(out, "<response-result");
	add_code(out, code, desc);
	buf_add_string(out, "/>\n</push-response>\n</pap>\n");
}

static void write_ccq_response(struct buf *out, const struct pap_request *request,
			       enum pap_code code, const char *desc)
{
	open_document(out, request->version, "", "ccq-response");
	xml_add_attribute(out, "query-id", request->query_id);
	add_code(out, code, desc);
	buf_add_u8(out, '>');
	add_address(out, "address", request->address_count ? request->addresses[0] : "");
	buf_add_string(out, "</ccq-response>\n</pap>\n");
}

static void write_bad_message(struct buf *out, const struct pap_request *request,
			      enum pap_code code, const char *desc)
{
	open_document(out, request->version, code == PAP_VERSION_NOT_SUPPORTED ? SUPPORTED : "",
		      "badmessage-response");
	add_code(out, code, desc);
	buf_add_string(out, " bad-message-fragment=\"");
	xml_escape(out, bytes_of(request->control.ptr, MIN(request->control.len, FRAGMENT_MAX)));
	buf_add_string(out, "\"/>\n</pap>\n");
}

void pap_write_answer(struct buf *out, const struct pap_request *request, enum pap_code code,
		      const char *desc, int64_t now_ms)
{
	if (request->operation == PAP_PUSH)
		write_push_response(out, request, code, desc, now_ms);
	else if (request->operation == PAP_CCQ)
		write_ccq_response(out, request, code, desc);
	else if (request->operation == PAP_BAD_MESSAGE)
		write_bad_message(out, request, code, desc);
	else
		write_one_result(out, request, code, desc);
}

void pap_write_notification(struct buf *out, const struct pap_notification *notification)
{
	open_document(out, notification->version, "", "resultnotification-message");
	xml_add_attribute(out, "push-id", notification->push_id);
	xml_add_attribute(out, "sender-name", SENDER_NAME);
	add_time(out, "received-time", notification->received_ms);
	add_state(out, &notification->result);
	add_address(out, "successful-recipients", notification->successful);
	add_address(out, "unsuccessful-recipients", notification->unsuccessful);
	buf_add_string(out, "</resultnotification-message>\n</pap>\n");
}
