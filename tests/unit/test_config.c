/* The configuration: values, defaults, look-ups, and the line and cause of each kind of fault. */
#include <errno.h>
#include <stdlib.h>

#include "gw/config/config.h"
#include "tests/unit/unit.h"

#define TEXT(literal) bytes_of_string(literal)
#define LINK "link l { address = \"127.0.0.1:1\" }\n"

static struct config *parse(const char *text)
{
	struct config *config = NULL;
	struct buf errors = { 0 };
	config_parse(&config, "/etc/t.conf", text, &errors);
	assert_string_equal(buf_string(&errors), "");
	buf_free(&errors);
	return config;
}

static void test_defaults(void **state)
{
	struct config *config = parse("account a { secret = s  service_codes = {1069, 1070}\n"
				      "callback_url = \"http://SP.example:81/x\" }\n" LINK);
	assert_string_equal(config->node.gateway_code, "001001");
	assert_null(config->node.country_code);
	assert_int_equal(config->node.validity_hours, 48);
	assert_int_equal(config->node.log_level, LOG_LEVEL_INFO);
	assert_string_equal(config->store.dir, "/etc/data");
	assert_int_equal(config->store.sync, STORE_SYNC_ALWAYS);
	assert_int_equal(config->broadcast.approval_ids.count, 2);

	const struct account_conf *account = config_account(config, TEXT("a"));
	assert_int_equal(account->window, 256);
	assert_int_equal(account->inbound_via, INBOUND_VIA_ANY);
	assert_string_equal(account->default_sender, "1069");
	assert_string_equal(account->sgip_secret, "s");
	assert_string_equal(account->callback_hosts.items[0], "sp.example");

	const struct link_conf *link = config_link(config, TEXT("l"));
	assert_int_equal(link->window, 16);
	assert_string_equal(link->password, "");
	assert_int_equal(link->throttle_statuses.count, 2);
	assert_int_equal(link->throttle_statuses.items[0], 0x58);
	config_free(config);
}

static void test_values_are_read_as_people_mean_them(void **state)
{
	setenv("TEST_SECRET", "a#b \"c\"", 1);
	struct config *config = parse(
		"NODE { Gateway_Code = 010010  validity_hours = 010 }\xc2\xa0// ten\n"
		"route r { links = l }\n" LINK "broadcast { approval_ids = {} }\n"
		"listen MGMT { address = 127.0.0.1:1 }\n"
		"account a { secret = \"${TEST_SECRET}\"  inbound_via = SMPP  ignore_ton = yes\n"
		"  rate = 0  prepaid = false  sgip_name = \"${TEST_UNSET:-x}\"  tariff = t }\n"
		"account b { secret = '${NOT}\\d // #'  callback_secret = \"\\${x}\\\\\" }\n"
		"tariff t { price = 0.000001  charge_on = delivery }");
	assert_string_equal(config->node.gateway_code, "010010");
	assert_int_equal(config->node.validity_hours, 10);
	assert_ptr_equal(config->routes[0].links.items[0], &config->links[0]);
	assert_int_equal(config->broadcast.approval_ids.count, 0);
	assert_int_equal(config->listens[0].protocol, PROTOCOL_MGMT);
	assert_string_equal(config->accounts[0].secret, "a#b \"c\"");
	assert_string_equal(config->accounts[0].sgip_name, "x");
	assert_int_equal(config->accounts[0].inbound_via, PROTOCOL_SMPP);
	assert_true(config->accounts[0].ignore_ton);
	assert_int_equal(config->accounts[0].tariff->price, 1);
	assert_string_equal(config->accounts[1].secret, "${NOT}\\d // #");
	assert_string_equal(config->accounts[1].callback_secret, "${x}\\");
	config_free(config);
}

static const char *route_for(const struct config *config, struct bytes to)
{
	return config_match_route(config, &(struct route_query){ .to = to })->name;
}

