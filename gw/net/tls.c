/* TLS contexts and handshakes. */
#include "gw/net/tls.h"

#include <errno.h>
#include <event2/event.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

struct tls {
	SSL_CTX *context;
	char *server_name;
};

/* The first entry of OpenSSL's queue is the cause; the others are its consequences. */
static const char *take_error(void)
{
	unsigned long code = ERR_get_error();
	ERR_clear_error();
	if (ERR_SYSTEM_ERROR(code))
		return strerror(ERR_GET_REASON(code));
	int reason = ERR_GET_LIB(code) == ERR_LIB_SSL ? ERR_GET_REASON(code) : 0;
	if (reason == SSL_R_WRONG_VERSION_NUMBER || reason == SSL_R_HTTP_REQUEST)
		return "the peer does not speak TLS";
	if (reason == SSL_R_UNSUPPORTED_PROTOCOL)
		return "the peer's TLS is older than 1.2";
	const char *text = ERR_reason_error_string(code);
	return text ? text : "the peer closed the connection";
}

/* Without this, OpenSSL would ask on the terminal and hold up the gateway. */
static int refuse_passphrase(char *out, int size, int writing, void *asked)
{
	if (asked)
		*(bool *)asked = true;
	return -1;
}

static int load_identity(SSL_CTX *context, const struct tls_options *options, struct why *why)
{
	const char *key_file = options->key_file ? options->key_file : options->cert_file;
	if (SSL_CTX_use_certificate_chain_file(context, options->cert_file) != 1)
		return why_set(why, -EINVAL, "cannot read a PEM certificate from %s: %s",
			       options->cert_file, take_error());

	bool asked = false;
	SSL_CTX_set_default_passwd_cb_userdata(context, &asked);
	bool loaded = SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) == 1;
	SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
	if (loaded && SSL_CTX_check_private_key(context) == 1)
		return 0;
	bool foreign = loaded || ERR_GET_REASON(ERR_peek_error()) == X509_R_KEY_VALUES_MISMATCH;
	const char *cause = take_error();
	if (foreign)
		return why_set(why, -EINVAL, "the key in %s is not that of the certificate %s",
			       key_file, options->cert_file);
	return why_set(why, -EINVAL, "cannot read a PEM private key from %s: %s", key_file,
		       asked ? "it has a passphrase" : cause);
}

static int load_files(SSL_CTX *context, const struct tls_options *options, struct why *why)
{
	if (options->ca_file && SSL_CTX_load_verify_file(context, options->ca_file) != 1)
		return why_set(why, -EINVAL, "cannot read PEM certificates from %s: %s",
			       options->ca_file, take_error());
	return options->cert_file ? load_identity(context, options, why) : 0;
}

static int tls_new(struct tls **out, const SSL_METHOD *method, const struct tls_options *options,
		   struct why *why)
{
	ERR_clear_error();
	SSL_CTX *context = SSL_CTX_new(method);
	if (!context)
		return why_set(why, -EINVAL, "cannot set up TLS: %s", take_error());
	/* The system's configuration may ask for more. */
	if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
		SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
	/* Our protocols mark their ends, so a close without close_notify cuts nothing unseen. */
	SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF |
					     SSL_OP_CIPHER_SERVER_PREFERENCE);
	SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_RELEASE_BUFFERS |
					  SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
	SSL_CTX_set_default_passwd_cb(context, refuse_passphrase);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	/* What is trusted may be an intermediate authority, or the peer's own certificate. */
	X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
	int err = load_files(context, options, why);
	if (err) {
		SSL_CTX_free(context);
		return err;
	}
	*out = xmalloc(sizeof(**out));
	**out = (struct tls){ context,
			      options->server_name ? xstrdup(options->server_name) : NULL };
	return 0;
}

int tls_server_new(struct tls **out, const struct tls_options *options, struct why *why)
{
	if (!options->cert_file)
		return why_set(why, -EINVAL, "listening with TLS needs a certificate");
	int err = tls_new(out, TLS_server_method(), options, why);
	if (err || !options->ca_file)
		return err;
	SSL_CTX *context = (*out)->context;
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
	SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(options->ca_file));
	/* With client certificates, OpenSSL refuses to resume a session that has no context id. */
	SSL_CTX_set_session_id_context(context, (const unsigned char *)"ismg", 4);
	return 0;
}

int tls_client_new(struct tls **out, const struct tls_options *options, struct why *why)
{
	int err = tls_new(out, TLS_client_method(), options, why);
	if (err || options->unverified)
		return err;
	SSL_CTX *context = (*out)->context;
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
	if (options->ca_file)
		return 0;
	/* The folder is read one certificate at a time; the bundle would stall the loop. */
	SSL_CTX_set_default_verify_dir(context);
	if (getenv(X509_get_default_cert_file_env()))
		SSL_CTX_set_default_verify_file(context);
	return 0;
}

void tls_free(struct tls *tls)
{
	if (!tls)
		return;
	SSL_CTX_free(tls->context);
	free(tls->server_name);
	free(tls);
}

struct ssl_st *tls_session(const struct tls *tls, int fd, const char *host)
{
	SSL *session = SSL_new(tls->context);
	if (!session || SSL_set_fd(session, fd) != 1)
		abort();
	if (!host) {
		SSL_set_accept_state(session);
		return session;
	}
	const char *name = tls->server_name ? tls->server_name : host;
	if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), name) != 1) {
		SSL_set_hostflags(session, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
		SSL_set_tlsext_host_name(session, name);
		if (SSL_set1_host(session, name) != 1)
			abort();
	}
	SSL_set_connect_state(session);
	return session;
}

static void empty_key(EVP_PKEY *key)
{
	EVP_PKEY_set_type(key, EVP_PKEY_EC);
	EVP_PKEY_free(key);
}

/*
 * OpenSSL keeps both keys of the exchange for as long as the connection, though without
 * renegotiation it never reads them again. On a NIST curve they take 4 KB. It has no call to drop
 * them, but giving a key a type clears it.
 */
static void forget_key_exchange(SSL *session)
{
	EVP_PKEY *key;
	if (SSL_get_tmp_key(session, &key))
		empty_key(key);
	if (SSL_get_peer_tmp_key(session, &key))
		empty_key(key);
}

int tls_handshake(struct ssl_st *session, struct why *why)
{
	ERR_clear_error();
	errno = 0;
	int result = SSL_do_handshake(session);
	if (result == 1) {
		forget_key_exchange(session);
		return 0;
	}
	int kind = SSL_get_error(session, result), err = errno;
	if (kind == SSL_ERROR_WANT_READ)
		return EV_READ;
	if (kind == SSL_ERROR_WANT_WRITE)
		return EV_WRITE;

	bool distrusted = ERR_GET_REASON(ERR_peek_error()) == SSL_R_CERTIFICATE_VERIFY_FAILED;
	const char *cause = take_error();
	if (distrusted)
		return why_set(why, -EPROTO, "the peer's TLS certificate is refused: %s",
			       X509_verify_cert_error_string(SSL_get_verify_result(session)));
	return why_set(why, -EPROTO, "the TLS handshake failed: %s",
		       kind == SSL_ERROR_SYSCALL && err ? strerror(err) : cause);
}

const char *tls_last_error(void)
{
	return take_error();
}
