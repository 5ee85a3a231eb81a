/* Checks tariffs, and derives what rating needs of them. */
#include "billing/tariff.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>

#include "base/digest.h"
#include "base/typed_time.h"

#define PAID_KINDS (BIT(CDR_MT) | BIT(CDR_PUSH) | BIT(CDR_BROADCAST))
#define WIDEST_OFFSET (14 * 3600)

/* By bit; "" leaves a gap. */
static const char *const kind_words[] = { "mt", "", "push", "broadcast", NULL };
static const char *const priority_words[] = { "0", "1", "2", "3", NULL };
static const char *const day_words[] = { "mon", "tue", "wed", "thu", "fri", "sat", "sun", NULL };

static int find_word(const char *const *words, const char *text, size_t len)
{
	for (int i = 0; len && words[i]; i++)
		if (strlen(words[i]) == len && !strncasecmp(words[i], text, len))
			return i;
	return -1;
}

/* An entry is a word, or a range such as "mon-fri" or "sat-sun". */
static int read_mask(unsigned *mask, const struct string_list *list, const char *const *words,
		     const char *expected, struct why *why)
{
	*mask = 0;
	for (size_t i = 0; i < list->count; i++) {
		const char *text = list->items[i];
		const char *dash = strchr(text, '-');
		int bit = find_word(words, text, strcspn(text, "-"));
		int last = dash ? find_word(words, dash + 1, strlen(dash + 1)) : bit;
		if (bit < 0 || last < 0)
			return why_set(why, -EINVAL, "\"%.40s\" is not %s", text, expected);
		for (; bit != last; bit = words[bit + 1] ? bit + 1 : 0)
			*mask |= BIT(bit);
		*mask |= BIT(last);
	}
	return 0;
}

static int read_hours(struct tariff_rule *rule, struct why *why)
{
	int from, until;
	if (!typed_time_hours(&from, &until, rule->hours ? rule->hours : "0:00-24:00", true) ||
	    from == until)
		return why_set(why, -EINVAL, "must be two different times, like 22:00-08:00");
	rule->from_minute = from % DAY_MINUTES;
	rule->until_minute = until % DAY_MINUTES;
	return 0;
}

int tariff_rule_finish(struct tariff_rule *rule, const char **setting, struct why *why)
{
	*setting = "kinds";
	if (read_mask(&rule->kind_mask, &rule->kinds, kind_words, "mt, push or broadcast", why))
		return -EINVAL;
	*setting = "priorities";
	if (read_mask(&rule->priority_mask, &rule->priorities, priority_words, "from 0 to 3", why))
		return -EINVAL;
	*setting = "days";
	if (read_mask(&rule->day_mask, &rule->days, day_words, "a day like mon, or mon-fri", why))
		return -EINVAL;
	*setting = "hours";
	return read_hours(rule, why);
}

static bool read_start(struct civil *start, const char *text)
{
	return typed_time_date(start, text ? text : "1970-01-01");
}

/* Starts rise along the chain, so it has no loop. */
static int check_succession(struct tariff *tariff, int64_t now_ms, struct why *why)
{
	struct tariff *older = tariff->replaces;
	struct civil older_start;
	if (!read_start(&tariff->start, tariff->valid_from))
		return why_set(why, -EINVAL,
			       "must be a date or a time in the gateway's zone, like 2027-01-01 or "
			       "2027-01-01 08:00");
	if (!older && civil_to_ms(&tariff->start, WIDEST_OFFSET) > now_ms)
		return why_set(why, -EINVAL,
			       "traffic before then would have no price: name the tariff that it "
			       "replaces");
	if (!older)
		return 0;
	if (!read_start(&older_start, older->valid_from) ||
	    civil_to_ms(&tariff->start, 0) <= civil_to_ms(&older_start, 0))
		return why_set(why, -EINVAL, "it must start later than \"%s\", which it replaces",
			       older->name);
	if (older->successor)
		return why_set(why, -EINVAL,
			       "\"%s\" is already replaced by \"%s\": replace that one",
			       older->name, older->successor->name);
	older->successor = tariff;
	return 0;
}