static void test_look_ups(void **state)
{
	struct config *config =
		parse(LINK "route all { links = l }\n"
			   "route cn { prefixes = {\"+86\", \"00852*\"} links = l }\n"
			   "account short { secret = s  service_codes = {1069, Shop} }\n"
			   "account long { secret = s  service_codes = 106901 }\n"
			   "account free { secret = s }\n"
			   "alias Team { numbers = 139 }\n");
	const struct account_conf *accounts = config->accounts;
	assert_string_equal(route_for(config, TEXT("8613")), "cn");
	assert_string_equal(route_for(config, TEXT("8529")), "cn");
	assert_string_equal(route_for(config, TEXT("8")), "all");
	assert_ptr_equal(config_code_owner(config, TEXT("10690199")), &accounts[1]);
	assert_ptr_equal(config_code_owner(config, TEXT("+106902")), &accounts[0]);
	assert_null(config_code_owner(config, TEXT("106")));
	assert_true(config_may_send_from(config, &accounts[0], TEXT("Shop")));
	assert_true(config_may_send_from(config, &accounts[1], TEXT("1069012")));
	assert_false(config_may_send_from(config, &accounts[1], TEXT("1069")));
	assert_true(config_may_send_from(config, &accounts[2], TEXT("555")));
	assert_false(config_may_send_from(config, &accounts[2], TEXT("10691")));
	assert_non_null(config_alias(config, TEXT("tEAM")));
	assert_null(config_account(config, TEXT("Short")));
	config_free(config);
}

static void test_thousands_of_accounts(void **state)
{
	struct buf text = { 0 };
	for (int i = 0; i < 3000; i++)
		buf_printf(&text, "account %d { secret = s  service_codes = 1%05d }\n", i, i);
	struct config *config = parse(buf_string(&text));
	for (size_t i = 0; i < 3000; i++)
		assert_ptr_equal(config_account(config, TEXT(config->accounts[i].name)),
				 &config->accounts[i]);
	assert_string_equal(config_code_owner(config, TEXT("1029997"))->name, "2999");
	config_free(config);
	buf_free(&text);
}

static void test_warnings(void **state)
{
	struct config *config = parse("listen cmpp { address = \"0.0.0.0:7890\" }\n"
				      "account a { secret = s }\n"
				      "account b { secret = s  tariff = t  allow = \"::1\" }\n"
				      "tariff t { price = 0 }");
	assert_int_equal(config->warnings.count, 2);
	assert_string_equal(config->warnings.items[0],
			    "/etc/t.conf:2: warning: account \"a\": it has no tariff, so its "
			    "messages are free");
	assert_non_null(strstr(config->warnings.items[1], "no allow list"));
	config_free(config);
}

