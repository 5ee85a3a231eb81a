/* Addresses, URLs, listening and dialling. */
#include "gw/net/dial.h"

#include <stdio.h>
#include <sys/resource.h>

#include "gw/net/listener.h"
#include "gw/net/url.h"
#include "tests/unit/loop.h"

static unsigned accepted;

struct result {
	bool done;
	bool connected;
	struct why error;
};

static void on_accepted(void *user, int fd, const struct address *peer)
{
	int nodelay = 0;
	socklen_t size = sizeof(nodelay);
	getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &nodelay, &size);
	assert_true(nodelay);
	assert_true(address_is_loopback(peer));
	accepted++;
	close(fd);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct result *result = user;
	assert_false(result->done);
	*result = (struct result){ .done = true, .connected = transport };
	if (transport)
		close(transport->fd);
	else
		why_set(&result->error, 0, "%s", error);
}

static struct result dial(const char *host, uint16_t port, int timeout_ms)
{
	char address[64];
	struct result result = { 0 };
	snprintf(address, sizeof(address), "%s:%u", host, port);
	dial_transport(base, address, NULL, timeout_ms, on_dialled, &result);
	assert_false(result.done);
	run_until(result.done);
	return result;
}

static struct listener *listen_on_loopback(void)
{
	struct listener *listener = NULL;
	accepted = 0;
	assert_int_equal(listener_new(&listener, base, "127.0.0.1:0", on_accepted, NULL, NULL), 0);
	return listener;
}

/* Holds a port without accepting anything on it. */
static int bound_socket(struct address *address)
{
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	address_of_endpoint(address, &(struct endpoint){ "127.0.0.1", 0 });
	assert_int_equal(bind(fd, &address->sa, address_size(address)), 0);
	address_of_socket(address, fd);
	return fd;
}

static void test_endpoints_parse_and_format(void **state)
{
	static const char *const good[] = { "192.0.2.1:80", "[2001:db8::1]:65535", "0.0.0.0:0" };
	static const char *const bad[] = { "",	    "host",   "host:",	    ":80",   "host:65536",
					   "a:-1",  "a: 80",  "a b:1",	    "[::1]", "[name]:80",
					   "[]:80", "::1:80", "http://a:80" };
	struct endpoint endpoint;
	struct address address;
	char text[ADDRESS_TEXT_SIZE];
	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_int_equal(endpoint_parse(&endpoint, good[i], NULL), 0);
		assert_true(address_of_endpoint(&address, &endpoint));
		assert_string_equal(address_format(&address, text), good[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(endpoint_parse(&endpoint, bad[i], NULL), -EINVAL);

	assert_int_equal(endpoint_parse(&endpoint, "smsc.example:2775", NULL), 0);
	assert_false(address_of_endpoint(&address, &endpoint));
	address_of_endpoint(&address, &(struct endpoint){ "::ffff:192.0.2.1", 5 });
	address_unmap(&address);
	assert_string_equal(address_format(&address, text), "192.0.2.1:5");
}

static void test_a_url_names_the_host_that_would_be_called(void **state)
{
	static const struct {
		const char *url, *entry;
		bool matches;
	} cases[] = {
		{ "http://SP.example/x", "sp.EXAMPLE", true },
		{ "https://sp.example/x", "sp.example:443", true },
		{ "http://sp.example:81/", "sp.example:80", false },
		{ "http://sp.example@other.example/", "sp.example", false },
		{ "http://other.example#@sp.example/", "sp.example", false },
		{ "http://other.example?@sp.example/", "sp.example", false },
		{ "http://sp.example.other.example/", "sp.example", false },
		{ "http://user:secret@sp.example/", "sp.example", true },
		{ "http://[2001:DB8:0::1]:8/", "2001:db8::1", true },
		{ "http://[2001:db8::1]:8/", "[2001:db8::1]:8", true },
		{ "http://[2001:db8::1]:8/", "[2001:db8::1]:9", false },
		{ "http://192.0.2.1/", "192.0.2.10", false },
	};
	static const char *const bad[] = {
		"",	   "sp.example/x", "ftp://sp.example/", "file:///x",
		"http://", "http://a b/",  "http://a/\r\nX: y"
	};
	struct endpoint endpoint;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(url_endpoint(&endpoint, cases[i].url, NULL), 0);
		assert_int_equal(url_host_matches(&endpoint, cases[i].entry), cases[i].matches);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(url_endpoint(&endpoint, bad[i], NULL), -EINVAL);
}

static void test_a_port_in_use_says_so(void **state)
{
	struct listener *first = listen_on_loopback(), *second;
	char address[ADDRESS_TEXT_SIZE];
	struct why why;
	address_format(listener_address(first), address);
	assert_int_equal(listener_new(&second, base, address, on_accepted, NULL, &why),
			 -EADDRINUSE);
	assert_non_null(strstr(why.text, address));
	assert_non_null(strstr(why.text, "in use"));
	listener_free(first);
}

static void test_a_listener_outlasts_a_want_of_descriptors(void **state)
{
	struct listener *listener = listen_on_loopback();
	int peer = connect_to(listener_address(listener));
	struct rlimit before, none;
	getrlimit(RLIMIT_NOFILE, &before);
	none = (struct rlimit){ 3, before.rlim_max };
	setrlimit(RLIMIT_NOFILE, &none);
	run_for(10);
	setrlimit(RLIMIT_NOFILE, &before);
	assert_int_equal(accepted, 0);
	run_until(accepted);
	close(peer);
	listener_free(listener);
}

static void test_dials_an_address_and_a_name(void **state)
{
	struct listener *listener = listen_on_loopback();
	uint16_t port = address_port(listener_address(listener));
	assert_true(dial("127.0.0.1", port, 5000).connected);
	assert_true(dial("localhost", port, 5000).connected);
	run_until(accepted == 2);

	char address[32];
	struct result cancelled = { 0 };
	snprintf(address, sizeof(address), "localhost:%u", port);
	dial_cancel(dial_transport(base, address, NULL, 1, on_dialled, &cancelled));
	run_for(30);
	assert_false(cancelled.done);
	listener_free(listener);
}

static void test_a_failed_dial_says_why(void **state)
{
	struct address address;
	int fd = bound_socket(&address);
	struct result result = dial("127.0.0.1", address_port(&address), 5000);
	assert_non_null(strstr(result.error.text, strerror(ECONNREFUSED)));
	result = dial("no name", 1, 5000);
	assert_non_null(strstr(result.error.text, "no host name"));

	/* With its backlog full, a listener leaves further peers unanswered. */
	listen(fd, 0);
	int first = connect_to(&address);
	result = dial("127.0.0.1", address_port(&address), 30);
	assert_non_null(strstr(result.error.text, strerror(ETIMEDOUT)));
	close(first);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_endpoints_parse_and_format),
		cmocka_unit_test(test_a_url_names_the_host_that_would_be_called),
		cmocka_unit_test(test_a_port_in_use_says_so),
		cmocka_unit_test(test_a_listener_outlasts_a_want_of_descriptors),
		cmocka_unit_test(test_dials_an_address_and_a_name),
		cmocka_unit_test(test_a_failed_dial_says_why),
	};
	return cmocka_run_group_tests(tests, loop_setup, loop_teardown);
}
