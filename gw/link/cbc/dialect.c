/* The three dialects. */
#include "gw/link/cbc/dialect.h"

#include "protocols/cap/cap.h"
#include "protocols/cbep/cbep.h"
#include "protocols/cbep/ecbe.h"

static void judge_status(struct cbc_answer *answer, const struct cbs_order *order,
			 const struct http_answer *http)
{
	int status = http->status;
	if (!status) {
		answer->verdict = http->maybe_sent ? CBC_UNKNOWN : CBC_NOT_TAKEN;
		why_set(&answer->detail, 0, "%s", http->error);
		return;
	}
	if (status / 100 == 2)
		answer->verdict = CBC_DONE;
	else if (status == 409)
		answer->verdict = CBC_IN_USE;
	else if (status == 400 || status == 413 || status == 415 || status == 422)
		answer->verdict = CBC_REFUSED;
	else if (status >= 500 && status != 503)
		answer->verdict = CBC_UNKNOWN;
	else /* Busy, or a wrong URL or credential, which the operator can put right in time. */
		answer->verdict = CBC_NOT_TAKEN;

	/* Only a refusal is quoted: other error pages may repeat our credentials. */
	const char *body = answer->verdict == CBC_REFUSED ? (const char *)http->body.ptr : "";
	if (answer->verdict != CBC_DONE)
		why_set(&answer->detail, 0, "the CBC answered HTTP %d%s%.*s", status,
			*body ? ": " : "", (int)MIN(strcspn(body, "\r\n"), 160), body);
}

static void cbep_encode(struct buf *body, const struct link_conf *conf,
			const struct cbc_request *request)
{
	cbep_order_encode(body, &request->order);
}

static enum cbc_verdict cbep_verdict(const struct cbep_result *result, enum cbs_primitive primitive)
{
	if (result->code != CBEP_FAILED)
		return result->code == CBEP_OK ? CBC_DONE : CBC_PARTIAL;
	if (primitive == CBS_KILL && !strcmp(result->cause, CBEP_CAUSE_UNKNOWN))
		return CBC_DONE;
	return strcmp(result->cause, CBEP_CAUSE_IN_USE) ? CBC_REFUSED : CBC_IN_USE;
}

static void cbep_judge(struct cbc_answer *answer, const struct cbs_order *order,
		       const struct http_answer *http)
{
	judge_status(answer, order, http);
	if (answer->verdict != CBC_DONE)
		return;
	struct cbep_result result;
	struct why why = { "it has another request-id" };
	if (cbep_result_decode(&result, http->body, &why) ||
	    (*result.request_id && strcmp(result.request_id, order->request_id) != 0)) {
		answer->verdict = CBC_UNKNOWN;
		why_set(&answer->detail, 0, "the CBC's answer is not valid: %s", why.text);
		return;
	}
	answer->verdict = cbep_verdict(&result, order->primitive);
	if (answer->verdict != CBC_DONE && result.failed_cell_count)
		why_set(&answer->detail, 0, "failed in %zu of the cells: %s",
			result.failed_cell_count, result.failed_cells);
	else if (answer->verdict != CBC_DONE)
		why_set(&answer->detail, 0, "the CBC answered %s%s%s",
			result.code == CBEP_PARTIAL ? "partial" : "failed",
			*result.cause ? ": " : "", result.cause);
}

static void ecbe_body(struct buf *body, const struct link_conf *conf,
		      const struct cbc_request *request)
{
	if (request->order.primitive == CBS_WRITE)
		ecbe_encode(body, &request->order, conf->sender,
			    conf->period_unit == LINK_PERIOD_GSM);
}

/* The link's URL may end before the API's path, or anywhere in it. */
static void ecbe_aim(struct http_call_options *call, struct buf *url, const struct cbs_order *order)
{
	const char *api = strstr(call->url, "/api/ecbe");
	buf_add(url, bytes_of(call->url, api ? (size_t)(api - call->url) : strlen(call->url)));
	while (url->ptr[url->len - 1] == '/')
		url->len--;
	buf_add_string(url, ECBE_PATH);
	if (order->primitive == CBS_KILL) {
		buf_printf(url, "/%u", order->message_id);
		call->method = "DELETE";
		call->content_type = NULL;
	}
	call->connect_only = order->primitive == CBS_LINK_TEST;
	call->url = buf_string(url);
}

static void ecbe_judge(struct cbc_answer *answer, const struct cbs_order *order,
		       const struct http_answer *http)
{
	bool connected = order->primitive == CBS_LINK_TEST && !*http->error;
	if (connected || (order->primitive == CBS_KILL && http->status == 404)) {
		answer->verdict = CBC_DONE;
	} else if (order->primitive == CBS_WRITE && http->status == 200 && !http->body.len) {
		answer->verdict = CBC_SPOILT;
		why_set(&answer->detail, 0, "the CBC has no connection to the radio network");
	} else {
		judge_status(answer, order, http);
	}
	if (answer->verdict == CBC_IN_USE)
		why_set(&answer->detail, 0, "the CBC has another message with identifier %u",
			order->message_id);
}

static void cap_encode(struct buf *body, const struct link_conf *conf,
		       const struct cbc_request *request)
{
	struct cap_envelope envelope = { conf->sender, request->sent_ms, request->old_request_id,
					 request->old_sent_ms };
	cap_order_encode(body, &request->order, &envelope);
}

static const struct cbc_dialect dialects[] = {
	[LINK_DIALECT_CBEP] = { CBEP_CONTENT_TYPE, .encode = cbep_encode, .judge = cbep_judge },
	[LINK_DIALECT_ECBE] = { "application/json", .one_per_identifier = true, .check = ecbe_check,
				.encode = ecbe_body, .aim = ecbe_aim, .judge = ecbe_judge },
	[LINK_DIALECT_CAP] = { CAP_CONTENT_TYPE, .wants_shapes = true, .check = cap_order_check,
			       .encode = cap_encode, .judge = judge_status },
};

const struct cbc_dialect *cbc_dialect(const struct link_conf *conf)
{
	return &dialects[conf->dialect];
}
