/* The PROXY header, login back-off, doors and captures. */
#include "gw/net/door.h"

#include "gw/capture.h"
#include "gw/net/conn.h"
#include "gw/net/proxy_header.h"
#include "protocols/protocol.h"
#include "tests/unit/loop.h"

#define V2 "0d0a0d0a000d0a515549540a"

static struct address address_of(const char *text)
{
	struct endpoint endpoint;
	struct address address;
	assert_int_equal(endpoint_parse(&endpoint, text, NULL), 0);
	assert_true(address_of_endpoint(&address, &endpoint));
	return address;
}

static void assert_names(struct bytes header, const char *client)
{
	char text[ADDRESS_TEXT_SIZE];
	struct address address = address_of("127.0.0.1:1");
	for (size_t len = 0; len < header.len; len++)
		assert_int_equal(proxy_header_decode(&address, bytes_of(header.ptr, len)), 0);
	struct buf more = { 0 };
	buf_add(&more, header);
	buf_add_string(&more, "GET /\r\n");
	assert_int_equal(proxy_header_decode(&address, buf_bytes(&more)), header.len);
	assert_string_equal(address_format(&address, text), client);
	buf_free(&more);
}

static void test_proxy_headers_name_the_client(void **state)
{
	assert_names(bytes_of_string("PROXY TCP4 192.0.2.1 192.0.2.2 56324 443\r\n"),
		     "192.0.2.1:56324");
	assert_names(bytes_of_string("PROXY TCP6 2001:db8::1 2001:db8::2 5 6\r\n"),
		     "[2001:db8::1]:5");
	assert_names(bytes_of_string("PROXY TCP6 ::ffff:192.0.2.1 ::1 5 6\r\n"), "192.0.2.1:5");
	assert_names(bytes_of_string("PROXY UNKNOWN\r\n"), "127.0.0.1:1");
	assert_names(hex(V2 "21 11 0010 c0000201 c0000202 0005 0006 04 0001 00"), "192.0.2.1:5");
	assert_names(hex(V2 "21 21 0024 20010db8000000000000000000000001"
			    "20010db8000000000000000000000002 0005 0006"),
		     "[2001:db8::1]:5");
	assert_names(hex(V2 "20 00 0000"), "127.0.0.1:1");

	const struct bytes bad[] = {
		bytes_of_string("GET"),
		bytes_of_string("PROXY \n"),
		bytes_of_string("PROXY TCP4 192.0.2.1 192.0.2.2 5 6\n"),
		bytes_of_string("PROXY TCP4 192.0.2.1 192.0.2.2 5\r\n"),
		bytes_of_string("PROXY TCP4 192.0.2.1 192.0.2.2 5 6 7\r\n"),
		bytes_of_string("PROXY TCP4 192.0.2.1 192.0.2.2 65536 6\r\n"),
		bytes_of_string("PROXY TCP4 2001:db8::1 192.0.2.2 5 6\r\n"),
		hex(V2 "31 11 0000"),
		hex(V2 "21 11 0004 c0000201"),
		hex(V2 "21 11 ffff"),
	};
	struct address address = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(proxy_header_decode(&address, bad[i]), -EBADMSG);
}

static void test_failed_logins_delay_only_their_own_name_and_peer(void **state)
{
	static const int delays_ms[] = { 0, 0, 0, 0, 0, 250, 500, 1000, 2000, 4000, 4000, 4000 };
	struct firewall *firewall = firewall_new();
	struct address peer = address_of("[2001:db8::1]:1");
	struct address same = address_of("[2001:db8::2]:2"), other = address_of("[2001:db8:1::]:1");
	struct bytes name = bytes_of_string("sp");
	for (size_t i = 0; i < ARRAY_SIZE(delays_ms); i++) {
		assert_int_equal(firewall_login_delay_ms(firewall, &same, name, 0), delays_ms[i]);
		firewall_note_login(firewall, &peer, name, LOGIN_OUTCOME_WRONG, 0);
	}
	assert_int_equal(firewall_refusals(firewall, FIREWALL_WRONG_LOGIN), 12);
	assert_int_equal(firewall_login_delay_ms(firewall, &other, name, 0), 0);
	assert_int_equal(firewall_login_delay_ms(firewall, &peer, bytes_of_string("sq"), 0), 0);
	assert_int_equal(firewall_login_delay_ms(firewall, &peer, name, 899999), 4000);
	assert_int_equal(firewall_login_delay_ms(firewall, &peer, name, 900000), 0);
	firewall_note_login(firewall, &peer, name, LOGIN_OUTCOME_OK, 0);
	assert_int_equal(firewall_login_delay_ms(firewall, &peer, name, 0), 0);
	firewall_free(firewall);
}

