/* The forms of store.url. */
#include "tests/unit/unit.h"

#include <errno.h>

#include "gw/store/url.h"

static void test_tcp_forms(void **state)
{
	static const struct {
		const char *text, *address, *user, *password;
		int db;
	} cases[] = {
		{ "redis://cache", "cache:6379", "", "", 0 },
		{ "REDIS://127.0.0.1:7000/", "127.0.0.1:7000", "", "", 0 },
		{ "redis://[::1]/3", "[::1]:6379", "", "", 3 },
		{ "redis://:pw@[::1]:7000/15", "[::1]:7000", "", "pw", 15 },
		{ "redis://pw@h", "h:6379", "", "pw", 0 },
		{ "redis://ismg:a%2Fb@c:d/e%@h:1/2", "h:1", "ismg", "a/b@c:d/e%", 2 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct store_url url;
		assert_int_equal(store_url_parse(&url, cases[i].text, NULL), 0);
		assert_int_equal(url.kind, STORE_URL_TCP);
		assert_string_equal(url.addresses[0].text, cases[i].address);
		assert_string_equal(url.user, cases[i].user);
		assert_string_equal(url.password, cases[i].password);
		assert_int_equal(url.db, cases[i].db);
	}
}

static void test_sentinel_form(void **state)
{
	struct store_url url;
	assert_int_equal(
		store_url_parse(&url, "rediss+sentinel://u:p,w@a, [::1]:5 ,c/my%20sms/2", NULL), 0);
	assert_int_equal(url.kind, STORE_URL_SENTINEL);
	assert_true(url.tls);
	assert_int_equal(url.address_count, 3);
	assert_string_equal(url.addresses[0].text, "a:26379");
	assert_string_equal(url.addresses[1].text, "[::1]:5");
	assert_string_equal(url.addresses[2].text, "c:26379");
	assert_string_equal(url.password, "p,w");
	assert_string_equal(url.master, "my sms");
	assert_int_equal(url.db, 2);
}

static void test_cluster_form(void **state)
{
	struct store_url url;
	assert_int_equal(store_url_parse(&url, "Redis+Cluster://a:7000,b/0", NULL), 0);
	assert_int_equal(url.kind, STORE_URL_CLUSTER);
	assert_false(url.tls);
	assert_int_equal(url.address_count, 2);
	assert_string_equal(url.addresses[1].text, "b:6379");
}

static void test_a_socket_takes_a_login_and_its_path_an_at_sign(void **state)
{
	struct store_url url;
	assert_int_equal(store_url_parse(&url, "unix://u:p@w@/run/a@/r.sock", NULL), 0);
	assert_string_equal(url.password, "p@w");
	assert_string_equal(url.addresses[0].text, "/run/a@/r.sock");
	assert_int_equal(store_url_parse(&url, "unix:///run/a@/r.sock", NULL), 0);
	assert_string_equal(url.password, "");
}

static void test_refusal_never_repeats_the_password(void **state)
{
	static const char *const cases[] = {
		"redis://u:hunter2@",
		"redis://u:hunter2",
		"redis://u:hunter2@h:0",
		"redis://u:hunter2@a,b",
		"redis+sentinel://u:hunter2@a,b",
		"redis+sentinel://u:hunter2@a,/m",
		"redis+cluster://u:hunter2@a/1",
		"rediss://h?password=hunter2",
		"unix://u:hunter2@path",
		"redis+cluster://u:hunter2@a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q",
		"redis://u:hunter2@h/one",
		"http://u:hunter2@h/",
		"unix://hunter2",
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct store_url url;
		struct why why;
		assert_int_equal(store_url_parse(&url, cases[i], &why), -EINVAL);
		assert_null(strstr(why.text, "hunter2"));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_tcp_forms),
		cmocka_unit_test(test_sentinel_form),
		cmocka_unit_test(test_cluster_form),
		cmocka_unit_test(test_a_socket_takes_a_login_and_its_path_an_at_sign),
		cmocka_unit_test(test_refusal_never_repeats_the_password),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
