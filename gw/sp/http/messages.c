/* /v1/messages: sending, reading and cancelling. */
#include "gw/sp/http/messages.h"

#include <errno.h>

#include "base/decimal.h"
#include "base/log.h"
#include "gw/broadcast/sp.h"
#include "gw/channel/publish.h"
#include "gw/core/control.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/draft.h"
#include "gw/sp/http/once.h"
#include "gw/sp/http/server.h"
#include "gw/sp/http/to_channel.h"
#include "gw/sp/http/view.h"

/* A POST from its body to its commit. It lives in the request's memory. */
struct post {
	struct http_request *request;
	struct idempotency_claim *claim;
	struct publication *publication; /* or NULL */
	struct buf answer;
};

struct fault {
	enum refusal refusal; /* REFUSAL_NONE if it is the form of the JSON */
	const char *field;
	struct why why;
};

/* Those without a row are a 400. */
static const struct {
	int status;
	bool passing; /* worth repeating in a moment */
	const char *field;
} refusals[REFUSAL_COUNT] = {
	[REFUSAL_UNAVAILABLE] = { 503, true, NULL },
	[REFUSAL_BUSY] = { 503, true, NULL },
	[REFUSAL_MEMORY] = { 503, true, NULL },
	[REFUSAL_RATE] = { 429, true, NULL },
	[REFUSAL_BACKLOG] = { 429, true, NULL },
	[REFUSAL_QUOTA] = { 429, false, NULL },
	[REFUSAL_RECIPIENT_CAP] = { 429, false, "to" },
	[REFUSAL_BALANCE] = { 402, false, NULL },
	[REFUSAL_SENDER] = { 403, false, "from" },
	[REFUSAL_FORBIDDEN] = { 403, false, "to" },
	[REFUSAL_BLOCKED_NUMBER] = { 403, false, "to" },
	[REFUSAL_BLOCKED_WORD] = { 403, false, NULL },
	[REFUSAL_NO_ROUTE] = { 422, false, "to" },
	[REFUSAL_RECIPIENT] = { 400, false, "to" },
	[REFUSAL_SCHEDULE] = { 400, false, "send_at" },
	[REFUSAL_VALIDITY] = { 400, false, "expires_at" },
	[REFUSAL_SERVICE_ID] = { 400, false, "service_id" },
};

/* index is the message's place in an array, or -1. */
static void reply_fault(struct http_request *request, const struct fault *fault, long index)
{
	int status = refusals[fault->refusal].status;
	json_t *extra = json_pack("{ss ss*}", "code",
				  fault->refusal ? refusal_name(fault->refusal) : "invalid",
				  "field", fault->field);
	struct why detail = fault->why;
	if (refusals[fault->refusal].passing) {
		http_add_header(request, "Retry-After", "1");
	} else if (index >= 0) {
		json_object_set_new(extra, "index", json_integer(index));
		why_set(&detail, 0, "message %ld, counted from 0: %s", index, fault->why.text);
	}
	http_reply_problem_with(request, status ? status : 400, extra, detail.text);
}

void messages_refuse(struct http_request *request, enum refusal refusal, const char *cause)
{
	struct fault fault = { .refusal = refusal };
	why_set(&fault.why, 0, "%s", cause);
	reply_fault(request, &fault, -1);
}

void messages_refuse_at(struct http_request *request, enum refusal refusal, const char *field,
			const char *cause)
{
	struct fault fault = { .refusal = refusal,
			       .field = field ? field : refusals[refusal].field };
	if (refusal == REFUSAL_CONTENT || refusal == REFUSAL_TOO_LONG)
		fault.field = "push";
	why_set(&fault.why, 0, "%s", cause);
	log_warn("account %s: http: submit refused: %s", sp_http_account(request)->name, cause);
	reply_fault(request, &fault, -1);
}

static void reply_unavailable(struct http_request *request)
{
	messages_refuse(request, REFUSAL_UNAVAILABLE,
			"the store is not available; nothing was changed");
}

