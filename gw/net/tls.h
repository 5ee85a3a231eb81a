/* TLS 1.2 or later, by OpenSSL: one side's certificates and what it demands of the other. */
#pragma once

#include <stdbool.h>

#include "base/why.h"

struct ssl_st;
struct tls;

/* Files are PEM. */
struct tls_options {
	const char *cert_file; /* with its chain; a server needs one */
	const char *key_file;  /* default: cert_file */

	/*
	 * For a server: if set, clients must show a certificate from these authorities. For a
	 * client: the authorities to trust instead of the system's.
	 */
	const char *ca_file;
	const char *server_name; /* client: the name to expect, if not the host that is dialled */
	bool unverified;	 /* client: takes any certificate */
};

/* Both read the files, in any thread. On failure why names the file and the cause. */
int tls_server_new(struct tls **out, const struct tls_options *options, struct why *why);
int tls_client_new(struct tls **out, const struct tls_options *options, struct why *why);

/* Sessions made from it carry on. Accepts NULL. */
void tls_free(struct tls *tls);

/* A session on fd, before its handshake. host is what a client dialled, and NULL for a server. */
struct ssl_st *tls_session(const struct tls *tls, int fd, const char *host);

/* Goes on with a handshake. 0 when it is done, EV_READ or EV_WRITE to wait for that, or -EPROTO. */
int tls_handshake(struct ssl_st *session, struct why *why);

/* Why a read or write has just failed with EPROTO. */
const char *tls_last_error(void);
