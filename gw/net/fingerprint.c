/* Fingerprints of certificates. */
#include "gw/net/fingerprint.h"

#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <strings.h>

static const struct digest {
	const char *name;
	const EVP_MD *(*get)(void);
} digests[] = {
	{ "sha-256 ", EVP_sha256 }, { "sha-1 ", EVP_sha1 },	{ "sha-224 ", EVP_sha224 },
	{ "sha-384 ", EVP_sha384 }, { "sha-512 ", EVP_sha512 },
};

static void add_fingerprint(struct buf *out, const X509 *certificate, const struct digest *digest)
{
	uint8_t hash[EVP_MAX_MD_SIZE];
	unsigned len;
	if (!certificate || !X509_digest(certificate, digest->get(), hash, &len))
		return;
	buf_add_string(out, digest->name);
	for (unsigned i = 0; i < len; i++)
		buf_printf(out, "%s%02X", i ? ":" : "", hash[i]);
}

static bool starts_with(struct bytes text, struct bytes start)
{
	return text.len >= start.len &&
	       !strncasecmp((const char *)text.ptr, (const char *)start.ptr, start.len);
}

void fingerprint_of_file(struct buf *out, const char *path)
{
	BIO *file = BIO_new_file(path, "r");
	X509 *certificate = file ? PEM_read_bio_X509(file, NULL, NULL, NULL) : NULL;
	add_fingerprint(out, certificate, &digests[0]);
	X509_free(certificate);
	BIO_free(file);
}

bool fingerprint_matches(const struct ssl_st *session, struct bytes fingerprint)
{
	struct buf shown = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(digests); i++)
		if (starts_with(fingerprint, bytes_of_string(digests[i].name)))
			add_fingerprint(&shown, SSL_get0_peer_certificate(session), &digests[i]);
	bool same = shown.len && shown.len == fingerprint.len &&
		    starts_with(fingerprint, buf_bytes(&shown));
	buf_free(&shown);
	return same;
}
