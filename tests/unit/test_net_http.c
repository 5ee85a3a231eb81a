/* The HTTP server, against raw sockets and against the libcurl client. */
#include "gw/net/http_server.h"

#include <stdio.h>
#include <stdlib.h>

#include "gw/net/http_client.h"
#include "gw/net/http_exchange.h"
#include "gw/net/http_form.h"
#include "gw/net/http_reply.h"
#include "tests/unit/loop.h"

static struct rig {
	struct http_server *server;
	struct http_client *client;
	struct http_request *held;
	uint16_t last_port;
	struct buf text;
	int peer;
	bool answered;
	struct http_answer answer;
	struct why error;
} rig;

static const char *or_none(const char *text)
{
	return text ? text : "-";
}

static void echo(struct http_request *request, void *user)
{
	rig.last_port = address_port(request->peer);
	http_reply(request, 200, "application/octet-stream", request->body);
}

static void describe(struct http_request *request, void *user)
{
	const char *name = NULL, *secret = NULL;
	struct buf out = { 0 };
	http_basic(request, &name, &secret);
	buf_printf(&out, "<%s|%s|%s|%s|%s|%s|%s>", http_param(request, "a"),
		   http_param(request, "b"), or_none(http_query(request, "q")),
		   or_none(http_header(request, "x-note")), or_none(name), or_none(secret),
		   or_none(http_bearer(request)));
	http_add_header(request, "X-A", http_param(request, "a"));
	http_reply(request, 200, "text/plain", buf_bytes(&out));
	buf_free(&out);
}

static void hold(struct http_request *request, void *user)
{
	rig.held = request;
}

static void dawdle(struct http_request *request, void *user)
{
	assert_null(http_exchange_of(request)->scraps);
	const char *word = http_query(request, "q");
	if (request->waited_ms < 3)
		http_put_off(request, 1);
	else
		http_reply(request, 200, "text/plain", bytes_of_string(word));
}

static void echo_json(struct http_request *request, void *user)
{
	json_t *json = http_json_body(request);
	if (json)
		http_reply_json(request, 200, json);
}

static void redirect(struct http_request *request, void *user)
{
	http_add_header(request, "Location", "/echo");
	http_add_header(request, "Retry-After", "7");
	http_reply(request, 307, NULL, bytes_of(NULL, 0));
}

static bool guard(struct http_request *request, void *user)
{
	if (!request->route->access)
		return true;
	http_reply_problem(request, 403, "no \"%s\"", "\xff");
	return false;
}

static const struct http_route routes[] = {
	{ VERB_GET | VERB_POST, "/echo", echo, 0, NULL },
	{ VERB_GET, "/x/{a}/y/{b}", describe, 0, NULL },
	{ VERB_GET, "/hold", hold, 0, NULL },
	{ VERB_GET, "/dawdle", dawdle, 0, NULL },
	{ VERB_POST, "/json", echo_json, 0, NULL },
	{ VERB_GET, "/redirect", redirect, 0, NULL },
	{ VERB_GET, "/guarded", echo, 1, NULL },
};

static void start(struct http_server_options options)
{
	http_server_free(rig.server);
	options.address = "127.0.0.1:0";
	options.guard = guard;
	assert_int_equal(http_server_new(&rig.server, base, &options, NULL), 0);
	http_server_route(rig.server, routes, ARRAY_SIZE(routes), NULL);
}

static int setup(void **state)
{
	rig = (struct rig){ .client = http_client_new(base), .peer = -1 };
	start((struct http_server_options){ .max_body_bytes = 100000 });
	return 0;
}

static int teardown(void **state)
{
	http_client_free(rig.client);
	http_server_free(rig.server);
	buf_free(&rig.text);
	close(rig.peer);
	return 0;
}

static void open_with(const char *text)
{
	close(rig.peer);
	rig.peer = connect_to(http_server_address(rig.server));
	send_all(rig.peer, bytes_of_string(text));
}

static const char *all_answers(void)
{
	rig.text.len = 0;
	run_until(receive_some(rig.peer, &rig.text));
	return buf_string(&rig.text);
}

static const char *ask(const char *text)
{
	open_with(text);
	shutdown(rig.peer, SHUT_WR);
	return all_answers();
}

static void assert_has(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" is not in \"%s\"", part, text);
}

