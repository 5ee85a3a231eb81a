/* Tariffs as the configuration gives them, and the rule function with its triggers. */
#include <stdlib.h>

#include "billing/rating.h"
#include "gw/config/config.h"
#include "tests/unit/unit.h"

#define MINUTE_MS INT64_C(60000)

/* The traffic path: it asks again only when a trigger says so. */
struct path {
	struct config *config;
	struct rule_set set;
	struct situation now;
	unsigned requests[TRIGGERS];
};

static struct path path;

static void start(const char *zone, const char *text)
{
	struct buf errors = { 0 };
	config_free(path.config);
	path = (struct path){ .now.link = "a" };
	assert_int_equal(civil_set_zone(zone), 0);
	if (config_parse(&path.config, "/t.conf", text, &errors))
		fail_msg("%s", buf_string(&errors));
}

static const char *rule_for(enum cdr_kind kind, const char *to, const char *service_id)
{
	enum trigger trigger =
		path.set.tariff ? rule_set_outdated(&path.set, &path.now) : TRIGGER_FIRST;
	path.requests[trigger]++;
	if (trigger)
		rating_decide(&path.set, tariff_at(path.config->tariffs, path.now.now_ms),
			      &path.now);
	return rule_set_match(&path.set, kind, to, service_id)->name;
}

static const char *rule(void)
{
	return rule_for(CDR_MT, "8613800138000", "");
}

static int64_t ms_of(const char *time)
{
	int64_t ms;
	assert_int_equal(civil_parse(&ms, bytes_of_string(time), NULL), 0);
	return ms;
}

static void assert_changes_at(const char *time, const char *before, const char *after)
{
	path.now.now_ms = ms_of(time) - 1;
	assert_string_equal(rule(), before);
	path.now.now_ms++;
	assert_string_equal(rule(), after);
}

static void test_a_flat_tariff_is_asked_for_once(void **state)
{
	start("UTC", "tariff t { price = 1 }");
	for (int i = 0; i < 1000; i++) {
		path.now = (struct situation){ i * 1000 * MINUTE_MS, i, i % 4, i % 2 ? "a" : "b",
					       false };
		assert_string_equal(rule(), "t");
	}
	assert_int_equal(path.requests[TRIGGER_NONE], 999);
}

static void test_the_first_match_wins(void **state)
{
	start("UTC", "tariff t { price = 1  rules = {news, push, abroad} }\n"
		     "tariff_rule news { price = 2  service_ids = {News}  prefixes = {86138} }\n"
		     "tariff_rule push { price = 3  kinds = {push} }\n"
		     "tariff_rule abroad { price = 4  prefixes = {1, 44} }");
	assert_string_equal(rule_for(CDR_PUSH, "861380", "NEWS"), "news");
	assert_string_equal(rule_for(CDR_PUSH, "441", "NEWS"), "push");
	assert_string_equal(rule_for(CDR_MT, "441", ""), "abroad");
	assert_string_equal(rule_for(CDR_MT, "861390", "NEWS"), "t");
	assert_string_equal(rule_for(CDR_BROADCAST, "440-00-1", ""), "t");
	assert_int_equal(path.requests[TRIGGER_NONE], 4);
}

static void test_a_prefix_matches_in_each_spelling(void **state)
{
	start("UTC", "tariff t { price = 1  rules = {abroad, pushes} }\n"
		     "tariff_rule abroad { price = 2  prefixes = {0044, '1*', '+7', '+33*'} }\n"
		     "tariff_rule pushes { price = 3  prefixes = {'00*'}  kinds = {push} }");
	const char *const abroad[] = { "441", "1555", "7900", "336" };
	for (size_t i = 0; i < ARRAY_SIZE(abroad); i++)
		assert_string_equal(rule_for(CDR_MT, abroad[i], ""), "abroad");
	assert_string_equal(rule_for(CDR_MT, "86139", ""), "t");
	assert_string_equal(rule_for(CDR_PUSH, "86139", ""), "pushes");
}

static void test_links_that_differ_in_letter_case_have_their_own_prices(void **state)
{
	start("UTC", "link A { address = 'a:1' }  link a { address = 'a:2' }\n"
		     "tariff t { price = 1  rules = {upper, lower} }\n"
		     "tariff_rule upper { price = 2  links = {A} }\n"
		     "tariff_rule lower { price = 3  links = {a} }");
	assert_string_equal(rule(), "lower");
}

