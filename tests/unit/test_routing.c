/* Numbers, prefixes and networks. */
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "routing/ip.h"
#include "routing/number.h"
#include "routing/prefix.h"
#include "routing/route.h"
#include "tests/unit/unit.h"

#define TEXT(literal) bytes_of_string(literal)

static void test_destinations(void **state)
{
	static const struct {
		const char *text, *country_code, *digits;
		bool ton_1, international;
	} cases[] = {
		{ "13900000001", "86", "8613900000001", false, true },
		{ "8613900000001", "86", "8613900000001", false, true },
		{ "+86 139-0000.0001", "86", "8613900000001", false, true },
		{ "008613900000001", "86", "8613900000001", false, true },
		{ "+12025550123", "86", "12025550123", false, true },
		{ "0012025550123", "86", "12025550123", false, true },
		{ "12025550123", "86", "12025550123", true, true },
		{ "10086", "86", "10086", false, false },
		{ "23900000001", "86", "23900000001", false, false },
		{ "13900000001", NULL, "13900000001", false, false },
		{ "(202) 555-0123", "1", "12025550123", false, true },
		{ "07700 900123", "44", "447700900123", false, true },
		{ "447700900123", "44", "447700900123", false, true },
		{ "01234", "44", "01234", false, false },
		{ "01234567890123456789", "358", "01234567890123456789", false, false },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct number number;
		assert_int_equal(number_parse(&number, TEXT(cases[i].text), cases[i].ton_1,
					      cases[i].country_code, NULL),
				 0);
		assert_string_equal(number.digits, cases[i].digits);
		assert_int_equal(number.international, cases[i].international);
	}
}

static void test_what_is_not_a_number_is_refused(void **state)
{
	static const char *const cases[] = {
		"", "+", "00", "++86", "1+2", "team", "1.39E+10", "123456789012345678901",
	};
	struct number number;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_int_equal(number_parse(&number, TEXT(cases[i]), false, "86", NULL), -EINVAL);
	assert_int_equal(number_parse(&number, hex("31 00 32"), false, "86", NULL), -EINVAL);
}

static void test_only_our_country_code_is_taken_off(void **state)
{
	assert_string_equal(number_national("8613900000001", "86"), "13900000001");
	assert_string_equal(number_national("86001", "86"), "86001");
	assert_string_equal(number_national("447700900123", "86"), "447700900123");
}

static void test_senders(void **state)
{
	assert_int_equal(number_check_sender(TEXT("106900011234567890123"), NULL), 0);
	assert_int_equal(number_check_sender(TEXT("1069000112345678901234"), NULL), -EINVAL);
	assert_int_equal(number_check_sender(TEXT("Corner Shop"), NULL), 0);
	assert_int_equal(number_check_sender(TEXT("Corner Shops"), NULL), -EINVAL);
	assert_int_equal(number_check_sender(TEXT("a\nb"), NULL), -EINVAL);
	assert_int_equal(number_check_sender(TEXT(""), NULL), -EINVAL);
}

static void test_a_route_for_the_sender_star_takes_every_sender(void **state)
{
	const char *sender = "*";
	struct route_conf route = { .senders = { &sender, 1 }, .kind_bits = BIT(ROUTE_MT) };
	struct route_query query = { .from = TEXT("10690001"), .kind = ROUTE_MT };
	assert_null(route_mismatch(&route, &query));
	sender = "1068";
	assert_string_equal(route_mismatch(&route, &query), "senders");
}

static void random_digits(char *out, size_t len, unsigned *seed)
{
	for (size_t i = 0; i < len; i++)
		out[i] = (char)('0' + rand_r(seed) % 4);
	out[len] = '\0';
}

static void test_longest_prefix_agrees_with_a_plain_search(void **state)
{
	static char prefixes[500][10];
	struct prefix_table table = { 0 };
	unsigned seed = 1;
	assert_null(prefix_find(&table, TEXT("1")));
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		random_digits(prefixes[i], 3 + (size_t)rand_r(&seed) % 7, &seed);
		prefix_add(&table, TEXT(prefixes[i]), prefixes[i]);
	}
	for (int round = 0; round < 2000; round++) {
		char number[41];
		const char *best = NULL;
		random_digits(number, (size_t)rand_r(&seed) % 41, &seed);
		for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
			if (!strncmp(number, prefixes[i], strlen(prefixes[i])) &&
			    (!best || strlen(prefixes[i]) > strlen(best)))
				best = prefixes[i];
		assert_ptr_equal(prefix_find(&table, TEXT(number)), best);
	}
	prefix_table_free(&table);
}

