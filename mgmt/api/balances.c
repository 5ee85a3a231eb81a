/* Prepaid balances: reading them, top-ups and corrections, and their ledgers. */
#include <errno.h>

#include "base/clock.h"
#include "gw/billing/billing.h"
#include "gw/core/account_rules.h"
#include "gw/store/ledger.h"
#include "gw/store/meter.h"
#include "mgmt/api/metrics_page.h"
#include "mgmt/api/routes.h"

#define AMOUNT_MAX (1000000000 * MONEY_UNIT)

enum {
	REFERENCE_MAX = 128,
	NOTE_MAX = 500,
	DEFAULT_LIMIT = 100,
};

/* These live in their request's memory. */
struct question {
	struct http_request *request;
	struct gateway *gateway;
	struct account *account;
	struct survey *survey;
	int64_t amount;
	char reference[REFERENCE_MAX + 1];
	uint64_t after;
	size_t limit;
};

struct survey {
	json_t *items;
	size_t waits;
	int err;
};

/* Answers 404 and returns NULL if the path names no account. */
static struct question *ask_about(struct http_request *request, struct gateway *gateway)
{
	struct account *account = api_path_account(gateway, request);
	if (!account)
		return NULL;
	struct question *question = http_alloc(request, sizeof(*question));
	*question = (struct question){ request, gateway, .account = account };
	return question;
}

/* The account may have been removed while Redis was asked. */
static json_t *wallet_json(struct account *account, const struct wallet *wallet)
{
	const struct account_conf *conf = account->conf;
	bool held = *wallet->currency && (wallet->balance || wallet->reserved);
	return json_pack("{ss sb ss so so so so so sb sI}", "account", account->name, "prepaid",
			 conf && conf->prepaid, "currency",
			 !held && conf && conf->tariff ? conf->tariff->currency : wallet->currency,
			 "balance", api_json_money(wallet->balance), "reserved",
			 api_json_money(wallet->reserved), "charged",
			 api_json_money(wallet->charged), "credited",
			 api_json_money(wallet->credited), "credit_limit",
			 api_json_money(conf ? conf->credit_limit : 0), "low",
			 billing_is_low(account, wallet->balance, NULL), "ledger_entries",
			 (json_int_t)wallet->entries);
}

static void on_balance(void *arg, const struct wallet *wallet, int err)
{
	struct question *question = arg;
	if (err)
		api_reply_store_error(question->request, err);
	else
		http_reply_json(question->request, 200, wallet_json(question->account, wallet));
}

static void get_balance(struct http_request *request, void *user)
{
	struct question *question = ask_about(request, user);
	if (question)
		store_wallet_read(question->gateway->core->store, question->account->name,
				  on_balance, question);
}

static void end_survey_wait(struct http_request *request, struct survey *survey)
{
	if (--survey->waits)
		return;
	if (survey->err) {
		json_decref(survey->items);
		api_reply_store_error(request, survey->err);
	} else {
		api_reply_list(request, survey->items, NULL);
	}
}

static void on_surveyed(void *arg, const struct wallet *wallet, int err)
{
	struct question *question = arg;
	struct survey *survey = question->survey;
	survey->err = err ? err : survey->err;
	json_array_append_new(survey->items, wallet_json(question->account, wallet));
	end_survey_wait(question->request, survey);
}

static void get_balances(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	struct survey *survey = http_alloc(request, sizeof(*survey));
	*survey = (struct survey){ .items = json_array(), .waits = 1 };
	for (size_t i = 0; i < gateway->config->account_count; i++) {
		const struct account_conf *conf = &gateway->config->accounts[i];
		if (!conf->prepaid)
			continue;
		struct question *question = http_alloc(request, sizeof(*question));
		*question = (struct question){ request, gateway, core_account(gateway->core, conf),
					       .survey = survey };
		survey->waits++;
		store_wallet_read(gateway->core->store, conf->name, on_surveyed, question);
	}
	end_survey_wait(request, survey);
}

