/* Framed connections, against a peer on loopback. */
#include "gw/net/conn.h"

#include <stdio.h>

#include "gw/net/listener.h"
#include "gw/net/stream.h"
#include "tests/unit/loop.h"

static struct rig {
	struct listener *listener;
	int fd; /* ours, until a connection adopts it */
	int peer;
	struct conn *conn;
	struct buf pdus;
	struct buf at_peer;
	unsigned count;
	unsigned idle_count;
	uint32_t bad_length;
	bool eof;
	char reason[256];
	void (*on_pdu)(struct bytes pdu);
} rig;

static void on_pdu(void *user, struct bytes pdu)
{
	rig.count++;
	buf_add(&rig.pdus, pdu);
	if (rig.on_pdu)
		rig.on_pdu(pdu);
}

static void on_closed(void *user, const char *reason)
{
	assert_string_equal(rig.reason, "");
	snprintf(rig.reason, sizeof(rig.reason), "%s", reason);
	conn_free(rig.conn);
	rig.conn = NULL;
}

static void on_bad_length(void *user, uint32_t length)
{
	rig.bad_length = length;
	conn_send(rig.conn, hex("00000005 ee"));
	if (rig.on_pdu)
		rig.on_pdu(hex(""));
}

static void on_idle(void *user, unsigned count)
{
	rig.idle_count = count;
}

static void on_eof(void *user)
{
	rig.eof = true;
}

static const struct conn_ops ops = {
	.min_len = 5,
	.max_len = 100000,
	.pdu = on_pdu,
	.closed = on_closed,
	.bad_length = on_bad_length,
	.idle = on_idle,
	.eof = on_eof,
};

static void on_accepted(void *user, int fd, const struct address *peer)
{
	rig.fd = fd;
}

static int setup_sockets(void **state)
{
	rig = (struct rig){ 0 };
	assert_int_equal(listener_new(&rig.listener, base, "127.0.0.1:0", on_accepted, NULL, NULL),
			 0);
	rig.peer = connect_to(listener_address(rig.listener));
	run_until(rig.fd);
	return 0;
}

static int setup(void **state)
{
	setup_sockets(state);
	rig.conn = conn_new(base, rig.fd, &ops, NULL);
	return 0;
}

static int teardown(void **state)
{
	conn_free(rig.conn);
	listener_free(rig.listener);
	close(rig.peer);
	buf_free(&rig.pdus);
	buf_free(&rig.at_peer);
	return 0;
}

static void echo(struct bytes pdu)
{
	conn_send(rig.conn, pdu);
}

static void pause_each(struct bytes pdu)
{
	conn_pause(rig.conn);
}

static void free_it(struct bytes pdu)
{
	conn_send(rig.conn, pdu);
	conn_free(rig.conn);
	rig.conn = NULL;
}

static unsigned next_random(void)
{
	static uint32_t seed = 1;
	seed = seed * 1664525 + 1013904223;
	return seed >> 8;
}

static void add_pdu(struct buf *out, uint32_t len)
{
	struct writer w = writer_of(buf_reserve(out, len), len);
	write_u32(&w, len);
	memset(write_space(&w, len - 4), (int)next_random(), len - 4);
	out->len += len;
}

static void echo_and_sometimes_pause(struct bytes pdu)
{
	echo(pdu);
	if (next_random() % 7 == 0)
		conn_pause(rig.conn);
}

static void test_pdus_survive_any_splitting_and_pausing(void **state)
{
	struct buf sent = { 0 };
	for (int i = 0; i < 3000; i++)
		add_pdu(&sent, 5 + next_random() % (i % 100 ? 300 : 99996));
	rig.on_pdu = echo_and_sometimes_pause;
	for (size_t at = 0, len; at < sent.len; at += len) {
		len = 1 + next_random() % (next_random() % 2 ? 9 : 3000);
		len = MIN(len, sent.len - at);
		struct bytes piece = bytes_of(sent.ptr + at, len);
		run_until((conn_resume(rig.conn), receive_some(rig.peer, &rig.at_peer),
			   send_some(rig.peer, &piece)));
		event_base_loop(base, EVLOOP_NONBLOCK);
	}
	run_until((conn_resume(rig.conn), receive_some(rig.peer, &rig.at_peer),
		   rig.at_peer.len >= sent.len));
	assert_int_equal(rig.count, 3000);
	assert_bytes_equal(buf_bytes(&rig.at_peer), buf_bytes(&sent));
	buf_free(&sent);
}