static bool add_message(struct intake *intake, struct draft *draft, json_t *json,
			struct fault *fault)
{
	if (draft_read(draft, json, &fault->why)) {
		fault->refusal = REFUSAL_NONE;
		fault->field = draft->field;
		return false;
	}
	uint64_t first_id;
	enum refusal refusal = intake_add(intake, &draft->submission, &first_id, &fault->why);
	fault->refusal = refusal;
	fault->field = refusals[refusal].field;
	if (refusal == REFUSAL_CONTENT || refusal == REFUSAL_TOO_LONG ||
	    refusal == REFUSAL_BLOCKED_WORD)
		fault->field = draft->submission.push ? "push" : "text";
	return !refusal;
}

/* Answers the request if any of them cannot be sent. */
static bool add_messages(struct intake *intake, struct http_request *request, json_t *body)
{
	bool many = json_is_array(body);
	size_t count = many ? json_array_size(body) : 1, added = 0;
	if (!count) {
		messages_refuse(request, REFUSAL_NONE, "the array is empty");
		return false;
	}
	struct draft draft = { .config = sp_http_account(request)->core->config };
	struct fault fault;
	while (added < count &&
	       add_message(intake, &draft, many ? json_array_get(body, added) : body, &fault))
		added++;
	if (added < count) {
		log_warn("account %s: http: submit refused: %s", sp_http_account(request)->name,
			 fault.why.text);
		reply_fault(request, &fault, many ? (long)added : -1);
	}
	draft_free(&draft);
	return added == count;
}

static void on_committed(const struct completion *done, int err)
{
	struct post post = *(struct post *)done->owner;
	publication_end(post.publication, !err);
	if (err == -EEXIST) {
		buf_free(&post.answer);
		idempotency_look_again(post.claim);
		return;
	}
	idempotency_end(post.claim, !err);
	enum refusal refusal;
	const char *cause = refusal_of_limit(err, &refusal);
	if (cause)
		messages_refuse(post.request, refusal, cause);
	else if (err)
		reply_unavailable(post.request);
	else
		http_reply(post.request, 202, "application/json", buf_bytes(&post.answer));
	buf_free(&post.answer);
}

void messages_commit(struct intake *intake, struct http_request *request,
		     struct idempotency_claim *claim, struct publication *publication)
{
	struct post *post = http_alloc(request, sizeof(*post));
	*post = (struct post){ .request = request, .claim = claim, .publication = publication };
	buf_add_string(&post->answer, "{\"messages\":[");
	for (size_t i = 0; i < intake_count(intake); i++) {
		if (i)
			buf_add_u8(&post->answer, ',');
		view_accepted(&post->answer, intake_message(intake, i));
	}
	buf_add_string(&post->answer, "]}\n");
	intake_commit_unique(intake, idempotency_unique(claim, buf_bytes(&post->answer)),
			     (struct completion){ .fn = on_committed, .owner = post });
}

static void submit(struct http_request *request, struct idempotency_claim *claim, void *user)
{
	struct gateway *gateway = user;
	struct account *account = sp_http_account(request);
	json_t *body = http_json_body(request);
	if (to_channel_wanted(gateway->config, body)) {
		to_channel_submit(gateway, request, claim, body);
		return;
	}
	struct intake *intake = intake_new(account);
	if (body && add_messages(intake, request, body)) {
		messages_commit(intake, request, claim, NULL);
	} else {
		intake_free(intake);
		idempotency_end(claim, false);
	}
	json_decref(body);
}

void messages_post(struct http_request *request, void *gateway)
{
	const struct account *account = sp_http_account(request);
	struct idempotency_request asked = { .shard = account->shard, .scope = account->name };
	if (request->body.len > SP_HTTP_BODY_MAX)
		to_channel_post_large(gateway, request, sp_http_keys(gateway), asked);
	else
		once_run(request, sp_http_keys(gateway), asked, submit, gateway);
}

static void reply_unknown(struct http_request *request)
{
	http_reply_problem(request, 404, "this account has no message %.30s",
			   http_param(request, "id"));
}