static void test_a_tier_starts_on_its_exact_part(void **state)
{
	start("UTC", "tariff t { price = 3  rules = {many, some} }\n"
		     "tariff_rule many { price = 1  from_volume = 500 }\n"
		     "tariff_rule some { price = 2  from_volume = 100 }");
	for (int64_t sent = 0; sent < 1000; sent++) {
		path.now.volume = sent;
		assert_string_equal(rule(), sent < 100 ? "t" : sent < 500 ? "some" : "many");
	}
	assert_int_equal(path.requests[TRIGGER_VOLUME], 2);
	path.now.volume = 0;
	assert_string_equal(rule(), "t");
}

static void test_midnight_is_local(void **state)
{
	start("Asia/Shanghai", "tariff t { price = 2  rules = {weekend} }\n"
			       "tariff_rule weekend { price = 1  days = {\"Sat-Sun\"} }");
	assert_changes_at("2026-12-26T00:00:00+08:00", "t", "weekend");
	assert_changes_at("2026-12-28T00:00:00+08:00", "weekend", "t");
	int64_t new_year_ms = ms_of("2027-01-01T00:00:00+08:00");
	assert_int_equal(rating_period(path.set.tariff, new_year_ms - 1), 20261200);
	assert_int_equal(rating_period(path.set.tariff, new_year_ms), 20270100);
}

#define NIGHT                                                                                      \
	"tariff t { price = 2  rules = {night} }\n"                                                \
	"tariff_rule night { price = 1  hours = \"22:00-02:30\" }"

static void test_hours_follow_daylight_saving(void **state)
{
	start("Europe/Berlin", NIGHT);
	assert_changes_at("2027-03-27T22:00:00+01:00", "t", "night");
	/* 02:30 never comes. */
	assert_changes_at("2027-03-28T03:00:00+02:00", "night", "t");
	assert_changes_at("2027-03-28T22:00:00+02:00", "t", "night");
	/* It comes twice. */
	assert_changes_at("2027-10-31T02:30:00+02:00", "night", "t");
	assert_changes_at("2027-10-31T02:00:00+01:00", "t", "night");
	assert_changes_at("2027-10-31T02:30:00+01:00", "night", "t");
}

static void test_a_tariff_takes_over_on_its_date(void **state)
{
	start("Asia/Shanghai",
	      "tariff b { price = 2  replaces = a  valid_from = \"2040-01-01\" }\n"
	      "tariff a { price = 1  valid_from = \"2020-01-01\" }\n"
	      "tariff c { price = 3  replaces = b  valid_from = \"2040-02-01 08:30\" }");
	assert_changes_at("2040-01-01T00:00:00+08:00", "a", "b");
	assert_changes_at("2040-02-01T08:30:00+08:00", "b", "c");
	path.now.now_ms = ms_of("2039-01-01T00:00:00Z");
	assert_string_equal(rule(), "a");
}

static void test_kept_rules_agree_with_fresh_ones(void **state)
{
	start("Australia/Lord_Howe",
	      "tariff t { price = 1  rules = {urgent, late, friday, bulk} }\n"
	      "tariff_rule urgent { price = 1  priorities = {\"2-3\"}  hours = \"1:45-2:15\" }\n"
	      "tariff_rule late { price = 1  hours = \"23:00-24:00\" }\n"
	      "tariff_rule friday { price = 1  days = {fri}  from_volume = 10 }\n"
	      "tariff_rule bulk { price = 1  from_volume = 900 }");
	struct rule_set fresh;
	unsigned seed = 1;
	path.now.now_ms = ms_of("2027-03-01T00:00:00Z");
	for (int i = 0; i < 60000; i++) {
		path.now.now_ms +=
			(rand_r(&seed) % 1000 ? 1 : -30) * (rand_r(&seed) % (12 * MINUTE_MS));
		path.now.volume = i % 1500;
		path.now.priority =
			rand_r(&seed) % 50 ? path.now.priority : (unsigned)rand_r(&seed) % 4;
		rating_decide(&fresh, path.config->tariffs, &path.now);
		assert_string_equal(rule(), rule_set_match(&fresh, CDR_MT, "86", "")->name);
	}
	assert_in_range(path.requests[TRIGGER_NONE], 55000, 59000);
}

static void test_the_version_follows_the_content(void **state)
{
	char first[TARIFF_VERSION_SIZE];
	start("UTC", NIGHT);
	memcpy(first, path.config->tariffs->version, sizeof(first));
	start("UTC", "tariff_rule night { hours = \"22:00 - 2:30\"  price = 1.0 }\n"
		     "tariff t { rules = {night}  price = 2 }");
	assert_string_equal(path.config->tariffs->version, first);
	start("UTC", "tariff t { price = 2  rules = {night} }\n"
		     "tariff_rule night { price = 1  hours = \"22:00-02:31\" }");
	assert_string_not_equal(path.config->tariffs->version, first);
}

#define WITH_RULE(rule) "tariff t { price = 1  rules = {r} }\ntariff_rule r { " rule " }"

