/* The billing module. */
#include "gw/billing/billing.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/account_rules.h"
#include "gw/store/ledger.h"
#include "gw/store/meter.h"

struct currency_check {
	struct gateway *gateway;
	const struct account *account;
};

static bool is_prepaid(const struct account *account)
{
	return account->conf && account->conf->prepaid;
}

bool billing_is_low(struct account *account, int64_t balance)
{
	if (!is_prepaid(account))
		return false;
	const struct account_conf *conf = account->conf;
	const struct account_rules *rules = account_rules_of(account);
	return (conf->low_balance && balance < conf->low_balance) ||
	       balance <= -conf->credit_limit ||
	       (rules->exhausted && balance <= rules->exhausted_at);
}

void billing_topped_up(struct account *account)
{
	meters_refresh(account->meters);
	if (is_prepaid(account))
		account_rules_push(account, TRIGGER_BALANCE);
}

/* A top-up may have gone to another node, so a low balance is read again and again. */
static void watch_balance(struct account *account)
{
	struct account_rules *rules = account_rules_of(account);
	int64_t balance = account_rules_check_balance(account);
	bool low = billing_is_low(account, balance);
	char text[MONEY_TEXT_SIZE];
	if (low && !rules->low)
		log_warn("account %s: the prepaid balance is low: %s %s", account->name,
			 money_format(text, balance), account->conf->tariff->currency);
	else if (!low && rules->low)
		log_info("account %s: the prepaid balance is no longer low", account->name);
	rules->low = low;
	if (low)
		meters_refresh(account->meters);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct billing *billing = arg;
	struct core *core = billing->gateway->core;
	if (core->draining || store_state(core->store) == STORE_AWAY)
		return;
	filer_poll(billing->filer);
	struct account *account;
	for (size_t i = 0; (account = core_known_account(core, i)); i++)
		if (is_prepaid(account) && meters_loaded(account->meters))
			watch_balance(account);
}

static int refuse_currency(const struct account_conf *conf, const char *held, struct why *why)
{
	return why_set(
		why, -EINVAL,
		"account \"%s\" holds money in %s, but its tariff is in %s: bring its balance "
		"to zero first",
		conf->name, held, conf->tariff->currency);
}

static void on_wallet(void *arg, const struct wallet *wallet, int err)
{
	struct currency_check *check = arg;
	const struct account *account = check->account;
	struct why why;
	if (!err && is_prepaid(account) && (wallet->balance || wallet->reserved) &&
	    *wallet->currency && strcmp(wallet->currency, account->conf->tariff->currency) != 0) {
		refuse_currency(account->conf, wallet->currency, &why);
		gateway_fail(check->gateway, why.text);
	}
	free(check);
}

/* The file may have been edited while the gateway was not running. */
static void check_stored_currencies(struct gateway *gateway)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
		struct currency_check check = { gateway, account };
		if (is_prepaid(account))
			store_wallet_read(gateway->core->store, account->name, on_wallet,
					  xmemdup(&check, sizeof(check)));
	}
}

static int billing_start(struct gateway *gateway, struct why *why)
{
	struct billing *billing = xcalloc(1, sizeof(*billing));
	gateway->billing = billing;
	billing->gateway = gateway;
	billing->filer = filer_new(gateway);
	billing->tick = event_new(gateway->base, -1, EV_PERSIST, on_tick, billing);
	if (!billing->tick || event_add(billing->tick, &(struct timeval){ .tv_sec = 1 }))
		return why_set(why, -ENOMEM, "cannot start the billing timer");
	check_stored_currencies(gateway);
	return 0;
}

static int billing_check(struct gateway *gateway, const struct config *next, struct why *why)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
		const struct account_conf *conf =
			config_account(next, bytes_of_string(account->name));
		if (!conf || !conf->tariff || !account->conf || !account->conf->tariff)
			continue;
		const char *held = account->conf->tariff->currency;
		if (strcmp(held, conf->tariff->currency) != 0 &&
		    (meters_read(account->meters, METER_BALANCE, 0) ||
		     meters_read(account->meters, METER_RESERVED, 0)))
			return refuse_currency(conf, held, why);
	}
	return 0;
}

static void billing_reload(struct gateway *gateway, const struct config *old)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++)
		account_rules_reload(account);
}

static void billing_free(struct gateway *gateway)
{
	struct account *account;
	for (size_t i = 0; gateway->core && (account = core_known_account(gateway->core, i)); i++) {
		free(account->slots[SLOT_CHARGE]);
		account->slots[SLOT_CHARGE] = NULL;
	}
	struct billing *billing = gateway->billing;
	if (!billing)
		return;
	if (billing->tick)
		event_free(billing->tick);
	filer_free(billing->filer);
	free(billing);
	gateway->billing = NULL;
}

const struct module billing_module = {
	.start = billing_start,
	.check = billing_check,
	.reload = billing_reload,
	.free = billing_free,
};
