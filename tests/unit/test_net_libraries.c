/* What libevent and OpenSSL document, and a loop or a stream has to allow for. */
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include "gw/net/loop.h"
#include "gw/net/stream.h"
#include "gw/net/timer.h"
#include "gw/net/tls.h"
#include "tests/unit/loop.h"

enum {
	DELAY_MS = 60,
	COARSE_TICK_MS = 10,
	RECORD_HEADER_SIZE = 5
};

static int64_t started_ms, fired_ms;

static void on_fired(int fd, short what, void *arg)
{
	fired_ms = clock_steady_ms();
}

static void start_late(int fd, short what, void *timer)
{
	usleep(DELAY_MS * 1000);
	started_ms = clock_steady_ms();
	timer_start(timer, DELAY_MS);
}

static void test_a_timer_counts_from_its_start_after_a_slow_callback(void **state)
{
	struct event *timer = timer_new(base, on_fired, NULL);
	struct event *slow = timer_new(base, start_late, timer);
	timer_start(slow, 0);
	run_until(fired_ms);
	assert_true(fired_ms - started_ms >= DELAY_MS - COARSE_TICK_MS);
	event_free(slow);
	event_free(timer);
}

static int pad_ticket(SSL *server, void *arg)
{
	static const uint8_t padding[1000];
	return SSL_SESSION_set1_ticket_appdata(SSL_get_session(server), padding, sizeof(padding));
}

/* Its session ticket takes several records. What it writes waits in its memory BIO. */
static SSL *new_server(int fd)
{
	EVP_PKEY *key = EVP_EC_gen("P-256");
	X509 *certificate = X509_new();
	X509_set_pubkey(certificate, key);
	X509_gmtime_adj(X509_getm_notBefore(certificate), 0);
	X509_gmtime_adj(X509_getm_notAfter(certificate), 60);
	X509_sign(certificate, key, EVP_sha256());
	SSL_CTX *context = SSL_CTX_new(TLS_server_method());
	SSL_CTX_use_certificate(context, certificate);
	SSL_CTX_use_PrivateKey(context, key);
	SSL_CTX_set_max_send_fragment(context, 512);
	SSL_CTX_set_session_ticket_cb(context, pad_ticket, NULL, NULL);
	SSL *server = SSL_new(context);
	SSL_set_bio(server, BIO_new_socket(fd, BIO_NOCLOSE), BIO_new(BIO_s_mem()));
	SSL_set_accept_state(server);
	SSL_CTX_free(context);
	X509_free(certificate);
	EVP_PKEY_free(key);
	return server;
}

static bool pass_record(SSL *server)
{
	uint8_t record[1024];
	if (BIO_read(SSL_get_wbio(server), record, RECORD_HEADER_SIZE) <= 0)
		return false;
	int len = record[3] << 8 | record[4];
	assert_int_equal(BIO_read(SSL_get_wbio(server), record + RECORD_HEADER_SIZE, len), len);
	len += RECORD_HEADER_SIZE;
	assert_int_equal(write(SSL_get_rfd(server), record, (size_t)len), len);
	return true;
}

/* Returns our side, which is the client on pair[0]. */
static SSL *shake_hands(int pair[2], SSL **server)
{
	struct tls *tls;
	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair), 0);
	assert_int_equal(tls_client_new(&tls, &(struct tls_options){ .unverified = true }, NULL),
			 0);
	SSL *client = tls_session(tls, pair[0], "peer");
	tls_free(tls);
	*server = new_server(pair[1]);
	while (tls_handshake(client, NULL) > 0) {
		SSL_do_handshake(*server);
		while (pass_record(*server))
			;
	}
	assert_int_equal(SSL_do_handshake(*server), 1);
	return client;
}

static void test_the_exchanged_keys_are_forgotten_and_a_key_update_needs_none(void **state)
{
	int pair[2];
	SSL *server, *client = shake_hands(pair, &server);
	EVP_PKEY *ours = NULL, *theirs = NULL;
	assert_true(SSL_get_tmp_key(client, &ours) && SSL_get_peer_tmp_key(client, &theirs));
	assert_true(!EVP_PKEY_get0_provider(ours) && !EVP_PKEY_get0_provider(theirs));

	char got[2];
	assert_int_equal(SSL_key_update(server, SSL_KEY_UPDATE_REQUESTED), 1);
	assert_int_equal(SSL_write(server, "hi", 2), 2);
	while (pass_record(server))
		;
	assert_int_equal(SSL_read(client, got, sizeof(got)), 2);
	assert_int_equal(SSL_write(client, "ho", 2), 2);
	assert_int_equal(SSL_read(server, got, sizeof(got)), 2);
	assert_memory_equal(got, "ho", 2);
	EVP_PKEY_free(ours);
	EVP_PKEY_free(theirs);
	SSL_free(client);
	SSL_free(server);
	close(pair[0]);
	close(pair[1]);
}

static size_t on_input(void *user, struct bytes data)
{
	return data.len;
}

static void test_a_write_that_must_first_read_does_not_spin(void **state)
{
	static const struct stream_ops ops = { .input = on_input };
	int pair[2];
	SSL *server, *client = shake_hands(pair, &server);
	struct stream *stream = stream_new(base, (struct transport){ .fd = pair[0], .tls = client },
					   &ops, (struct stream_limits){ 9000, 9000, 9000 }, NULL);
	assert_true(pass_record(server));
	run_until(SSL_in_init(client));

	buf_add_string(stream_output(stream), "hi");
	unsigned turns = 0;
	for (int64_t end_ms = clock_steady_ms() + 100; clock_steady_ms() < end_ms; turns++)
		event_base_loop(base, EVLOOP_ONCE);
	assert_in_range(turns, 1, 200);

	while (pass_record(server))
		;
	char got[2];
	run_until(SSL_read(server, got, sizeof(got)) == sizeof(got));
	assert_memory_equal(got, "hi", sizeof(got));
	stream_free(stream);
	SSL_free(server);
	close(pair[1]);
}

static int setup(void **state)
{
	base = loop_new();
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_timer_counts_from_its_start_after_a_slow_callback),
		cmocka_unit_test(test_a_write_that_must_first_read_does_not_spin),
		cmocka_unit_test(test_the_exchanged_keys_are_forgotten_and_a_key_update_needs_none),
	};
	return cmocka_run_group_tests(tests, setup, loop_teardown);
}