static bool read_id(struct http_request *request, uint64_t *id)
{
	if (decimal_parse(id, bytes_of_string(http_param(request, "id"))))
		return true;
	reply_unknown(request);
	return false;
}

static void reply_state(struct http_request *request, const struct message *message)
{
	struct buf body = { 0 };
	view_state(&body, message, bytes_of(NULL, 0));
	buf_add_u8(&body, '\n');
	http_reply(request, 200, "application/json", buf_bytes(&body));
	buf_free(&body);
}

static void on_read(void *arg, const struct message *message, int err)
{
	struct http_request *request = arg;
	if (err == -ENOENT)
		reply_unknown(request);
	else if (err)
		reply_unavailable(request);
	else
		reply_state(request, message);
}

void messages_get(struct http_request *request, void *gateway)
{
	struct account *account = sp_http_account(request);
	uint64_t id;
	if (read_id(request, &id))
		control_read(account->core, account, id, on_read, request);
}

/* Cancelling twice succeeds twice, so that a DELETE whose answer was lost can be repeated. */
static void on_read_after_failure(void *arg, const struct message *message, int err)
{
	struct http_request *request = arg;
	if (err || (message_has_ended(message) && message->outcome.status == CDR_CANCELLED))
		on_read(request, message, err);
	else
		http_reply_problem(request, 409, "it is too late to cancel: the message %s",
				   message_has_ended(message) ? "has ended" : "is on its way");
}

static void reply_cancelled(struct http_request *request)
{
	http_reply_json(request, 200,
			json_pack("{ss ss}", "id", http_param(request, "id"), "status",
				  cdr_status_name(CDR_CANCELLED)));
}

/* The cancel stands even if its trace is gone, cannot be read, or does not show it yet. */
static void on_read_after_cancel(void *arg, const struct message *message, int err)
{
	struct http_request *request = arg;
	if (!err && message_has_ended(message))
		reply_state(request, message);
	else
		reply_cancelled(request);
}

static void on_cancelled(const struct completion *done, int err)
{
	struct http_request *request = done->owner;
	struct account *account = sp_http_account(request);
	if (err == -EAGAIN)
		reply_unavailable(request);
	else
		control_read(account->core, account, done->tag[0],
			     err ? on_read_after_failure : on_read_after_cancel, request);
}

/* A DELETE. It lives in the request's memory. */
struct deletion {
	struct http_request *request;
	struct broadcasts *broadcasts;
	uint64_t id;
};

/* A broadcast's message stays `sent` if it had gone out, so the answer is the broadcast's. */
static void on_broadcast(void *arg, const struct broadcast_status *status, int err)
{
	struct deletion *deletion = arg;
	struct account *account = sp_http_account(deletion->request);
	bool cancelled = status && status->state == BROADCAST_CANCELLED;
	if (cancelled && status->accepted)
		reply_cancelled(deletion->request);
	else
		control_read(account->core, account, deletion->id,
			     cancelled ? on_read_after_cancel : on_read_after_failure,
			     deletion->request);
}

static void on_broadcast_cancelled(const struct completion *done, int err)
{
	struct deletion *deletion = done->owner;
	struct http_request *request = deletion->request;
	struct account *account = sp_http_account(request);
	struct completion cancelled = { on_cancelled, request, { deletion->id } };
	if (!err || err == -EALREADY)
		broadcast_query_message(deletion->broadcasts, account, deletion->id, on_broadcast,
					deletion);
	else if (err != -ENOENT || control_cancel(account, deletion->id, cancelled))
		reply_unavailable(request);
}

/* A broadcast and a channel's file outlive their message, so they are looked for first. */
void messages_delete(struct http_request *request, void *gateway)
{
	struct deletion *deletion = http_alloc(request, sizeof(*deletion));
	*deletion = (struct deletion){ request, ((struct gateway *)gateway)->broadcasts, 0 };
	struct completion done = { .fn = on_broadcast_cancelled, .owner = deletion };
	if (read_id(request, &deletion->id) &&
	    broadcast_cancel_message(deletion->broadcasts, sp_http_account(request), deletion->id,
				     done))
		reply_unavailable(request);
}
