/* Finding, sending and cancelling single messages. */
#include <errno.h>

#include "base/decimal.h"
#include "gw/core/control.h"
#include "gw/core/intake.h"
#include "gw/sp/http/messages.h"
#include "gw/sp/http/once.h"
#include "gw/sp/http/view.h"
#include "mgmt/api/private.h"
#include "mgmt/api/trace.h"
#include "routing/number.h"

/* A request that waits for the store. It lives in that request's memory. */
struct job {
	struct gateway *gateway;
	struct http_request *request;
	const struct account *account;
	uint64_t id;
	size_t limit;
	struct number handset;
	struct idempotency_claim *claim;
	struct buf answer;
};

static struct job *job_new(struct gateway *gateway, struct http_request *request)
{
	struct job *job = http_alloc(request, sizeof(*job));
	*job = (struct job){ .gateway = gateway, .request = request, .limit = TRACE_PAGE_DEFAULT };
	return job;
}

static void reply_unread(struct http_request *request, int err)
{
	if (err == -ENOENT)
		http_reply_problem(
			request, 404,
			"no message has this id, or it ended more than store.trace_hours ago");
	else
		api_reply_store_error(request, err);
}

static void read_message(struct gateway *gateway, struct http_request *request, control_read_fn *fn)
{
	struct job *job = job_new(gateway, request);
	if (api_parse_id(http_param(request, "id"), &job->id))
		control_read(gateway->core, NULL, job->id, fn, job);
	else
		http_reply_problem(request, 404, "a message's id is a decimal number of 64 bits");
}

static void show(void *arg, const struct message *message, int err)
{
	struct job *job = arg;
	if (err)
		reply_unread(job->request, err);
	else
		http_reply_json(job->request, 200, trace_json(job->gateway, job->request, message));
}

static void get_message(struct http_request *request, void *gateway)
{
	read_message(gateway, request, show);
}

static void on_cancelled(const struct completion *done, int err)
{
	struct job *job = done->owner;
	if (err == -EALREADY) {
		http_reply_problem(job->request, 409,
				   "it is too late: the message has been sent or has ended");
	} else if (err) {
		reply_unread(job->request, err);
	} else {
		api_audit(job->gateway, job->request, "message.cancelled",
			  http_param(job->request, "id"), "%s", "");
		api_reply_done(job->request);
	}
}

static void cancel(void *arg, const struct message *message, int err)
{
	struct job *job = arg;
	struct completion done = { .fn = on_cancelled, .owner = job };
	if (!err)
		err = message->account ? control_cancel(message->account, job->id, done)
				       : -EALREADY;
	if (err)
		on_cancelled(&done, err);
}

static void delete_message(struct http_request *request, void *gateway)
{
	read_message(gateway, request, cancel);
}

static void on_found(void *arg, const uint64_t *ids, size_t count, int err)
{
	struct job *job = arg;
	if (err)
		api_reply_store_error(job->request, err);
	else
		trace_reply_page(job->gateway, job->request, ids, count, job->handset.digits,
				 count == job->limit);
}

static void search(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	struct job *job = job_new(gateway, request);
	if (!api_query_known(request, WORDS("to", "after", "limit")) ||
	    !api_query_limit(request, &job->limit))
		return;
	job->limit = MIN(job->limit, TRACE_PAGE_MAX);
	const char *to = api_query_number(request, "to"), *after = http_query(request, "after");
	struct why why;
	if (!to) {
		api_refuse_field(request, 400, "to", "give the handset's number as ?to=");
	} else if (number_parse(&job->handset, bytes_of_string(to), false,
				gateway->config->node.country_code, &why)) {
		api_refuse_field(request, 400, "to", "to: %s", why.text);
	} else if (after && !api_parse_id(after, &job->id)) {
		api_refuse_field(request, 400, "after", "after: this is not the `next` of a page");
	} else {
		control_search(gateway->core, job->handset.digits, job->id, job->limit, on_found,
			       job);
	}
}