static const struct fault {
	const char *text;
	int line;
	const char *cause;
} faults[] = {
	{ "# a\n// b\n/* c\n*/ link l { # d\nwindwo = 1 }", 5, "did you mean \"window\"?" },
	{ "link l { keepalive = 1 }", 1, "did you mean \"keepalive_seconds\"?" },
	{ "\nacount a { }", 2, "unknown section \"acount\"; did you mean \"account\"?" },
	{ "country_code = 86", 1, "inside a section, such as node" },
	{ "node {\njoin_seconds = 1\njoin_seconds = 2 }", 3, "already set on line 2" },
	{ "area a { cells = {a, b}\ncells = {c} }", 2, "already set on line 1" },
	{ "area a { cells = {a}\ncells = {} }", 2, "already set on line 1" },
	{ "node {}\nnode {}", 2, "duplicate" },
	{ LINK LINK, 2, "link \"l\": a duplicate" },
	{ "alias a { numbers = 1 }\nalias A { numbers = 2 }", 2, "duplicate" },
	{ "\nnode {\njoin_seconds = 1\n", 2, "no closing }" },
	{ "node { }\n}", 2, "closes nothing" },
	{ "\n/* open", 2, "no closing */" },
	{ "account a { secret = \"hunter2\n}", 1, "closing quote" },
	{ "account a {\nsecret = \"${TEST_UNSET}\" }", 2, "TEST_UNSET is not set" },
	{ "account a {\nsecret = \"${TEST_UNSET:-}\" }", 2, "secret: must not be empty" },
	{ "account a { secret = hunter2#x }", 1, "'#' must be in quotes" },
	{ "account a { secret = my hunter2 }", 1, "whole value in quotes" },
	{ "account a { secret = \"hunter2\\0\" }", 1, "backslash" },
	{ "account a { secret = \xe2\x80\x9chunter2\xe2\x80\x9d }", 1, "curly quote" },
	{ "account a { secret = hunter2; }", 1, "';'" },
	{ "account a { secret = {hunter2} }", 1, "expected name = " },
	{ "route r { prefixes = {*} }", 1, "'*' must be in quotes" },
	{ "\naccount a {\n}", 2, "secret is required" },
	{ "account \"a b\" { secret = s }", 1, "without spaces" },
	{ "account { secret = s }", 1, "title" },
	{ "account a { secret = s\nwindow = 0 }", 2, "window = \"0\": must be a whole number" },
	{ "account a { secret = s\nwindow = 99999999999999999999 }", 2, "from 1 to 65535" },
	{ "account a { secret = s  allow = {\n\"::1\",\n\"10.0.0.0/33\"} }", 3, "0 to 32" },
	{ "account a { secret = s\nallow = {} }", 1, "allow is empty" },
	{ "account a { secret = s\nquiet_hours = 22-8 }", 2, "like 22:00-08:00" },
	{ "channel maps { accounts = a }\naccount a { secret = s }", 1, "uri is required" },
	{ "account a { secret = s\ncallback_url = \"ftp://u:hunter2@h\" }", 2, "callback_url" },
	{ "account a { secret = s\ninbound_via = http }", 2, "needs callback_url" },
	{ "account a { secret = s  service_codes = 1\ndefault_sender = 2 }", 2, "default_sender" },
	{ "tariff basic { price = 1 }\naccount a { secret = s\ntariff = basci }", 3,
	  "no such tariff; did you mean \"basic\"?" },
	{ "tariff t { price = \"0,05\" }", 1, "with a point" },
	{ "tariff t { price = -1 }", 1, "must be from 0" },
	{ LINK "route r { links = {l,\nl2} }", 3, "no such link; did you mean \"l\"?" },
	{ LINK "route r { links = l\nweights = {1, 2} }", 3, "weights has 2 entries" },
	{ LINK "route r { links = l }\nroute s { links = l }", 3, "has the prefix * too" },
	{ "link c { type = cbc  url = \"http://h/\" }\nroute r { links = c }", 2, "cannot send" },
	{ "link c { type = cbc  url = \"http://h/\"\nwindow = 1 }", 2, "does not apply to type" },
	{ "link l { }", 1, "address is required" },
	{ "link l { address = \"h:1\"\nbind = both }", 2, "must be \"transceiver\", \"split\"" },
	{ "listen web { address = \"h:1\" }", 1, "without a protocol" },
	{ "listen http { address = \"h:1\"\ntls_cert = c }", 2, "No such file" },
	{ "listen http { address = \"h:1\" }\nlisten smpp { address = \"h:1\" }", 2, "h:1 too" },
	{ "node { time_zone = \"Asia/Beijing\" }", 1, "not a zone" },
	{ "store {\nurl = \"http://u:hunter2@h\" }", 2, "store: url: " },
	{ "node { gateway_code = 1001 }", 1, "six digits" },
	{ "user a { role = admin  token = hunter2 }\nuser b { role = viewer  token = hunter2 }", 2,
	  "same token" },
	{ "area city { cells = 460-00-1 }\nalias a { message_id = 40960\nareas = citi }", 3,
	  "did you mean \"city\"?" },
	{ "alias a { areas = \"*\" }", 1, "areas and message_id go together" },
};

static void test_each_fault_names_its_line_and_cause_and_no_secret(void **state)
{
	for (const struct fault *fault = faults; fault < faults + ARRAY_SIZE(faults); fault++) {
		struct config *config;
		struct buf errors = { 0 }, place = { 0 };
		int err = config_parse(&config, "t.conf", fault->text, &errors);
		const char *said = buf_string(&errors);
		buf_printf(&place, "t.conf:%d: ", fault->line);
		if (err != -EINVAL || strncmp(said, buf_string(&place), place.len) != 0 ||
		    !strstr(said, fault->cause) || strstr(said, "hunter2") ||
		    strchr(said, '\n') != said + errors.len - 1)
			fail_msg("for:\n%s\nit said: %s", fault->text, said);
		buf_free(&errors);
		buf_free(&place);
	}
}

static void test_every_truncation_is_read_or_refused_with_a_line(void **state)
{
	const char *text = "/* c */ account \"a\" { secret = \"${TEST_UNSET:-\\\\x}\" # c\n"
			   "allow = {'::1', \"10.0.0.0/8\"} }\n" LINK "route r { links = {l} }";
	for (size_t len = 0; len <= strlen(text); len++) {
		struct config *config = NULL;
		struct buf errors = { 0 };
		char *cut = strndup(text, len);
		if (config_parse(&config, "t.conf", cut, &errors))
			assert_memory_equal(buf_string(&errors), "t.conf:", 7);
		config_free(config);
		buf_free(&errors);
		free(cut);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_defaults),
		cmocka_unit_test(test_values_are_read_as_people_mean_them),
		cmocka_unit_test(test_look_ups),
		cmocka_unit_test(test_thousands_of_accounts),
		cmocka_unit_test(test_warnings),
		cmocka_unit_test(test_each_fault_names_its_line_and_cause_and_no_secret),
		cmocka_unit_test(test_every_truncation_is_read_or_refused_with_a_line),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