/* A server whose every PDU is a login, right if it ends in 1, and is echoed. */
static struct rig {
	struct firewall *firewall;
	struct door *door;
	struct conn *conns[8];
	int peers[8];
	size_t count;
	struct buf got;
} rig;

static void on_pdu(void *user, struct bytes pdu)
{
	struct conn *conn = *(struct conn **)user;
	bool right = pdu.ptr[pdu.len - 1] == 1;
	conn_send(conn, pdu);
	conn_note_login(conn, bytes_of_string("sp"),
			right ? LOGIN_OUTCOME_OK : LOGIN_OUTCOME_WRONG);
	conn_set_owner(conn, PEER_ACCOUNT, bytes_of_string("sp"), PROTOCOL_SMPP);
}

static void on_closed(void *user, const char *reason)
{
	*(struct conn **)user = NULL;
}

static void on_entered(void *user, struct transport transport)
{
	static const struct conn_ops ops = { 5, 100, .pdu = on_pdu, .closed = on_closed };
	struct conn **slot = &rig.conns[rig.count++];
	*slot = conn_adopt(base, transport, &ops, slot);
}

static int setup(void **state)
{
	rig = (struct rig){ .firewall = firewall_new() };
	assert_int_equal(door_new(&rig.door, base, rig.firewall, "127.0.0.1:0", NULL), 0);
	door_open(rig.door, &(struct door_policy){ 0 }, on_entered, NULL);
	return 0;
}

static int teardown(void **state)
{
	door_free(rig.door);
	for (size_t i = 0; i < rig.count; i++) {
		conn_free(rig.conns[i]);
		close(rig.peers[i]);
	}
	firewall_free(rig.firewall);
	buf_free(&rig.got);
	return 0;
}

/* Its first bytes are sent one by one. */
static int enter(const char *first)
{
	size_t index = rig.count;
	int fd = rig.peers[index] = connect_to(door_address(rig.door));
	for (; *first; first++) {
		send_all(fd, bytes_of(first, 1));
		run_once();
	}
	run_until(rig.count > index);
	return fd;
}

static void exchange(int fd, struct bytes pdu)
{
	rig.got.len = 0;
	send_all(fd, pdu);
	run_until((receive_some(fd, &rig.got), rig.got.len == pdu.len));
}

static struct ip_list list_of(struct ip_network *network, const char *text)
{
	assert_int_equal(ip_network_parse(network, text, NULL), 0);
	return (struct ip_list){ network, 1 };
}

static void test_the_oldest_pending_connection_makes_room(void **state)
{
	struct ip_network balancer, banned;
	struct door_policy policy = {
		.proxy_from = list_of(&balancer, "127.0.0.1"),
		.max_pending = 4,
		.max_pending_per_address = 2,
	};
	door_open(rig.door, &policy, on_entered, NULL);
	exchange(enter("PROXY TCP4 192.0.2.1 192.0.2.9 1 1\r\n"), hex("00000005 01"));
	assert_string_equal(conn_peer_name(rig.conns[0]), "192.0.2.1:1");
	enter("PROXY TCP4 192.0.2.2 192.0.2.9 1 1\r\n");
	for (int i = 0; i < 3; i++)
		enter("PROXY TCP4 192.0.2.1 192.0.2.9 1 1\r\n");
	run_until(!rig.conns[2]);
	assert_non_null(rig.conns[1]);
	enter("PROXY TCP4 192.0.2.3 192.0.2.9 1 1\r\n");
	enter("PROXY TCP4 192.0.2.4 192.0.2.9 1 1\r\n");
	run_until(!rig.conns[1]);
	assert_non_null(rig.conns[0]);
	assert_int_equal(firewall_refusals(rig.firewall, FIREWALL_TOO_MANY_PENDING), 2);

	policy.deny = list_of(&banned, "192.0.2.1");
	door_open(rig.door, &policy, on_entered, NULL);
	run_until(!rig.conns[0] && !rig.conns[3] && !rig.conns[4]);
	assert_true(rig.conns[5] && rig.conns[6]);
}

