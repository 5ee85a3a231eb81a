/* The Idempotency-Key header. */
#include "gw/sp/http/once.h"

#include <stdlib.h>

#include "base/json_load.h"
#include "gw/net/http_reply.h"

struct once {
	struct http_request *request;
	once_fn *fresh;
	void *user;
};

static void on_verdict(void *arg, enum idempotency_verdict verdict, struct idempotency_claim *claim,
		       struct bytes answer)
{
	struct once *once = arg;
	struct http_request *request = once->request;
	switch (verdict) {
	case IDEMPOTENCY_FRESH:
		once->fresh(request, claim, once->user);
		break;
	case IDEMPOTENCY_REPEAT:
		http_add_header(request, "Idempotent-Replayed", "true");
		http_reply(request, 202, "application/json", answer);
		break;
	case IDEMPOTENCY_DIFFERENT:
		http_reply_problem(request, 422,
				   "this Idempotency-Key was used for a different request");
		break;
	case IDEMPOTENCY_IN_PROGRESS:
		http_add_header(request, "Retry-After", "1");
		http_reply_problem(
			request, 409,
			"the first request with this Idempotency-Key is not answered yet");
		break;
	case IDEMPOTENCY_UNAVAILABLE:
		http_add_header(request, "Retry-After", "1");
		http_reply_problem(request, 503, "the store is not available");
		break;
	case IDEMPOTENCY_TOO_NEW:
		http_reply_problem(request, 500,
				   "a later release of the gateway stored this Idempotency-Key");
		break;
	}
}

/* A client that builds its JSON again may order or space it differently. NULL if it is not JSON. */
static char *canonical(struct bytes body)
{
	json_t *json = json_load_bounded(body, NULL);
	char *text = json ? json_dumps(json, JSON_COMPACT | JSON_SORT_KEYS) : NULL;
	json_decref(json);
	return text;
}

void once_run(struct http_request *request, struct idempotency *keys,
	      struct idempotency_request asked, once_fn *fresh, void *user)
{
	const char *key = http_header(request, "Idempotency-Key");
	if (!key) {
		fresh(request, NULL, user);
		return;
	}
	if (!*key || strlen(key) > IDEMPOTENCY_KEY_MAX) {
		http_reply_problem(request, 400, "an Idempotency-Key has 1 to %d characters",
				   IDEMPOTENCY_KEY_MAX);
		return;
	}

	struct once *once = http_alloc(request, sizeof(*once));
	*once = (struct once){ request, fresh, user };
	char *text = asked.print.len ? NULL : canonical(request->body);
	asked.key = bytes_of_string(key);
	if (!asked.print.len)
		asked.print = text ? bytes_of_string(text) : request->body;
	idempotency_begin(keys, &asked, on_verdict, once);
	free(text);
}