static int check_currencies(const struct tariff *tariff, struct why *why)
{
	const struct tariff *older = tariff->replaces;
	if (older && strcmp(older->currency, tariff->currency) != 0)
		return why_set(why, -EINVAL, "it is in %s, but replaces \"%s\" in %s",
			       tariff->currency, older->name, older->currency);
	for (size_t i = 0; i < tariff->rules.count; i++) {
		const struct tariff_rule *rule = tariff->rules.items[i];
		if (rule->currency && strcmp(rule->currency, tariff->currency) != 0)
			return why_set(why, -EINVAL, "it is in %s, but its rule \"%s\" is in %s",
				       tariff->currency, rule->name, rule->currency);
	}
	return 0;
}

/* The kinds that a rule prices whatever else is true of a message. */
static unsigned kinds_covered(const struct tariff_rule *rule)
{
	bool anywhere = !rule->prefixes.count;
	for (size_t i = 0; i < rule->prefixes.count; i++)
		anywhere |= !strcmp(rule->prefixes.items[i], "*");
	if (!anywhere || rule->links.count || rule->service_ids.count || rule->priority_mask ||
	    rule->day_mask || rule->from_minute != rule->until_minute || rule->from_volume)
		return 0;
	return rule->kind_mask ? rule->kind_mask : PAID_KINDS;
}

static bool starts_prefix(const char *wide, const char *narrow)
{
	wide += *wide == '+';
	narrow += *narrow == '+';
	return *wide == '*' || !strncmp(narrow, wide, strlen(wide));
}

static bool is_same_name(const char *wide, const char *narrow)
{
	return !strcmp(wide, narrow);
}

static bool is_same_word(const char *wide, const char *narrow)
{
	return !strcasecmp(wide, narrow);
}

static bool words_cover(const struct string_list *wide, const struct string_list *narrow,
			bool (*covers)(const char *wide, const char *narrow))
{
	for (size_t i = 0; wide->count && i < narrow->count; i++) {
		size_t at = 0;
		while (at < wide->count && !covers(wide->items[at], narrow->items[i]))
			at++;
		if (at == wide->count)
			return false;
	}
	return !wide->count || narrow->count;
}

static bool mask_covers(unsigned wide, unsigned narrow)
{
	return !wide || (narrow && !(narrow & ~wide));
}

static int minutes_between(int from, int until)
{
	return (until - from + DAY_MINUTES) % DAY_MINUTES;
}

static bool hours_cover(const struct tariff_rule *wide, const struct tariff_rule *narrow)
{
	int room = minutes_between(wide->from_minute, wide->until_minute);
	int length = minutes_between(narrow->from_minute, narrow->until_minute);
	return !room ||
	       (length && minutes_between(wide->from_minute, narrow->from_minute) + length <= room);
}

/* Whether a matches all that b does, as with a lower tier or a shorter prefix. */
static bool hides(const struct tariff_rule *a, const struct tariff_rule *b)
{
	return a->from_volume <= b->from_volume && mask_covers(a->kind_mask, b->kind_mask) &&
	       mask_covers(a->priority_mask, b->priority_mask) &&
	       mask_covers(a->day_mask, b->day_mask) && hours_cover(a, b) &&
	       words_cover(&a->links, &b->links, is_same_name) &&
	       words_cover(&a->service_ids, &b->service_ids, is_same_word) &&
	       words_cover(&a->prefixes, &b->prefixes, starts_prefix);
}