static void on_committed(const struct completion *done, int err)
{
	struct job job = *(struct job *)done->owner;
	if (err == -EEXIST) {
		buf_free(&job.answer);
		idempotency_look_again(job.claim);
		return;
	}
	idempotency_end(job.claim, !err);
	enum refusal refusal;
	const char *cause = refusal_of_limit(err, &refusal);
	if (cause) {
		messages_refuse(job.request, refusal, cause);
	} else if (err) {
		api_reply_store_error(job.request, err);
	} else {
		char id[DECIMAL_SIZE];
		api_audit(job.gateway, job.request, "message.sent", decimal_format(id, job.id),
			  "as account %s", job.account->name);
		http_reply(job.request, 202, "application/json", buf_bytes(&job.answer));
	}
	buf_free(&job.answer);
}

static void send_as(struct job *job, struct account *account, const json_t *body)
{
	struct submission submission = {
		.protocol = PROTOCOL_MGMT,
		.from = json_bytes(json_member_of(body, "from")),
		.to = &(struct recipient){ .address = json_bytes(json_member_of(body, "to")) },
		.to_count = 1,
		.content = sms_utf8(json_bytes(json_member_of(body, "text"))),
		.priority = (unsigned)json_integer_value(json_member_of(body, "priority")),
		.receipt = true,
	};
	struct intake *intake = intake_new(account);
	struct why why;
	enum refusal refusal = intake_add(intake, &submission, &job->id, &why);
	if (refusal) {
		intake_free(intake);
		idempotency_end(job->claim, false);
		messages_refuse(job->request, refusal, why.text);
		return;
	}
	buf_add_string(&job->answer, "{\"messages\":[");
	for (size_t i = 0; i < intake_count(intake); i++) {
		if (i)
			buf_add_u8(&job->answer, ',');
		view_accepted(&job->answer, intake_message(intake, i));
	}
	buf_add_string(&job->answer, "]}\n");
	job->account = account;
	intake_commit_unique(intake, idempotency_unique(job->claim, buf_bytes(&job->answer)),
			     (struct completion){ .fn = on_committed, .owner = job });
}

/* Answers the request if its body is faulty. Otherwise the caller owns the body. */
static json_t *read_draft(struct gateway *gateway, struct http_request *request,
			  struct account **account)
{
	static const struct json_member members[] = {
		{ "account", MEMBER_STRING },	{ "to", MEMBER_STRING },
		{ "text", MEMBER_STRING },	{ "from", MEMBER_STRING },
		{ "priority", MEMBER_INTEGER }, { 0 },
	};
	json_t *body = api_body(request, members, 3);
	int priority;
	if (body && api_account_named(gateway, request, api_member(body, "account"), account) &&
	    api_member_within(request, body, "priority", 0, PRIORITIES - 1, &priority))
		return body;
	json_decref(body);
	return NULL;
}

/* It reads the body again, since the account may have gone while the key was looked up. */
static void send_fresh(struct http_request *request, struct idempotency_claim *claim, void *gateway)
{
	struct job *job = job_new(gateway, request);
	job->claim = claim;
	struct account *account;
	json_t *body = read_draft(gateway, request, &account);
	if (body)
		send_as(job, account, body);
	else
		idempotency_end(claim, false);
	json_decref(body);
}

static void post_message(struct http_request *request, void *gateway)
{
	struct account *account;
	json_t *body = read_draft(gateway, request, &account);
	if (!body)
		return;
	json_decref(body);
	struct idempotency_request asked = { .shard = account->shard,
					     .scope = api_key_scope(request) };
	once_run(request, api_visitor(request)->api->keys, asked, send_fresh, gateway);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/messages", search, .access = API_VIEWER },
	{ VERB_POST, "/v1/messages", post_message, .access = API_OPERATOR | API_PLAIN },
	{ VERB_GET, "/v1/messages/{id}", get_message, .access = API_VIEWER | API_PLAIN },
	{ VERB_DELETE, "/v1/messages/{id}", delete_message, .access = API_OPERATOR | API_PLAIN },
};

API_DESCRIPTION(messages);

const struct api_routes message_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = messages_description,
};
