/* The rule function, and what the traffic path does with its answer. */
#include "billing/rating.h"

#include <strings.h>

#define MINUTE_MS INT64_C(60000)
#define DAY_MS (DAY_MINUTES * MINUTE_MS)

/* A moment on the local clock. */
struct moment {
	int64_t midnight_ms; /* as the present offset would have it */
	int minute;
	int weekday;
};

const char *trigger_name(enum trigger trigger)
{
	static const char *const names[TRIGGERS] = {
		"none",	 "first",      "volume", "time",    "priority",
		"route", "disconnect", "tariff", "balance",
	};
	return names[trigger];
}

int64_t rating_period(const struct tariff *tariff, int64_t ms)
{
	struct civil date = civil_local(ms);
	return date.year * 10000 + date.month * 100 +
	       (tariff->tier_period == TIER_DAY ? date.day : 0);
}

static struct moment moment_of(int64_t ms)
{
	int64_t local_ms = ms + civil_offset(ms) * INT64_C(1000);
	return (struct moment){
		.midnight_ms = ms - local_ms % DAY_MS,
		.minute = (int)(local_ms % DAY_MS / MINUTE_MS),
		.weekday = (int)((local_ms / DAY_MS + 3) % 7), /* 1970 began on a Thursday */
	};
}

static bool has_word(const struct string_list *words, const char *word)
{
	for (size_t i = 0; i < words->count; i++)
		if (!strcasecmp(words->items[i], word))
			return true;
	return !words->count;
}

static bool in_mask(unsigned mask, unsigned bit)
{
	return !mask || mask & BIT(bit);
}

static bool in_hours(const struct tariff_rule *rule, int minute)
{
	if (rule->from_minute < rule->until_minute)
		return minute >= rule->from_minute && minute < rule->until_minute;
	return minute >= rule->from_minute || minute < rule->until_minute;
}

static bool can_apply(const struct tariff_rule *rule, const struct situation *situation,
		      const struct moment *moment)
{
	return situation->volume >= rule->from_volume &&
	       in_mask(rule->priority_mask, situation->priority) &&
	       in_mask(rule->day_mask, (unsigned)moment->weekday) &&
	       in_hours(rule, moment->minute) &&
	       (!rule->links.count ||
		string_list_has(&rule->links, bytes_of_string(situation->link)));
}

static void watch_minute(struct rule_set *set, const struct moment *moment, int minute)
{
	int64_t ms = moment->midnight_ms + minute * MINUTE_MS;
	set->until_ms = MIN(set->until_ms, minute > moment->minute ? ms : ms + DAY_MS);
}

static void watch_rule(struct rule_set *set, const struct tariff_rule *rule,
		       const struct moment *moment)
{
	if (rule->from_minute != rule->until_minute) {
		watch_minute(set, moment, rule->from_minute);
		watch_minute(set, moment, rule->until_minute);
	}
	if (rule->day_mask)
		watch_minute(set, moment, 0);
	if (rule->from_volume > set->made_for.volume)
		set->until_volume = MIN(set->until_volume, rule->from_volume);
	else
		set->from_volume = MAX(set->from_volume, rule->from_volume);
	set->triggers |= rule->from_volume ? BIT(TRIGGER_VOLUME) | BIT(TRIGGER_DISCONNECT) : 0;
	set->triggers |= rule->priority_mask ? BIT(TRIGGER_PRIORITY) : 0;
	set->triggers |= rule->links.count ? BIT(TRIGGER_ROUTE) : 0;
}

/* A boundary on the local clock moves when the offset does, so the change is a boundary too. */
static int64_t stop_at_offset_change(int64_t from_ms, int64_t until_ms)
{
	int offset = civil_offset(from_ms);
	if (until_ms == INT64_MAX || civil_offset(until_ms) == offset)
		return until_ms;
	while (until_ms - from_ms > 1) {
		int64_t middle_ms = from_ms + (until_ms - from_ms) / 2;
		*(civil_offset(middle_ms) == offset ? &from_ms : &until_ms) = middle_ms;
	}
	return until_ms;
}

void rating_decide(struct rule_set *set, const struct tariff *tariff,
		   const struct situation *situation)
{
	struct moment moment = moment_of(situation->now_ms);
	set->tariff = tariff;
	set->made_for = *situation;
	set->triggers = situation->prepaid ? BIT(TRIGGER_DISCONNECT) : 0;
	set->until_ms = set->until_volume = INT64_MAX;
	set->from_volume = 0;
	set->count = 0;
	for (size_t i = 0; i < tariff->rules.count; i++) {
		const struct tariff_rule *rule = tariff->rules.items[i];
		watch_rule(set, rule, &moment);
		if (can_apply(rule, situation, &moment))
			set->rules[set->count++] = rule;
	}
	set->rules[set->count++] = &tariff->fallback;

	set->until_ms = stop_at_offset_change(situation->now_ms, set->until_ms);
	if (tariff->successor)
		set->until_ms = MIN(set->until_ms, civil_local_to_ms(&tariff->successor->start));
	if (set->until_ms != INT64_MAX || tariff->replaces)
		set->triggers |= BIT(TRIGGER_TIME);
}

enum trigger rule_set_outdated(const struct rule_set *set, const struct situation *now)
{
	const struct situation *then = &set->made_for;
	/* A clock can step back, and the volume falls with a new period. */
	if (set->triggers & BIT(TRIGGER_TIME) &&
	    (now->now_ms >= set->until_ms || now->now_ms < then->now_ms))
		return TRIGGER_TIME;
	if (set->triggers & BIT(TRIGGER_VOLUME) &&
	    (now->volume >= set->until_volume || now->volume < set->from_volume))
		return TRIGGER_VOLUME;
	if (set->triggers & BIT(TRIGGER_PRIORITY) && now->priority != then->priority)
		return TRIGGER_PRIORITY;
	if (set->triggers & BIT(TRIGGER_ROUTE) && now->link != then->link)
		return TRIGGER_ROUTE;
	return TRIGGER_NONE;
}

/* The name of an area is no number, whatever it starts with. */
static bool has_prefix(const struct string_list *prefixes, enum cdr_kind kind, const char *to)
{
	for (size_t i = 0; i < prefixes->count; i++) {
		const char *prefix = prefixes->items[i];
		prefix += *prefix == '+';
		if (*prefix == '*' || (*prefix == *to && kind != CDR_BROADCAST &&
				       !strncmp(to, prefix, strlen(prefix))))
			return true;
	}
	return !prefixes->count;
}

const struct tariff_rule *rule_set_match(const struct rule_set *set, enum cdr_kind kind,
					 const char *to, const char *service_id)
{
	for (size_t i = 0; i + 1 < set->count; i++) {
		const struct tariff_rule *rule = set->rules[i];
		if (in_mask(rule->kind_mask, kind) && has_prefix(&rule->prefixes, kind, to) &&
		    has_word(&rule->service_ids, service_id))
			return rule;
	}
	return set->rules[set->count - 1];
}
