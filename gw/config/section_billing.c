/* The settings of prices and records: tariff_rule, tariff and billing. */
#include <errno.h>

#include "base/clock.h"
#include "gw/config/build.h"
#include "routing/number.h"

static const char *const per_choices[] = { "part", "message", NULL };

static int check_currency(const char *text, struct why *why)
{
	if (strlen(text) != 3 || strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != 3)
		return why_set(why, -EINVAL, "must be three capital letters, like CNY");
	return 0;
}

static const struct setting tariff_rule_settings[] = {
	{ FIELD(tariff_rule, price, MONEY), .required = true, .max = PRICE_MAX,
	  .doc = "Its price, to six decimal places." },
	{ FIELD(tariff_rule, per, CHOICE), .fallback = "part", .choices = per_choices,
	  .doc = "What the price is for. A broadcast's parts are its pages." },
	{ FIELD(tariff_rule, currency, TEXT), .check = check_currency,
	  .doc = "If given, only tariffs in this currency may use the rule." },
	{ FIELD(tariff_rule, kinds, TEXT), .list = true,
	  .choices = CHOICES("mt", "push", "broadcast"),
	  .doc = "The kinds of message that it prices." },
	{ FIELD(tariff_rule, prefixes, TEXT), .list = true, .check = number_check_prefix,
	  .doc = "Of the destination, with its country code." },
	{ FIELD(tariff_rule, links, TEXT), .list = true, .names = &link_section,
	  .doc = "The links that it goes by." },
	{ FIELD(tariff_rule, service_ids, TEXT), .list = true, .doc = "In any letter case." },
	{ FIELD(tariff_rule, priorities, TEXT), .list = true,
	  .doc = "0 to 3, or a range such as `2-3`." },
	{ FIELD(tariff_rule, days, TEXT), .list = true,
	  .doc = "`mon` to `sun`, or a range such as `mon-fri`." },
	{ FIELD(tariff_rule, hours, TEXT),
	  .doc = "Local times such as `22:00-08:00`; the end is not included." },
	{ FIELD(tariff_rule, from_volume, INT), .fallback = "0", .max = 2000000000,
	  .doc = "It applies once the account has sent this many parts in the tier period." },
};

/* "0086" and "86*" become "86". A '+' stays, since it counts in the tariff's version. */
static const char *plain_prefix(struct build *build, const char *prefix)
{
	struct bytes digits = number_prefix_digits(prefix);
	if (!digits.len)
		return "*";
	size_t plus = *prefix == '+';
	return arena_copy(&build->config->index->memory,
			  bytes_of(digits.ptr - plus, digits.len + plus));
}

static void finish_tariff_rule(struct build *build, void *object)
{
	struct tariff_rule *rule = object;
	for (size_t i = 0; i < rule->prefixes.count; i++)
		rule->prefixes.items[i] = plain_prefix(build, rule->prefixes.items[i]);
	const char *setting = NULL;
	struct why why;
	if (tariff_rule_finish(rule, &setting, &why))
		build_error(build, setting, "%s", why.text);
}

const struct section tariff_rule_section = {
	"tariff_rule",
	"One price of a tariff, for the messages that meet all its conditions.",
	SETTINGS(tariff_rule_settings),
	TITLED(struct tariff_rule, tariff_rules, tariff_rule_count),
	.plural = "tariff_rules",
	.finish = finish_tariff_rule,
};

static const struct setting tariff_settings[] = {
	{ FIELD(tariff, currency, TEXT), .fallback = "CNY", .check = check_currency,
	  .doc = "An ISO 4217 code." },
	{ FIELD(tariff, price, MONEY), .max = PRICE_MAX,
	  .doc = "The price of whatever no rule prices, to six decimal places." },
	{ FIELD(tariff, per, CHOICE), .fallback = "part", .choices = per_choices,
	  .doc = "What that price is for." },
	{ FIELD(tariff, charge_on, CHOICE), .fallback = "submit",
	  .choices = CHOICES("submit", "delivery"),
	  .doc = "`submit` charges each accepted message that is not cancelled. `delivery` always "
		 "asks for a receipt, and charges only what was delivered." },
	{ FIELD(tariff, rules, REFERENCE), .list = true, .names = &tariff_rule_section,
	  .doc = "The first that matches prices a message." },
	{ FIELD(tariff, tier_period, CHOICE), .fallback = "month",
	  .choices = CHOICES("month", "day"),
	  .doc = "When the volume that tiers count starts again." },
	{ FIELD(tariff, valid_from, TEXT),
	  .doc = "The local date, or date and time, from which it holds." },
	{ FIELD(tariff, replaces, REFERENCE), .names = &tariff_section,
	  .doc = "From `valid_from` on, accounts with that tariff have this one." },
};

static void finish_tariff(struct build *build, void *object)
{
	struct tariff *tariff = object;
	const char *setting = NULL;
	struct why why;
	tariff->has_price = build_has(build, "price");
	if (tariff_finish(tariff, clock_wall_ms(), &setting, &why))
		build_error(build, setting, "%s", why.text);
}

const struct section tariff_section = {
	"tariff",
	"What an account's messages cost: see [billing](billing.md). Inbound messages are free.",
	SETTINGS(tariff_settings),
	TITLED(struct tariff, tariffs, tariff_count),
	.plural = "tariffs",
	.finish = finish_tariff,
};

static const struct setting billing_settings[] = {
	{ FIELD(billing_conf, cdr_dir, PATH),
	  .doc = "Where CDR files are written. By default `cdr` in `store.dir`." },
	{ FIELD(billing_conf, file_seconds, INT), .fallback = "300", .min = 1, .max = 86400,
	  .doc = "How often a file is written, if there are new records." },
	{ FIELD(billing_conf, file_records, INT), .fallback = "500000", .min = 1, .max = 1000000,
	  .doc = "A file is written as soon as there are this many, and never holds more." },
	{ FIELD(billing_conf, keep_hours, INT), .fallback = "168", .min = 1, .max = 8784,
	  .doc = "How long records that are in a file also stay in Redis." },
	{ FIELD(billing_conf, keep_records, INT), .fallback = "2000000", .max = 2000000000,
	  .doc = "Past this many in Redis, the oldest files' records leave it sooner." },
	{ FIELD(billing_conf, totals_days, INT), .fallback = "400", .min = 1, .max = 3660,
	  .doc = "How far statements and reports reach back." },
};

static void finish_billing(struct build *build, void *object)
{
	struct billing_conf *billing = object;
	if (billing->cdr_dir)
		return;
	struct buf path = { 0 };
	buf_printf(&path, "%s/cdr", build->config->store.dir);
	billing->cdr_dir = build_copy(build, buf_string(&path));
	buf_free(&path);
}

const struct section billing_section = {
	"billing",
	"CDR files, and how long records are kept.",
	SETTINGS(billing_settings),
	.offset = offsetof(struct config, billing),
	.finish = finish_billing,
};