static void test_resume_delivers_what_was_buffered(void **state)
{
	rig.on_pdu = pause_each;
	conn_set_pdu_timeout(rig.conn, 5);
	send_all(rig.peer, hex("00000005 01 00000005 02"));
	run_until(rig.count);
	run_for(30);
	assert_int_equal(rig.count, 1);
	conn_resume(rig.conn);
	assert_int_equal(rig.count, 1);
	run_until(rig.count == 2);
	assert_string_equal(rig.reason, "");
}

static void test_writer_encodes_in_place(void **state)
{
	struct writer w = conn_writer(rig.conn, 3);
	write_u32(&w, 5);
	assert_int_equal(conn_commit(rig.conn, &w), -EMSGSIZE);
	w = conn_writer(rig.conn, 64);
	write_bytes(&w, hex("00000005 07"));
	assert_int_equal(conn_commit(rig.conn, &w), 0);
	conn_close(rig.conn, "done with %d", 1);
	conn_close(rig.conn, "a later reason");
	conn_send(rig.conn, hex("00000005 08"));
	assert_string_equal(rig.reason, "");
	run_until(receive_some(rig.peer, &rig.at_peer));
	assert_bytes_equal(buf_bytes(&rig.at_peer), hex("00000005 07"));
	assert_string_equal(rig.reason, "done with 1");
}

static void test_impossible_length_is_answered_though_the_peer_goes_on(void **state)
{
	struct buf sent = { 0 };
	add_pdu(&sent, 100001);
	add_pdu(&sent, 300000);
	send_all(rig.peer, buf_bytes(&sent));
	run_until(receive_some(rig.peer, &rig.at_peer));
	assert_int_equal(rig.bad_length, 100001);
	assert_bytes_equal(buf_bytes(&rig.at_peer), hex("00000005 ee"));
	shutdown(rig.peer, SHUT_WR);
	run_until(!rig.conn);
	assert_non_null(strstr(rig.reason, "impossible PDU length 100001"));
	assert_int_equal(rig.count, 0);
	buf_free(&sent);
}

static void test_may_be_freed_at_a_bad_length(void **state)
{
	rig.on_pdu = free_it;
	send_all(rig.peer, hex("00000004"));
	run_until(receive_some(rig.peer, &rig.at_peer));
	assert_int_equal(rig.bad_length, 4);
	assert_string_equal(rig.reason, "");
}

static void test_may_be_freed_at_a_pdu(void **state)
{
	rig.on_pdu = free_it;
	send_all(rig.peer, hex("00000005 01 00000005 02"));
	run_until(receive_some(rig.peer, &rig.at_peer));
	assert_bytes_equal(buf_bytes(&rig.at_peer), hex("00000005 01"));
	assert_string_equal(rig.reason, "");
}

static void test_a_trickled_pdu_times_out(void **state)
{
	conn_set_pdu_timeout(rig.conn, 20);
	send_all(rig.peer, hex("00010000"));
	while (rig.conn && !conn_is_closing(rig.conn)) {
		send_all(rig.peer, hex("00"));
		run_for(2);
	}
	shutdown(rig.peer, SHUT_WR);
	run_until(!rig.conn);
	assert_string_equal(rig.reason, "a PDU was left half sent");
}