static void test_requests_get_their_answers(void **state)
{
	static const char *const cases[][2] = {
		{ "GET /x/a%2Fb+/y/%E4%B8%AD?&z&q=1+%2B%00x&q=2 HTTP/1.1\r\nX-NOTE:  n \r\n\r\n",
		  "<a/b+|中|1 +%00x|n|-|-|->" },
		{ "GET http://h/x/1/y/2?q=中 HTTP/1.1\r\nEmpty:\r\nX-Note: n\r\n\r\n",
		  "<1|2|中|n|" },
		{ "GET /x/1/y/2 HTTP/1.0\nAuthorization: basic YTpiOmM=\n\n", "|a|b:c|->" },
		{ "GET /x/1/y/2 HTTP/1.1\r\nAuthorization: Basic YTpiAGM=\r\n\r\n", "|-|-|->" },
		{ "GET /x/1/y/2 HTTP/1.1\r\nAuthorization: Bearer  t\r\n\r\n", "|-|-|t>" },
		{ "GET /x/a%0D%0AB:%20c/y/2 HTTP/1.1\r\n\r\n", "X-A: a  B: c\r\n" },
		{ "GET /x//y/2 HTTP/1.1\r\n\r\n", "404 Not Found" },
		{ "GET /echo/ HTTP/1.1\r\n\r\n", "404 Not Found" },
		{ "DELETE /echo HTTP/1.1\r\n\r\n", "Allow: GET, HEAD, POST\r\n" },
		{ "OPTIONS /json HTTP/1.1\r\n\r\n", "405 Method Not Allowed" },
		{ "GET /guarded HTTP/1.1\r\n\r\n",
		  "{\"title\":\"Forbidden\",\"status\":403,\"detail\":\"no \\\"" },
		{ "GET /echo HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n",
		  "Connection: keep-alive" },
		{ "POST /echo HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
		  "2;x=y\r\nab\r\n1\r\nc\r\n0\r\nTrailer: t\r\n\r\n",
		  "\r\n\r\nabc" },
		{ "POST /echo HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n"
		  "Content-Length: 2\r\n\r\nab",
		  "\r\n\r\nab" },
		{ "POST /echo HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n",
		  "HTTP/1.1 100 Continue\r\n\r\n" },
		{ "POST /echo HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 100001\r\n\r\n",
		  "longer than 100000 bytes" },
		{ "POST /echo HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab",
		  " 400 " },
		{ "POST /echo HTTP/1.1\r\nContent-Length : 2\r\n\r\nab", " 400 " },
		{ "POST /echo HTTP/1.1\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n"
		  "0\r\n\r\n",
		  " 400 " },
		{ "GET /echo HTTP/1.1\r\nNo colon\r\n\r\n", " 400 " },
		{ "\x16\x03\x01\x02", "this is not valid HTTP" },
		{ "POST /json HTTP/1.1\r\nContent-Length: 6\r\n\r\n\xEF\xBB\xBF[1]",
		  "\r\n\r\n[1]\n" },
		{ "POST /json HTTP/1.1\r\nContent-Length: 6\r\n\r\n[\"\xD6\xD0\"]", "not UTF-8" },
		{ "POST /json HTTP/1.1\r\nContent-Length: 13\r\n\r\n{\"a\":1,\"a\":2}",
		  "duplicate" },
		{ "POST /json HTTP/1.1\r\n\r\n", "the body is empty" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_has(ask(cases[i][0]), cases[i][1]);
	const char *head = ask("HEAD /x/1/y/2 HTTP/1.1\r\n\r\n");
	assert_has(head, "Content-Length: 15\r\n");
	assert_null(strchr(head, '<'));
}

static void test_a_request_may_be_cut_anywhere(void **state)
{
	static const char text[] = "GET /x/1/y/2?q=3 HTTP/1.1\r\nA:\r\nX-Note: 4 5\r\n"
				   "Content-Length: 2\r\nConnection: close\r\n\r\nab";
	for (size_t cut = 1; cut < strlen(text); cut++) {
		open_with("");
		send_all(rig.peer, bytes_of(text, cut));
		run_once();
		run_once();
		if (cut % 2)
			continue; /* and the client leaves */
		send_all(rig.peer, bytes_of_string(text + cut));
		assert_has(all_answers(), "<1|2|3|4 5|");
	}
}

static void test_oversized_requests_hear_why(void **state)
{
	struct buf text = { 0 };
	buf_printf(&text, "GET /%070000d HTTP/1.1\r\n\r\n", 0);
	assert_has(ask(buf_string(&text)), " 414 ");
	text.len = 0;
	buf_printf(&text, "GET / HTTP/1.1\r\nA: %070000d\r\n\r\n", 0);
	assert_has(ask(buf_string(&text)), " 431 ");
	text.len = 0;
	buf_printf(&text,
		   "POST /echo HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%0900000d",
		   900000, 0);
	assert_has(ask(buf_string(&text)), " 413 ");
	buf_free(&text);
}

static void test_pipelined_answers_keep_their_order(void **state)
{
	open_with("GET /hold HTTP/1.1\r\n\r\n\r\nGET /x/1/y/2 HTTP/1.1\r\n\r\n");
	shutdown(rig.peer, SHUT_WR);
	run_until(rig.held);
	run_for(5);
	http_reply(rig.held, 202, "text/plain", bytes_of_string("first"));
	assert_has(all_answers(), "\r\n\r\nfirstHTTP/1.1 200 OK");
}

static void test_a_request_that_is_put_off_gathers_no_memory(void **state)
{
	open_with("GET /dawdle?q=done HTTP/1.0\r\n\r\n");
	assert_has(all_answers(), "\r\n\r\ndone");
}

static void test_a_request_outlives_its_server(void **state)
{
	open_with("GET /hold?q=1 HTTP/1.1\r\n\r\n");
	run_until(rig.held);
	start((struct http_server_options){ 0 });
	assert_string_equal(http_query(rig.held, "q"), "1");
	assert_true(address_is_loopback(rig.held->peer));
	http_reply_problem(rig.held, 503, "too late");
	assert_string_equal(all_answers(), "");
}

static void test_draining_answers_what_is_owed(void **state)
{
	int idle = connect_to(http_server_address(rig.server));
	open_with("GET /hold HTTP/1.1\r\n\r\n");
	run_until(rig.held);
	http_server_drain(rig.server);
	run_until(http_server_connections(rig.server) == 1);
	http_reply(rig.held, 202, NULL, bytes_of(NULL, 0));
	assert_has(all_answers(), "Connection: close");
	assert_int_equal(http_server_connections(rig.server), 0);
	close(idle);
}

static void test_slow_and_idle_clients_are_closed(void **state)
{
	start((struct http_server_options){ .request_timeout_ms = 10, .idle_timeout_ms = 300 });
	open_with("GET /echo HTTP/1.1\r\nA: b");
	assert_has(all_answers(), " 408 ");
	open_with("GET /hold HTTP/1.1\r\n\r\n");
	run_until(rig.held);
	run_for(30);
	http_reply(rig.held, 202, NULL, bytes_of(NULL, 0));
	assert_has(all_answers(), " 202 ");
}

static void test_at_the_cap_an_idle_connection_makes_room(void **state)
{
	start((struct http_server_options){ .max_connections = 2 });
	int busy = connect_to(http_server_address(rig.server));
	send_all(busy, bytes_of_string("GET /hold HTTP/1.1\r\n\r\n"));
	run_until(rig.held);
	int idle = connect_to(http_server_address(rig.server));
	assert_has(ask("GET /echo HTTP/1.1\r\n\r\n"), " 200 ");
	run_until(receive_some(idle, &rig.text));
	assert_false(receive_some(busy, &rig.text));
	http_reply(rig.held, 202, NULL, bytes_of(NULL, 0));
	close(idle);
	close(busy);
}

static void test_forms_hold_any_byte(void **state)
{
	struct bytes form = bytes_of_string("&&flag&a=%00%fF+%4=%"), name, value;
	uint8_t out[16];
	assert_true(form_next(&form, &name, &value));
	assert_bytes_equal(name, bytes_of_string("flag"));
	assert_int_equal(value.len, 0);
	assert_true(form_next(&form, &name, &value));
	assert_bytes_equal(bytes_of(out, form_decode(out, value)), hex("00 ff 20 25 34 3d 25"));
	assert_false(form_next(&form, &name, &value));
	percent_encode(&rig.text, hex("00 41 7e 2f 20"));
	assert_string_equal(buf_string(&rig.text), "%00A~%2F%20");
}

static void on_answer(void *user, const struct http_answer *answer)
{
	rig.answered = true;
	rig.answer = *answer;
	assert_int_equal(!!http_answer_header(answer, "location"), answer->status == 307);
	why_set(&rig.error, 0, "%s", answer->error);
	rig.text.len = 0;
	buf_add(&rig.text, answer->body);
}

static struct http_call *begin_call(const char *scheme, const char *path,
				    struct http_call_options options)
{
	char url[128], address[ADDRESS_TEXT_SIZE];
	snprintf(url, sizeof(url), "%s://%s%s", scheme,
		 address_format(http_server_address(rig.server), address), path);
	options.url = url;
	rig.answered = false;
	struct http_call *call = http_call_start(rig.client, &options, on_answer, NULL);
	assert_false(rig.answered);
	return call;
}

static int call(const char *path, struct http_call_options options)
{
	begin_call("http", path, options);
	run_until(rig.answered);
	return rig.answer.status;
}

static void test_the_client_sends_what_it_is_given_on_one_connection(void **state)
{
	assert_int_equal(call("/echo", (struct http_call_options){ .body = hex("00 01") }), 200);
	assert_bytes_equal(buf_bytes(&rig.text), hex("00 01"));
	uint16_t first_port = rig.last_port;
	const char *headers[] = { "X-Note: a\r\nAuthorization: Bearer b", NULL };
	call("/x/1/y/2",
	     (struct http_call_options){ .user = "u", .password = "p", .headers = headers });
	assert_string_equal(buf_string(&rig.text), "<1|2|-|a  Authorization: Bearer b|u|p|->");
	call("/x/1/y/2", (struct http_call_options){ .bearer = "t" });
	assert_string_equal(buf_string(&rig.text), "<1|2|-|-|-|-|t>");
	assert_int_equal(call("/echo", (struct http_call_options){ .method = "DELETE" }), 405);
	call("/echo", (struct http_call_options){ 0 });
	assert_int_equal(rig.last_port, first_port);
}

static void test_the_client_takes_no_detour(void **state)
{
	assert_int_equal(call("/redirect", (struct http_call_options){ 0 }), 307);
	assert_int_equal(rig.answer.retry_after_seconds, 7);

	char proxy[ADDRESS_TEXT_SIZE];
	struct http_server *empty;
	struct http_server_options options = { .address = "127.0.0.1:0" };
	assert_int_equal(http_server_new(&empty, base, &options, NULL), 0);
	setenv("http_proxy", address_format(http_server_address(empty), proxy), 1);
	unsetenv("no_proxy");
	unsetenv("NO_PROXY");
	assert_int_equal(call("/echo", (struct http_call_options){ 0 }), 200);
	unsetenv("http_proxy");
	http_server_free(empty);

	begin_call("ftp", "/echo", (struct http_call_options){ 0 });
	run_until(rig.answered);
	assert_has(rig.error.text, "ftp");
	assert_false(rig.answer.maybe_sent);
}

static void test_the_client_keeps_to_its_limits(void **state)
{
	struct http_call_options options = { .body = hex("010203"), .max_reply_bytes = 2 };
	assert_int_equal(call("/echo", options), 0);
	assert_string_equal(rig.error.text, "the answer is longer than 2 bytes");
	options.ignore_body = true;
	assert_int_equal(call("/echo", options), 200);
	assert_int_equal(call("/", (struct http_call_options){ .connect_only = true }), 0);
	assert_string_equal(rig.error.text, "");

	assert_int_equal(call("/hold", (struct http_call_options){ .timeout_ms = 300 }), 0);
	assert_has(rig.error.text, "timed out");
	assert_true(rig.answer.maybe_sent);
	http_reply(rig.held, 200, NULL, bytes_of(NULL, 0));

	rig.held = NULL;
	struct http_call *cancelled = begin_call("http", "/hold", (struct http_call_options){ 0 });
	run_until(rig.held);
	http_call_cancel(cancelled);
	http_reply(rig.held, 200, NULL, bytes_of(NULL, 0));
	run_for(10);
	assert_false(rig.answered);
	begin_call("http", "/echo", (struct http_call_options){ 0 });
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_requests_get_their_answers),
		TEST(test_a_request_may_be_cut_anywhere),
		TEST(test_oversized_requests_hear_why),
		TEST(test_pipelined_answers_keep_their_order),
		TEST(test_a_request_that_is_put_off_gathers_no_memory),
		TEST(test_a_request_outlives_its_server),
		TEST(test_draining_answers_what_is_owed),
		TEST(test_slow_and_idle_clients_are_closed),
		TEST(test_at_the_cap_an_idle_connection_makes_room),
		TEST(test_forms_hold_any_byte),
		TEST(test_the_client_sends_what_it_is_given_on_one_connection),
		TEST(test_the_client_takes_no_detour),
		TEST(test_the_client_keeps_to_its_limits),
	};
	return cmocka_run_group_tests(tests, loop_setup, loop_teardown);
}