static void test_wrong_tariffs_are_refused_with_the_reason(void **state)
{
	static const char *const cases[][2] = {
		{ WITH_RULE("price = -1"), "must be from 0" },
		{ WITH_RULE("price = 0.0000001"), "at most 6 decimal places" },
		{ WITH_RULE("price = 1  currency = USD"), "its rule \"r\" is in USD" },
		{ WITH_RULE("price = 1  kinds = {mo}"), "kinds" },
		{ WITH_RULE("price = 1  days = {monday}"), "not a day like mon" },
		{ WITH_RULE("price = 1  priorities = {4}"), "not from 0 to 3" },
		{ WITH_RULE("price = 1  hours = \"8:00-24:01\""), "like 22:00-08:00" },
		{ WITH_RULE("price = 1  hours = \"8:00-22:3\""), "like 22:00-08:00" },
		{ WITH_RULE("price = 1  links = {none}"), "no such link" },
		{ "tariff t { }", "would have no price" },
		{ "tariff t { rules = {r} }\ntariff_rule r { price = 1  kinds = {mt, push} }",
		  "the kind broadcast would have no price" },
		{ "tariff t { rules = {r} }\ntariff_rule r { price = 1  from_volume = 1 }",
		  "would have no price" },
		{ "tariff t { price = 1  rules = {r, s} }\ntariff_rule r { price = 1  from_volume "
		  "= 1 }\n"
		  "tariff_rule s { price = 1  from_volume = 2 }",
		  "\"s\" can never apply" },
		{ "tariff t { price = 1  valid_from = \"2999-01-01\" }", "would have no price" },
		{ "tariff t { price = 1  valid_from = \"01/02/2020\" }", "like 2027-01-01" },
		{ "tariff t { price = 1  replaces = t }", "must start later" },
		{ "tariff t { price = 1 }\n"
		  "tariff u { price = 1  currency = USD  replaces = t  valid_from = \"2030-01-01\" "
		  "}",
		  "replaces \"t\" in CNY" },
		{ "account a { secret = s  prepaid = true }", "tariff" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct config *config;
		struct buf errors = { 0 };
		assert_int_not_equal(config_parse(&config, "/t.conf", cases[i][0], &errors), 0);
		if (!strstr(buf_string(&errors), cases[i][1]))
			fail_msg("%s lacks %s", buf_string(&errors), cases[i][1]);
		buf_free(&errors);
	}
}

static void test_a_rule_behind_a_wider_one_is_refused(void **state)
{
	static const char *const pairs[][2] = {
		{ "prefixes = {44, \"+86\"}", "prefixes = {86139, 447}" },
		{ "from_volume = 10", "from_volume = 20  prefixes = {86}" },
		{ "hours = \"22:00-08:00\"", "hours = \"23:00-08:00\"" },
		{ "days = {\"mon-fri\"}", "days = {tue}  kinds = {mt}" },
		{ "service_ids = {a, b}", "service_ids = {B}" },
	};
	for (size_t i = 0; i < 2 * ARRAY_SIZE(pairs); i++) {
		struct config *config = NULL;
		struct buf text = { 0 }, errors = { 0 };
		bool wide_first = i % 2;
		buf_printf(
			&text,
			"tariff t { price = 1  rules = {%s} }\n"
			"tariff_rule wide { price = 1  %s }\ntariff_rule narrow { price = 1  %s }",
			wide_first ? "wide, narrow" : "narrow, wide", pairs[i / 2][0],
			pairs[i / 2][1]);
		int err = config_parse(&config, "/t.conf", buf_string(&text), &errors);
		assert_int_equal(err != 0, wide_first);
		if (err)
			assert_non_null(strstr(buf_string(&errors), "\"narrow\" can never apply"));
		else
			config_free(config);
		buf_free(&text);
		buf_free(&errors);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_flat_tariff_is_asked_for_once),
		cmocka_unit_test(test_the_first_match_wins),
		cmocka_unit_test(test_a_prefix_matches_in_each_spelling),
		cmocka_unit_test(test_links_that_differ_in_letter_case_have_their_own_prices),
		cmocka_unit_test(test_a_tier_starts_on_its_exact_part),
		cmocka_unit_test(test_midnight_is_local),
		cmocka_unit_test(test_hours_follow_daylight_saving),
		cmocka_unit_test(test_a_tariff_takes_over_on_its_date),
		cmocka_unit_test(test_kept_rules_agree_with_fresh_ones),
		cmocka_unit_test(test_the_version_follows_the_content),
		cmocka_unit_test(test_wrong_tariffs_are_refused_with_the_reason),
		cmocka_unit_test(test_a_rule_behind_a_wider_one_is_refused),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