static void on_entry_added(void *arg, const struct wallet *wallet, int err)
{
	struct question *question = arg;
	struct http_request *request = question->request;
	char text[MONEY_TEXT_SIZE];
	/* Also after an error: a reply that was lost may hide a top-up that was made. */
	if (!err || err == -EALREADY || err == -EIO)
		billing_topped_up(question->account);
	if (!err)
		api_audit(question->gateway, request, "balance.changed", question->account->name,
			  "%s %s, reference %s", money_format(text, question->amount),
			  wallet->currency, question->reference);
	/* This read follows the traffic path's, so the money can be spent once we answer. */
	if (!err || err == -EALREADY)
		store_wallet_read(question->gateway->core->store, question->account->name,
				  on_balance, question);
	else if (err == -EEXIST)
		api_refuse_field(request, 409, "reference",
				 "the ledger has this reference with another amount");
	else if (err == -EDQUOT)
		api_refuse_field(request, 409, "amount",
				 "it would take the balance of %s past the credit limit",
				 money_format(text, wallet->balance));
	else if (err == -EXDEV)
		http_reply_problem(request, 409, "the account holds money in %s", wallet->currency);
	else if (err == -ERANGE)
		api_refuse_field(request, 422, "amount",
				 "the sum of the top-ups would be too large");
	else
		api_reply_store_error(request, err);
}

/* Returns the member at fault, or NULL. */
static const char *check_entry(struct ledger_entry *entry, const json_t *body, struct why *why)
{
	const json_t *currency = json_member_of(body, "currency");
	if (money_parse(&entry->amount, json_bytes(json_member_of(body, "amount")), why))
		return "amount";
	why_set(why, 0, "it must not be 0, and at most 1000000000 either way");
	if (!entry->amount || entry->amount > AMOUNT_MAX || entry->amount < -AMOUNT_MAX)
		return "amount";
	why_set(why, 0, "it must have 1 to %d bytes", REFERENCE_MAX);
	if (!entry->reference.len || entry->reference.len > REFERENCE_MAX)
		return "reference";
	why_set(why, 0, "it may have at most %d bytes", NOTE_MAX);
	if (entry->note.len > NOTE_MAX)
		return "note";
	why_set(why, 0, "the account's tariff is in %.*s", (int)entry->currency.len,
		entry->currency.ptr);
	return currency && !bytes_equal(json_bytes(currency), entry->currency) ? "currency" : NULL;
}

static void add_entry(struct question *question, const json_t *body)
{
	const struct account_conf *conf = question->account->conf;
	struct ledger_entry entry = {
		.time_ms = clock_wall_ms(),
		.reference = json_bytes(json_member_of(body, "reference")),
		.currency = bytes_of_string(conf->tariff->currency),
		.user = bytes_of_string(api_user(question->request)->name),
		.note = json_bytes(json_member_of(body, "note")),
	};
	struct why why;
	const char *field = check_entry(&entry, body, &why);
	if (field) {
		api_refuse_field(question->request, 422, field, "%s: %s", field, why.text);
		return;
	}
	question->amount = entry.amount;
	bytes_to_string(question->reference, sizeof(question->reference), entry.reference);
	store_ledger_add(question->gateway->core->store, conf->name, &entry, -conf->credit_limit,
			 on_entry_added, question);
}

static void post_balance(struct http_request *request, void *user)
{
	static const struct json_member members[] = {
		{ "amount", MEMBER_STRING },
		{ "reference", MEMBER_STRING },
		{ "currency", MEMBER_STRING },
		{ "note", MEMBER_STRING },
		{ NULL, 0 },
	};
	json_t *body = api_body(request, members, 2);
	struct question *question = body ? ask_about(request, user) : NULL;
	if (question && !question->account->conf->prepaid)
		http_reply_problem(request, 409, "the account is not prepaid");
	else if (question)
		add_entry(question, body);
	json_decref(body);
}

static json_t *entry_json(const struct ledger_entry *entry, uint64_t number)
{
	return json_pack("{sI so so so so so so so}", "number", (json_int_t)number, "time",
			 api_json_time(entry->time_ms), "reference",
			 api_json_bytes(entry->reference), "amount", api_json_money(entry->amount),
			 "currency", api_json_bytes(entry->currency), "balance",
			 api_json_money(entry->balance), "user", api_json_bytes(entry->user),
			 "note", api_json_bytes(entry->note));
}