static bool allows(const char *network_text, const char *address)
{
	struct ip_network network;
	struct sockaddr_in v4 = { .sin_family = AF_INET };
	struct sockaddr_in6 v6 = { .sin6_family = AF_INET6 };
	struct ip_list list = { &network, 1 };
	assert_int_equal(ip_network_parse(&network, network_text, NULL), 0);
	if (inet_pton(AF_INET, address, &v4.sin_addr) == 1)
		return ip_list_allows(&list, (struct sockaddr *)&v4);
	assert_int_equal(inet_pton(AF_INET6, address, &v6.sin6_addr), 1);
	return ip_list_allows(&list, (struct sockaddr *)&v6);
}

static void test_networks(void **state)
{
	assert_true(allows("192.0.2.64/26", "192.0.2.127"));
	assert_false(allows("192.0.2.64/26", "192.0.2.128"));
	assert_false(allows("192.0.2.64/26", "192.0.2.63"));
	assert_true(allows("192.0.2.1", "::ffff:192.0.2.1"));
	assert_false(allows("192.0.2.1", "192.0.2.2"));
	assert_true(allows("0.0.0.0/0", "203.0.113.9"));
	assert_false(allows("0.0.0.0/0", "2001:db8::1"));
	assert_true(allows("2001:db8::/33", "2001:db8:7fff::1"));
	assert_false(allows("2001:db8::/33", "2001:db8:8000::1"));

	static const char *const bad[] = { "", "10.0.0/8", "10.0.0.0/", "10.0.0.0/-1", "::/129" };
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(ip_network_parse(&(struct ip_network){ 0 }, bad[i], NULL),
				 -EINVAL);
	assert_true(ip_host_is_loopback("127.9.9.9") && ip_host_is_loopback("::1"));
	assert_false(ip_host_is_loopback("0.0.0.0") || ip_host_is_loopback("example.org"));
}

/* Routing never looks inside a link. */
struct link_conf {
	bool down;
	unsigned picked;
};

static bool is_up(const struct link_conf *link, void *unused)
{
	return !link->down;
}

/* How many of 1,200 messages each of five links gets, when those in the mask are down. */
static void assert_shares(struct route_conf route, unsigned down, const unsigned expected[5])
{
	struct link_conf links[5];
	const struct link_conf *items[5];
	for (size_t i = 0; i < 5; i++) {
		links[i] = (struct link_conf){ .down = down & BIT(i) };
		items[i] = &links[i];
	}
	route.links = (struct link_list){ items, 3 };
	route.backup_links = (struct link_list){ items + 3, 2 };
	for (uint32_t spread = 0; spread < 1200; spread++) {
		const struct link_conf *link = route_pick(&route, spread, is_up, NULL);
		if (link)
			links[link - links].picked++;
	}
	for (size_t i = 0; i < 5; i++)
		assert_int_equal(links[i].picked, expected[i]);
}

static void test_choice_of_a_link(void **state)
{
	struct route_conf route = { 0 };
	assert_shares(route, 0, (unsigned[]){ 400, 400, 400, 0, 0 });
	route.weights.items = (int[]){ 1, 2, 3 };
	route.weights.count = 3;
	assert_shares(route, 0, (unsigned[]){ 200, 400, 600, 0, 0 });
	assert_shares(route, 0x02, (unsigned[]){ 300, 0, 900, 0, 0 });
	route.costs.items = (int64_t[]){ 5, 9, 5 };
	route.costs.count = 3;
	assert_shares(route, 0, (unsigned[]){ 300, 0, 900, 0, 0 });
	assert_shares(route, 0x05, (unsigned[]){ 0, 1200, 0, 0, 0 });
	assert_shares(route, 0x07, (unsigned[]){ 0, 0, 0, 1200, 0 });
	assert_shares(route, 0x0f, (unsigned[]){ 0, 0, 0, 0, 1200 });
	assert_shares(route, 0x1f, (unsigned[]){ 0, 0, 0, 0, 0 });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_destinations),
		cmocka_unit_test(test_what_is_not_a_number_is_refused),
		cmocka_unit_test(test_only_our_country_code_is_taken_off),
		cmocka_unit_test(test_senders),
		cmocka_unit_test(test_a_route_for_the_sender_star_takes_every_sender),
		cmocka_unit_test(test_longest_prefix_agrees_with_a_plain_search),
		cmocka_unit_test(test_networks),
		cmocka_unit_test(test_choice_of_a_link),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
