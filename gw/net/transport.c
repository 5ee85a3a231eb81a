/* Reading and writing with or without TLS. OpenSSL's writes can raise SIGPIPE, which main ignores.
 */
#include "gw/net/transport.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <unistd.h>

#include "base/macros.h"
#include "gw/net/door.h"

struct transport transport_of(int fd)
{
	struct transport transport = { .fd = fd };
	address_of_peer(&transport.peer, fd);
	return transport;
}

static void say_goodbye(SSL *tls)
{
	if (tls && SSL_is_init_finished(tls) && !(SSL_get_shutdown(tls) & SSL_SENT_SHUTDOWN)) {
		SSL_shutdown(tls);
		ERR_clear_error();
	}
}

void transport_close(struct transport *transport)
{
	say_goodbye(transport->tls);
	SSL_free(transport->tls);
	pass_free(transport->pass);
	close(transport->fd);
	*transport = (struct transport){ .fd = -1 };
}

/* Turns the failure of SSL_read() or SSL_write() into that of recv() or send(). */
static ssize_t as_system_call(SSL *tls, int result, bool reading)
{
	int kind = SSL_get_error(tls, result);
	if (kind == SSL_ERROR_ZERO_RETURN && reading)
		return 0;
	if (kind == SSL_ERROR_WANT_READ || kind == SSL_ERROR_WANT_WRITE) {
		errno = EAGAIN;
		return -1;
	}
	/* After a fatal error nothing more may be sent. */
	SSL_set_quiet_shutdown(tls, 1);
	if (kind == SSL_ERROR_SSL)
		errno = EPROTO;
	else if (!errno || errno == EAGAIN)
		errno = EPIPE;
	return -1;
}

/*
 * One record for each call. OpenSSL reads no further ahead than that, so whatever else has come is
 * still in the socket, where the loop sees it.
 */
ssize_t transport_read(struct transport *transport, uint8_t *out, size_t size)
{
	if (!transport->tls)
		return recv(transport->fd, out, size, 0);
	ERR_clear_error();
	errno = 0;
	int len = SSL_read(transport->tls, out, (int)size);
	return len > 0 ? len : as_system_call(transport->tls, len, true);
}

ssize_t transport_write(struct transport *transport, struct bytes data)
{
	if (!transport->tls)
		return send(transport->fd, data.ptr, data.len, MSG_NOSIGNAL);
	size_t done = 0;
	ERR_clear_error();
	errno = 0;
	while (done < data.len) {
		int len = SSL_write(transport->tls, data.ptr + done,
				    (int)MIN(data.len - done, SSL3_RT_MAX_PLAIN_LENGTH));
		if (len > 0) {
			done += (size_t)len;
			continue;
		}
		as_system_call(transport->tls, len, false);
		return done && errno == EAGAIN ? (ssize_t)done : -1;
	}
	return (ssize_t)done;
}

bool transport_is_crossed(const struct transport *transport, bool reading)
{
	SSL *tls = transport->tls;
	return tls && (reading ? SSL_want_write(tls) : SSL_want_read(tls));
}

void transport_shutdown(struct transport *transport)
{
	say_goodbye(transport->tls);
	shutdown(transport->fd, SHUT_WR);
}