static int check_rules(const struct tariff *tariff, struct why *why)
{
	const struct tariff_rule **rules = tariff->rules.items;
	unsigned covered = 0;
	if (tariff->rules.count > TARIFF_RULES_MAX)
		return why_set(why, -EINVAL, "a tariff has at most %d rules", TARIFF_RULES_MAX);
	for (size_t i = 0; i < tariff->rules.count; i++) {
		bool hidden =
			!((rules[i]->kind_mask ? rules[i]->kind_mask : PAID_KINDS) & ~covered);
		for (size_t before = 0; before < i; before++)
			hidden |= hides(rules[before], rules[i]);
		if (hidden)
			return why_set(
				why, -EINVAL,
				"the rule \"%s\" can never apply, since the first match wins: "
				"put narrower rules and higher tiers first",
				rules[i]->name);
		covered |= kinds_covered(rules[i]);
	}
	for (enum cdr_kind kind = 0; !tariff->has_price && kind < CDR_KIND_COUNT; kind++)
		if (PAID_KINDS & ~covered & BIT(kind))
			return why_set(why, -EINVAL,
				       "some traffic of the kind %s would have no price: give the "
				       "tariff a price, or a last rule with no condition",
				       cdr_kind_name(kind));
	return 0;
}

static void add_words(struct buf *out, const struct string_list *words)
{
	buf_add_varint(out, words->count);
	for (size_t i = 0; i < words->count; i++)
		buf_add_counted_string(out, words->items[i]);
}

static void add_rule(struct buf *out, const struct tariff_rule *rule)
{
	buf_add_counted_string(out, rule->name);
	buf_printf(out, "%lld %d %u %u %u %d %d %d;", (long long)rule->price, rule->per,
		   rule->kind_mask, rule->priority_mask, rule->day_mask, rule->from_minute,
		   rule->until_minute, rule->from_volume);
	add_words(out, &rule->prefixes);
	add_words(out, &rule->links);
	add_words(out, &rule->service_ids);
}

/* A digest of all that decides a price: the same on every node and after every restart. */
static void set_version(struct tariff *tariff)
{
	struct buf text = { 0 };
	buf_printf(&text, "%s %d %d %d;", tariff->currency, tariff->charge_on, tariff->tier_period,
		   tariff->has_price);
	add_rule(&text, &tariff->fallback);
	for (size_t i = 0; i < tariff->rules.count; i++)
		add_rule(&text, tariff->rules.items[i]);
	uint8_t digest[DIGEST_SHA256_SIZE];
	digest_sha256(digest, buf_bytes(&text));
	/* The letter keeps a spreadsheet from reading it as a number. */
	snprintf(tariff->version, sizeof(tariff->version), "v%02x%02x%02x%x", digest[0], digest[1],
		 digest[2], digest[3] >> 4);
	buf_free(&text);
}

int tariff_finish(struct tariff *tariff, int64_t now_ms, const char **setting, struct why *why)
{
	tariff->fallback = (struct tariff_rule){
		.name = tariff->name,
		.price = tariff->price,
		.per = tariff->per,
	};
	set_version(tariff);
	*setting = "valid_from";
	if (check_succession(tariff, now_ms, why))
		return -EINVAL;
	*setting = "currency";
	if (check_currencies(tariff, why))
		return -EINVAL;
	*setting = "rules";
	return check_rules(tariff, why);
}

const struct tariff *tariff_at(const struct tariff *tariff, int64_t ms)
{
	while (tariff->replaces && civil_local_to_ms(&tariff->start) > ms)
		tariff = tariff->replaces;
	while (tariff->successor && civil_local_to_ms(&tariff->successor->start) <= ms)
		tariff = tariff->successor;
	return tariff;
}

bool tariff_charges(enum charge_on charge_on, enum cdr_kind kind, enum cdr_status status)
{
	if (kind == CDR_MO || status == CDR_CANCELLED)
		return false;
	if (charge_on == CHARGE_ON_SUBMIT)
		return true;
	return status == (kind == CDR_BROADCAST ? CDR_SENT : CDR_DELIVERED);
}