static void on_ledger(void *arg, const struct ledger_entry *entries, size_t count, int err)
{
	struct question *question = arg;
	if (err) {
		api_reply_store_error(question->request, err);
		return;
	}
	json_t *items = json_array();
	for (size_t i = 0; i < MIN(count, question->limit); i++)
		json_array_append_new(items, entry_json(&entries[i], question->after + i + 1));
	uint64_t last = question->after + question->limit;
	api_reply_list(question->request, items,
		       count > question->limit ? api_json_id(last) : NULL);
}

static void get_ledger(struct http_request *request, void *user)
{
	struct question *question = ask_about(request, user);
	if (!question)
		return;
	question->limit = DEFAULT_LIMIT;
	if (!api_query_known(request, WORDS("after", "limit")) ||
	    !api_query_limit(request, &question->limit))
		return;
	const char *after = http_query(request, "after");
	if (after && *after && !api_parse_id(after, &question->after))
		api_refuse_field(request, 400, "after",
				 "after must be the `next` of an earlier page");
	else
		store_ledger_read(question->gateway->core->store, question->account->name,
				  question->after, question->limit + 1, on_ledger, question);
}

/* The next prepaid account from *index on whose balance is known, or NULL. */
static struct account *next_prepaid(struct gateway *gateway, size_t *index, int64_t *balance)
{
	struct account *account;
	while (gateway->billing && (account = core_known_account(gateway->core, (*index)++))) {
		if (account->conf && account->conf->prepaid && meters_loaded(account->meters)) {
			*balance = meters_read(account->meters, METER_BALANCE, 0);
			return account;
		}
	}
	return NULL;
}

static void add_request_counts(struct metrics_page *page, struct gateway *gateway)
{
	metric_start(page, "rule_requests_total", "Times that an account's rules were worked out.");
	for (enum trigger trigger = TRIGGER_FIRST; trigger < TRIGGERS; trigger++) {
		uint64_t count = 0;
		const struct account *account;
		for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
			const struct account_rules *rules = account->slots[SLOT_CHARGE];
			count += rules ? rules->requests[trigger] : 0;
		}
		metric_sample(page, count, "trigger", trigger_name(trigger), NULL);
	}
}

static void add_metrics(struct metrics_page *page, struct gateway *gateway)
{
	struct account *account;
	int64_t balance;
	char text[MONEY_TEXT_SIZE];
	add_request_counts(page, gateway);
	metric_start(page, "balance", "Prepaid money that is neither reserved nor charged.");
	for (size_t i = 0; (account = next_prepaid(gateway, &i, &balance));)
		metric_sample_text(page, money_format(text, balance), "account", account->name,
				   "currency", account->conf->tariff->currency, NULL);
	metric_start(page, "balance_low", "1 while a prepaid balance is low or used up.");
	for (size_t i = 0; (account = next_prepaid(gateway, &i, &balance));)
		metric_sample(page, billing_is_low(account, balance, NULL), "account",
			      account->name, NULL);
}

static void add_alerts(json_t *status, struct gateway *gateway)
{
	struct account *account;
	int64_t balance;
	for (size_t i = 0; (account = next_prepaid(gateway, &i, &balance));) {
		struct why detail;
		if (billing_is_low(account, balance, &detail))
			api_add_alert(status, "low_balance", account->name, detail.text);
	}
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/balances", get_balances, .access = API_VIEWER | API_PLAIN },
	{ VERB_GET, "/v1/accounts/{name}/balance", get_balance, .access = API_VIEWER | API_PLAIN },
	{ VERB_POST, "/v1/accounts/{name}/balance", post_balance,
	  .access = API_BILLING | API_PLAIN },
	{ VERB_GET, "/v1/accounts/{name}/ledger", get_ledger, .access = API_VIEWER },
};

API_DESCRIPTION(balances);

const struct api_routes balance_routes = {
	rows,
	ARRAY_SIZE(rows),
	.description = balances_description,
	.metrics = add_metrics,
	.status = add_alerts,
};
