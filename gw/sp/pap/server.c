/* PAP over HTTP. Past the login, every answer is a 202 with a PAP document, errors too. */
#include "gw/sp/pap/server.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "gw/channel/channels.h"
#include "gw/net/http_reply.h"
#include "gw/push/operation.h"
#include "gw/sp/http/server.h"
#include "gw/sp/pap/notifier.h"
#include "protocols/mime/header.h"

#define PATH "/pap"
#define OVER_RATE "the account is over its rate; try again later"

static push_step_fn *const operations[PAP_OPERATIONS] = {
	[PAP_PUSH] = push_submit,
	[PAP_CANCEL] = push_inquire,
	[PAP_STATUS_QUERY] = push_inquire,
	[PAP_CCQ] = push_tell_capabilities,
};

static struct bytes content_type_of(const struct http_request *request)
{
	const char *type = http_header(request, "Content-Type");
	return bytes_of_string(type ? type : "");
}

static int decode(struct pap_request *out, const struct http_request *request, struct why *why)
{
	return pap_request_decode(out, content_type_of(request), request->body, why);
}

static void refuse(struct gateway *gateway, struct http_request *request,
		   const struct pap_request *decoded, enum pap_code code, const char *cause)
{
	struct buf body = { 0 };
	pap_write_answer(&body, decoded, code, cause, clock_wall_ms());
	gateway->pushes->stats.refused[decoded->operation]++;
	http_reply(request, 202, PAP_CONTENT_TYPE, buf_bytes(&body));
	buf_free(&body);
}

static void refuse_over_rate(struct gateway *gateway, struct http_request *request)
{
	struct pap_request decoded;
	decode(&decoded, request, &(struct why){ 0 });
	refuse(gateway, request, &decoded, PAP_SERVICE_UNAVAILABLE, OVER_RATE);
	pap_request_free(&decoded);
}

/* The body is not read, so its kind and push-id are unknown. */
bool pap_refuse_body(struct http_request *request, const char *cause, void *gateway)
{
	if (request->verb != VERB_POST || strcmp(request->path, PATH) != 0)
		return false;
	struct pap_request unread = { .operation = PAP_BAD_MESSAGE,
				      .control = bytes_of_string("") };
	refuse(gateway, request, &unread, PAP_BAD_REQUEST, cause);
	return true;
}

static struct account *log_in(struct gateway *gateway, struct http_request *request,
			      bool *over_rate)
{
	struct bytes name, secret;
	struct account *account = NULL;
	int err = -EACCES;
	if (sp_http_credentials(request, &name, &secret))
		err = sp_http_login(gateway, request, name, secret, &account);
	/* A push is multipart. A cancel must not wait behind the very push that it is to stop. */
	if (!err && mime_starts_with(content_type_of(request), "multipart/"))
		err = sp_http_keep_to_rate(request, account);
	if (err == -EINPROGRESS)
		return NULL; /* put off: the handler runs again */
	/* The refusal names the push-id, and a large body is not decoded on the loop. */
	*over_rate = err == -EAGAIN;
	if (*over_rate && request->body.len > SP_HTTP_BODY_MAX)
		return account;
	if (*over_rate) {
		refuse_over_rate(gateway, request);
	} else if (err == -EPERM) {
		http_reply_problem(request, 403, "the account may not connect from this address");
	} else if (err) {
		http_add_header(request, "WWW-Authenticate", "Basic realm=\"ismg\"");
		http_reply_problem(request, 401,
				   "give the account's name and secret as Basic credentials");
	}
	return err ? NULL : account;
}

static void answer(void *arg, const char *content_type, struct bytes body)
{
	http_reply(arg, 202, content_type, body);
}

static int check_notify_url(const struct push_call *call, struct why *why)
{
	const char *url = call->request.notify_url;
	int err = url ? caller_check_url(call->account->conf, url, why) : 0;
	if (!err)
		return 0;
	return why_set(why, err == -EPERM ? PAP_FORBIDDEN : PAP_BAD_REQUEST,
		       "ppg-notify-requested-to: %s", why->text);
}

static void run(struct push_call *call, int code, struct why *why)
{
	if (!code)
		code = check_notify_url(call, why);
	if (code)
		push_call_end(call, code, why->text);
	else
		operations[call->request.operation](call);
}

/* A body that holds a file. It lives in the request's memory. */
struct large {
	struct chore chore;
	struct http_request *request;
	struct push_call *call;
	bool over_rate;
	int code;
	struct why why;
};

static void decode_large(struct chore *chore)
{
	struct large *large = CONTAINER_OF(chore, struct large, chore);
	large->code = decode(&large->call->request, large->request, &large->why);
}

static void on_decoded(struct chore *chore, bool worked)
{
	struct large *large = CONTAINER_OF(chore, struct large, chore);
	if (large->over_rate)
		push_call_end(large->call, PAP_SERVICE_UNAVAILABLE, OVER_RATE);
	else if (!worked)
		push_call_end(large->call, PAP_SERVICE_UNAVAILABLE, "the gateway is stopping");
	else if (!large->call->account->conf)
		push_call_end(large->call, PAP_FORBIDDEN, "the account has been removed");
	else
		run(large->call, large->code, &large->why);
}

static void serve(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	bool over_rate;
	struct account *account = log_in(gateway, request, &over_rate);
	if (!account)
		return;
	struct push_call *call = push_call_new(gateway->pushes, account, answer, request);
	struct why why;
	if (request->body.len <= SP_HTTP_BODY_MAX) {
		run(call, decode(&call->request, request, &why), &why);
		return;
	}
	struct large *large = http_alloc(request, sizeof(*large));
	*large = (struct large){ { .work = decode_large, .done = on_decoded },
				 request,
				 .call = call,
				 .over_rate = over_rate };
	channels_offload(gateway->channels, &large->chore);
}

static const struct http_route routes[] = {
	{ .verbs = VERB_POST, .pattern = PATH, .handle = serve, .access = SP_HTTP_OPEN },
};

static int pushes_prepare(struct gateway *gateway, struct why *why)
{
	gateway->pushes = pushes_new(gateway);
	return 0;
}

static int pushes_start(struct gateway *gateway, struct why *why)
{
	gateway->pushes->notifier = pap_notifier_new(gateway);
	sp_http_route(gateway, routes, ARRAY_SIZE(routes), gateway);
	return 0;
}

static void pushes_reload(struct gateway *gateway, const struct config *old)
{
	pap_notifier_follow_accounts(gateway->pushes->notifier);
}

static bool pushes_drained(const struct gateway *gateway)
{
	return pap_notifier_idle(gateway->pushes->notifier);
}

static void pushes_stop(struct gateway *gateway)
{
	if (gateway->pushes)
		pap_notifier_stop(gateway->pushes->notifier);
}

static void pushes_end(struct gateway *gateway)
{
	pushes_stop(gateway);
	if (gateway->pushes)
		free(gateway->pushes->notifier);
	pushes_free(gateway->pushes);
	gateway->pushes = NULL;
}

const struct module pushes_module = {
	.prepare = pushes_prepare,
	.start = pushes_start,
	.reload = pushes_reload,
	.drained = pushes_drained,
	.stop = pushes_stop,
	.free = pushes_end,
};