static void test_a_balancer_must_send_its_header_in_time(void **state)
{
	struct ip_network balancer;
	struct door_policy policy = { .proxy_from = list_of(&balancer, "127.0.0.0/8"),
				      .timeout_ms = 50 };
	door_open(rig.door, &policy, on_entered, NULL);
	close(connect_to(door_address(rig.door)));
	int slow = connect_to(door_address(rig.door));
	send_all(slow, bytes_of_string("PROXY "));
	run_until(receive_some(slow, &rig.got));
	assert_int_equal(firewall_refusals(rig.firewall, FIREWALL_PROXY_HEADER), 1);
	close(slow);

	/* One that is still on its way in goes with the door. */
	slow = connect_to(door_address(rig.door));
	run_once();
	close(slow);
}

static void test_after_failures_even_the_right_login_waits(void **state)
{
	int fd = enter("");
	for (int i = 0; i < 5; i++)
		exchange(fd, hex("00000005 00"));
	int64_t start_ms = clock_steady_ms();
	exchange(enter(""), hex("00000005 01"));
	assert_true(clock_steady_ms() - start_ms >= 250);
	assert_int_equal(firewall_login_delay_ms(rig.firewall, conn_peer(rig.conns[0]),
						 bytes_of_string("sp"), clock_steady_ms()),
			 0);
}

static void test_a_capture_takes_its_own_peer_up_to_its_limits(void **state)
{
	/* bind_transceiver as "sp" with the password "pw"; a packet of it takes 16 + 40 + 22. */
	struct bytes bind = hex("00000018 00000009 00000000 00000001 737000 707700 0001");
	struct capture *ours = capture_new(PEER_ACCOUNT, "sp", 60000, 24 + 3 * 78 + 77);
	struct capture *link = capture_new(PEER_LINK, "sp", 60000, 1000);
	struct capture *over = capture_new(PEER_ACCOUNT, "sp", 0, 1000);
	int fd = enter("");
	exchange(fd, bind);
	assert_bytes_equal(buf_bytes(&rig.got), bind);
	assert_int_equal(capture_pdus(ours), 2);
	assert_bytes_equal(bytes_of(capture_file(ours).ptr + 24 + 56, 22),
			   hex("00000016 00000009 00000000 00000001 737000 00 0001"));
	exchange(fd, bind);
	assert_true(capture_is_full(ours));
	assert_int_equal(capture_file(ours).len, 24 + 3 * 78);
	assert_int_equal(capture_pdus(link) + capture_pdus(over), 0);
	capture_free(ours);
	capture_free(link);
	capture_free(over);
	assert_null(tap_get());
}

static void test_a_capture_holds_no_secret(void **state)
{
#define SECRET "eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee"
	static const struct {
		enum protocol protocol;
		const char *pdu;
	} logins[] = {
		{ PROTOCOL_CMPP, "00000027 00000001 00000001 393031323334" SECRET "30 01020304" },
		{ PROTOCOL_CMPP, "0000001e 80000001 00000001 01" SECRET "20" },
		{ PROTOCOL_CMPP, "00000021 80000001 00000001 01010101" SECRET "30" },
		{ PROTOCOL_SMGP,
		  "0000002a 00000001 00000001 3930313233343536" SECRET "020102030430" },
		{ PROTOCOL_SMGP, "00000021 80000001 00000001 01010101" SECRET "30" },
		{ PROTOCOL_SGIP, "0000003d 00000001 000000010000000200000003 01"
				 "41414141414141414141414141414141" SECRET "4242424242424242" },
		{ PROTOCOL_SMPP, "00000023 0000000b 00000000 00000001 6100" SECRET "00" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(logins); i++) {
		struct tap_flow flow = { PEER_LINK, logins[i].protocol, .name = "a" };
		struct bytes pdu = hex(logins[i].pdu);
		for (size_t len = 4; len <= pdu.len; len++) {
			struct capture *capture = capture_new(PEER_LINK, "a", 60000, 1000);
			tap_get()(&flow, true, bytes_of(pdu.ptr, len));
			struct reader r = reader_of(capture_file(capture));
			read_bytes(&r, 24 + 56);
			if (len == pdu.len) {
				assert_null(memchr(r.ptr, 0xEE, r.left));
				assert_int_equal(r.ptr[r.left - 1], pdu.ptr[len - 1]);
			}
			capture_free(capture);
		}
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_proxy_headers_name_the_client),
		cmocka_unit_test(test_failed_logins_delay_only_their_own_name_and_peer),
		TEST(test_the_oldest_pending_connection_makes_room),
		TEST(test_a_balancer_must_send_its_header_in_time),
		TEST(test_after_failures_even_the_right_login_waits),
		TEST(test_a_capture_takes_its_own_peer_up_to_its_limits),
		cmocka_unit_test(test_a_capture_holds_no_secret),
	};
	return cmocka_run_group_tests(tests, loop_setup, loop_teardown);
}
