/* An account's opt-outs, and screening's metrics and alerts. */
#include <errno.h>

#include "gw/screen/screen.h"
#include "gw/store/screen.h"
#include "mgmt/api/metrics_page.h"
#include "mgmt/api/routes.h"
#include "routing/blocklist.h"
#include "routing/number.h"

API_DESCRIPTION(opt_outs);

enum {
	DEFAULT_LIMIT = 1000
};

/* A request that is waiting for Redis. It lives in that request's memory. */
struct call {
	struct http_request *request;
	struct gateway *gateway;
	struct account *account;
	struct number number;
	size_t limit;
	int status; /* of its answer, if the number is there */
};

/* Finds the account and the number of the path. Answers, and returns NULL, on a fault. */
static struct call *call_new(struct http_request *request, struct gateway *gateway)
{
	struct account *account = api_path_account(gateway, request);
	if (!account)
		return NULL;
	struct call *call = http_alloc(request, sizeof(*call));
	*call = (struct call){ request, gateway, account, .status = 200 };
	const char *number = http_param(request, "number");
	struct why why;
	if (number && number_parse(&call->number, bytes_of_string(number), false,
				   gateway->config->node.country_code, &why)) {
		api_refuse_field(request, 400, "number", "%s", why.text);
		return NULL;
	}
	return call;
}

static bool refuse_error(struct call *call, int err)
{
	if (err)
		api_reply_store_error(call->request, err);
	return err;
}

static json_t *opt_out_json(const struct opt_out *opt_out)
{
	return json_pack("{s:s,s:o,s:s}", "number", opt_out->number, "time",
			 api_json_time(opt_out->time_ms), "source", opt_out->source);
}

static void on_page(void *arg, const struct opt_out *opt_outs, size_t count, int err)
{
	struct call *call = arg;
	if (refuse_error(call, err))
		return;
	json_t *items = json_array();
	for (size_t i = 0; i < MIN(count, call->limit); i++)
		json_array_append_new(items, opt_out_json(&opt_outs[i]));
	const char *next = count > call->limit ? opt_outs[call->limit - 1].number : NULL;
	api_reply_list(call->request, items, next ? json_string(next) : NULL);
}

static void handle_list(struct http_request *request, void *gateway)
{
	size_t limit = DEFAULT_LIMIT;
	if (!api_query_known(request, WORDS("after", "limit")) || !api_query_limit(request, &limit))
		return;
	const char *after = http_query(request, "after");
	after = after ? after : "";
	if (strlen(after) > NUMBER_MAX || after[strspn(after, "0123456789")]) {
		api_refuse_field(request, 400, "after", "this is not the `next` of a page");
		return;
	}
	struct call *call = call_new(request, gateway);
	if (!call)
		return;
	call->limit = MIN(limit, SCREEN_PAGE_MAX);
	store_opt_outs_read(call->account->core->store, call->account->name, after, call->limit + 1,
			    on_page, call);
}

static void on_one(void *arg, const struct opt_out *opt_outs, size_t count, int err)
{
	struct call *call = arg;
	if (refuse_error(call, err))
		return;
	if (count)
		http_reply_json(call->request, call->status, opt_out_json(opt_outs));
	else
		http_reply_problem(call->request, 404, "this number has not opted out");
}

static void read_one(struct call *call, opt_outs_fn *fn)
{
	store_opt_out_read(call->account->core->store, call->account->name, call->number.digits, fn,
			   call);
}

static void handle_get(struct http_request *request, void *gateway)
{
	struct call *call = call_new(request, gateway);
	if (call)
		read_one(call, on_one);
}

static void on_written(const struct completion *done, int err)
{
	struct call *call = done->owner;
	if (refuse_error(call, err))
		return;
	if (call->status == 204)
		api_reply_done(call->request);
	else
		read_one(call, on_one);
}

static void answer_when_written(struct call *call, int status)
{
	call->status = status;
	store_then(call->account->core->store, call->account->shard,
		   (struct completion){ .fn = on_written, .owner = call });
}

static void handle_put(struct http_request *request, void *gateway)
{
	struct call *call = call_new(request, gateway);
	if (!call || refuse_error(call, core_available(call->account->core, NULL) ? 0 : -EIO))
		return;
	int err = screen_opt_out(call->gateway->screen, call->account, call->number.digits, "api");
	if (err == -ENOSPC) {
		http_reply_problem(request, 409,
				   "there is no room for more opt-outs: raise screen.max_numbers");
		return;
	}
	if (!err)
		api_audit(gateway, request, "opt_out.added", call->account->name, "%s",
			  call->number.digits);
	answer_when_written(call, err ? 200 : 201);
}

static void on_found_to_delete(void *arg, const struct opt_out *opt_outs, size_t count, int err)
{
	struct call *call = arg;
	if (err || !count) {
		on_one(call, opt_outs, count, err);
		return;
	}
	screen_opt_in(call->gateway->screen, call->account, call->number.digits);
	api_audit(call->gateway, call->request, "opt_out.removed", call->account->name, "%s",
		  call->number.digits);
	answer_when_written(call, 204);
}

static void handle_delete(struct http_request *request, void *gateway)
{
	struct call *call = call_new(request, gateway);
	if (call)
		read_one(call, on_found_to_delete);
}

static struct screen_stats stats_of(const struct gateway *gateway)
{
	return gateway->screen ? screen_stats(gateway->screen) : (struct screen_stats){ 0 };
}

static void add_metrics(struct metrics_page *page, struct gateway *gateway)
{
	const struct blocklist *list = gateway->config->screen.blocklist;
	struct screen_stats stats = stats_of(gateway);
	metric_single(page, "screen_blocked_numbers", "Numbers on the blocked lists.",
		      list->numbers.count);
	metric_single(page, "screen_blocked_words", "Blocked words.", list->words.count);
	metric_single(page, "screen_opt_outs", "Opt-outs of all accounts.", stats.opt_outs);
	metric_single(page, "screen_counted_numbers", "Recipients counted towards daily caps.",
		      stats.counted_numbers);
}

static void add_status(json_t *status, struct gateway *gateway)
{
	struct screen_stats stats = stats_of(gateway);
	if (stats.opt_outs_full)
		api_add_alert(status, "screen_full", "opt_outs",
			      "opt-outs are being lost: raise screen.max_numbers");
	if (stats.counts_full)
		api_add_alert(status, "screen_full", "recipient_daily_cap",
			      "some recipients have no cap today: raise screen.max_numbers");
}

#define ONE "/v1/accounts/{name}/opt_outs/{number}"

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/accounts/{name}/opt_outs", handle_list, API_VIEWER, NULL },
	{ VERB_GET, ONE, handle_get, API_VIEWER | API_PLAIN, NULL },
	{ VERB_PUT, ONE, handle_put, API_OPERATOR | API_PLAIN | API_NO_BODY, NULL },
	{ VERB_DELETE, ONE, handle_delete, API_OPERATOR | API_PLAIN, NULL },
};

const struct api_routes opt_out_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = opt_outs_description,
	.metrics = add_metrics,
	.status = add_status,
};
