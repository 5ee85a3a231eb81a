/* The billing module: it watches prepaid balances and their currency, and drives the filer. */
#include "gw/billing/billing.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/account_rules.h"
#include "gw/core/others.h"
#include "gw/net/timer.h"
#include "gw/store/ledger.h"
#include "gw/store/meter.h"

static bool is_prepaid(const struct account *account)
{
	return account->conf && account->conf->prepaid;
}

bool billing_is_low(struct account *account, int64_t balance, struct why *why)
{
	if (!is_prepaid(account))
		return false;
	const struct account_conf *conf = account->conf;
	const struct account_rules *rules = account_rules_of(account);
	char text[MONEY_TEXT_SIZE];
	money_format(text, balance);
	if (account_rules_foreign_money(account)) {
		why_set(why, 0,
			"it holds money in %s, but its tariff is in %s: its messages are refused",
			rules->currency, conf->tariff->currency);
		return true;
	}
	why_set(why, 0, "the prepaid balance is low: %s %s", text, conf->tariff->currency);
	return (conf->low_balance && balance < conf->low_balance) ||
	       balance <= -conf->credit_limit ||
	       (rules->exhausted && balance <= rules->exhausted_at);
}

void billing_topped_up(struct account *account)
{
	meters_refresh(account->meters);
	others_tell_top_up(account);
	if (is_prepaid(account))
		account_rules_push(account, TRIGGER_BALANCE);
}

static void watch_balance(struct account *account)
{
	struct account_rules *rules = account_rules_of(account);
	struct why why;
	bool low = billing_is_low(account, account_rules_check_balance(account), &why);
	if (low && !rules->low)
		log_warn("account %s: %s", account->name, why.text);
	else if (!low && rules->low)
		log_info("account %s: the prepaid balance is no longer low", account->name);
	rules->low = low;
}

static void on_wallet(void *arg, const struct wallet *wallet, int err)
{
	struct account *account = arg;
	struct account_rules *rules = account->slots[SLOT_CHARGE];
	if (!rules)
		return;
	rules->asking_currency = false;
	if (!err)
		memcpy(rules->currency, wallet->currency, sizeof(rules->currency));
}

/* Its tariff may have changed while this node did not know the account, or was not running. */
static void agree_on_currency(struct account *account)
{
	if (!is_prepaid(account))
		return;
	struct account_rules *rules = account_rules_of(account);
	const char *currency = account->conf->tariff->currency;
	if (rules->asking_currency || !strcmp(rules->currency, currency))
		return;
	rules->asking_currency = true;
	store_wallet_open(account->core->store, account->name, currency, on_wallet, account);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct billing *billing = arg;
	struct core *core = billing->gateway->core;
	if (core->draining || store_state(core->store) == STORE_AWAY)
		return;
	filer_poll(billing->filer);
	struct account *account;
	for (size_t i = 0; (account = core_known_account(core, i)); i++) {
		agree_on_currency(account);
		if (is_prepaid(account) && meters_loaded(account->meters))
			watch_balance(account);
	}
}

static int billing_start(struct gateway *gateway, struct why *why)
{
	struct billing *billing = xcalloc(1, sizeof(*billing));
	gateway->billing = billing;
	billing->gateway = gateway;
	billing->filer = filer_new(gateway);
	billing->tick = xevent_new(gateway->base, -1, EV_PERSIST, on_tick, billing);
	event_add(billing->tick, &(struct timeval){ .tv_sec = 1 });
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++)
		agree_on_currency(account);
	return 0;
}

/* A mismatch that there already is must not stand in the way of other changes. */
static bool would_mix_currencies(struct account *account, const char *currency)
{
	const struct account_rules *rules = account->slots[SLOT_CHARGE];
	if (!rules || !*rules->currency || !strcmp(rules->currency, currency) ||
	    (is_prepaid(account) && !strcmp(account->conf->tariff->currency, currency)))
		return false;
	return meters_read(account->meters, METER_BALANCE, 0) ||
	       meters_read(account->meters, METER_RESERVED, 0);
}

static int billing_check(struct gateway *gateway, const struct config *next, struct why *why)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
		const struct account_conf *conf =
			config_account(next, bytes_of_string(account->name));
		if (conf && conf->prepaid && would_mix_currencies(account, conf->tariff->currency))
			return why_set(why, -EINVAL,
				       "account \"%s\" holds money in %s, but its tariff is in %s: "
				       "bring its balance to zero first",
				       conf->name, account_rules_of(account)->currency,
				       conf->tariff->currency);
	}
	return 0;
}

static void billing_reload(struct gateway *gateway, const struct config *old)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
		account_rules_reload(account);
		agree_on_currency(account);
	}
}

static void billing_free(struct gateway *gateway)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
		free(account->slots[SLOT_CHARGE]);
		account->slots[SLOT_CHARGE] = NULL;
	}
	struct billing *billing = gateway->billing;
	if (!billing)
		return;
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
