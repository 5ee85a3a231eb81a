/* When the traffic path asks for rules again. */
#include "gw/core/account_rules.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/store/meter.h"

struct account_rules *account_rules_of(struct account *account)
{
	if (!account->slots[SLOT_CHARGE])
		account->slots[SLOT_CHARGE] = xcalloc(1, sizeof(struct account_rules));
	return account->slots[SLOT_CHARGE];
}

static void decide(struct account *account, struct situation *situation)
{
	const struct tariff *tariff = tariff_at(account->conf->tariff, situation->now_ms);
	int64_t period = rating_period(tariff, situation->now_ms);
	situation->prepaid = account->conf->prepaid;
	situation->volume = meters_read(account->meters, METER_VOLUME, period);
	rating_decide(&account_rules_of(account)->set, tariff, situation);
	meters_set_limit(account->meters, METER_BALANCE,
			 situation->prepaid ? -account->conf->credit_limit : METER_NO_LIMIT);
}

/* The time comes first: past a boundary another tariff may hold, which counts in another period. */
static enum trigger find_trigger(struct account *account, struct situation *situation)
{
	const struct rule_set *set = &account_rules_of(account)->set;
	if (!set->tariff)
		return TRIGGER_FIRST;
	situation->volume = set->made_for.volume;
	if (rule_set_outdated(set, situation) == TRIGGER_TIME)
		return TRIGGER_TIME;
	situation->volume = meters_read(account->meters, METER_VOLUME,
					rating_period(set->tariff, situation->now_ms));
	return rule_set_outdated(set, situation);
}

const struct rule_set *account_rules_for(struct account *account, struct situation *situation,
					 int64_t *period)
{
	struct account_rules *rules = account_rules_of(account);
	enum trigger trigger = find_trigger(account, situation);
	if (trigger) {
		rules->requests[trigger]++;
		decide(account, situation);
	}
	*period = rating_period(rules->set.tariff, situation->now_ms);
	return &rules->set;
}

static void decide_again(struct account *account)
{
	struct situation situation = account_rules_of(account)->set.made_for;
	situation.now_ms = clock_wall_ms();
	situation.link = situation.link ? situation.link : "";
	decide(account, &situation);
}

void account_rules_push(struct account *account, enum trigger trigger)
{
	account_rules_of(account)->requests[trigger]++;
	decide_again(account);
}

void account_rules_reload(struct account *account)
{
	struct account_rules *rules = account->slots[SLOT_CHARGE];
	if (!rules || !rules->set.tariff)
		return;
	const struct tariff *old = rules->set.tariff;
	if (account->conf && account->conf->tariff) {
		decide_again(account);
		rules->requests[TRIGGER_TARIFF] +=
			strcmp(old->version, rules->set.tariff->version) != 0;
	} else {
		rules->set.tariff = NULL;
		meters_set_limit(account->meters, METER_BALANCE, METER_NO_LIMIT);
	}
	rules->exhausted = false;
}

bool account_rules_foreign_money(struct account *account)
{
	const struct account_conf *conf = account->conf;
	const char *held = account_rules_of(account)->currency;
	return conf && conf->prepaid && *held && strcmp(held, conf->tariff->currency) != 0;
}

void account_rules_exhaust(struct account *account)
{
	struct account_rules *rules = account_rules_of(account);
	if (!rules->exhausted)
		account_rules_push(account, TRIGGER_BALANCE);
	rules->exhausted = true;
	rules->exhausted_at = meters_read(account->meters, METER_BALANCE, 0);
	meters_refresh(account->meters); /* another node may have taken a top-up */
}

int64_t account_rules_check_balance(struct account *account)
{
	struct account_rules *rules = account_rules_of(account);
	int64_t balance = meters_read(account->meters, METER_BALANCE, 0);
	rules->exhausted &= balance <= rules->exhausted_at;
	return balance;
}

/* The next connection may go to another node, which moves the same volume and balance. */
void charge_connection_ended(struct account *account)
{
	const struct account_rules *rules = account->slots[SLOT_CHARGE];
	if (!rules || !rules->set.tariff || !(rules->set.triggers & BIT(TRIGGER_DISCONNECT)) ||
	    account->core->draining || !account->conf || !account->conf->tariff)
		return;
	meters_refresh(account->meters);
	account_rules_push(account, TRIGGER_DISCONNECT);
}