static void test_a_half_closed_peer_gets_its_answers(void **state)
{
	rig.on_pdu = pause_each;
	send_all(rig.peer, hex("00000005 01 00000005 02"));
	shutdown(rig.peer, SHUT_WR);
	run_until((conn_resume(rig.conn), rig.eof));
	assert_int_equal(rig.count, 2);
	run_for(5);
	conn_send(rig.conn, hex("00000005 81"));
	conn_close(rig.conn, "answered");
	run_until(receive_some(rig.peer, &rig.at_peer));
	assert_bytes_equal(buf_bytes(&rig.at_peer), hex("00000005 81"));
}

static void test_a_reset_is_reported(void **state)
{
	struct linger abrupt = { 1, 0 };
	setsockopt(rig.peer, SOL_SOCKET, SO_LINGER, &abrupt, sizeof(abrupt));
	close(rig.peer);
	rig.peer = -1;
	run_until(!rig.conn);
	assert_string_equal(rig.reason, strerror(ECONNRESET));
}

static void test_idle_periods_are_counted_until_something_comes(void **state)
{
	conn_set_idle(rig.conn, 10);
	run_until(rig.idle_count >= 3);
	send_all(rig.peer, hex("00000005 01"));
	run_until(rig.idle_count == 1);
	conn_pause(rig.conn);
	run_for(40);
	assert_int_equal(rig.idle_count, 1);
}

static void test_a_deadline_closes_unless_cleared(void **state)
{
	conn_set_deadline(rig.conn, 5, "cleared");
	conn_set_deadline(rig.conn, 0, NULL);
	run_for(20);
	conn_set_deadline(rig.conn, 5, "no login");
	run_until(!rig.conn);
	assert_string_equal(rig.reason, "no login");
}

/* Returns once the peer can send no more. */
static size_t flood(struct bytes *left, struct bytes pdu)
{
	size_t sent = 0;
	for (int stuck = 0; stuck < 50; run_once()) {
		size_t before = left->len;
		bool whole = send_some(rig.peer, left);
		stuck = left->len == before ? stuck + 1 : 0;
		sent += before - left->len;
		assert_true(sent < (size_t)200 * 1000 * 1000);
		if (whole)
			*left = pdu;
	}
	return sent;
}

static void test_reading_stops_until_the_peer_reads(void **state)
{
	struct buf pdu = { 0 };
	add_pdu(&pdu, 50000);
	rig.on_pdu = echo;
	struct bytes left = buf_bytes(&pdu);
	size_t whole = flood(&left, buf_bytes(&pdu)) / pdu.len;
	assert_true(rig.count < whole);
	run_until((receive_some(rig.peer, &rig.at_peer), rig.at_peer.len == whole * pdu.len));
	buf_free(&pdu);
}

static void test_a_peer_that_never_reads_is_dropped(void **state)
{
	static const struct stream_ops deaf = { .closed = on_closed };
	struct stream_limits limits = { .stall_ms = 30 };
	struct stream *stream = stream_new(base, transport_of(rig.fd), &deaf, limits, NULL);
	add_pdu(stream_output(stream), 32 * 1000 * 1000);
	run_until(*rig.reason);
	assert_string_equal(rig.reason, "the peer does not read");
	stream_free(stream);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_pdus_survive_any_splitting_and_pausing),
		TEST(test_resume_delivers_what_was_buffered),
		TEST(test_writer_encodes_in_place),
		TEST(test_impossible_length_is_answered_though_the_peer_goes_on),
		TEST(test_may_be_freed_at_a_bad_length),
		TEST(test_may_be_freed_at_a_pdu),
		TEST(test_a_trickled_pdu_times_out),
		TEST(test_a_half_closed_peer_gets_its_answers),
		TEST(test_a_reset_is_reported),
		TEST(test_idle_periods_are_counted_until_something_comes),
		TEST(test_a_deadline_closes_unless_cleared),
		TEST(test_reading_stops_until_the_peer_reads),
		cmocka_unit_test_setup_teardown(test_a_peer_that_never_reads_is_dropped,
						setup_sockets, teardown),
	};
	return cmocka_run_group_tests(tests, loop_setup, loop_teardown);
}
