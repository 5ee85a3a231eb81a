/* Digest challenges and their answers. */
#include "protocols/sip/digest.h"

#include <openssl/evp.h>
#include <stdio.h>

#include "base/hex.h"
#include "protocols/mime/header.h"

enum {
	HASH_TEXT_SIZE = 2 * EVP_MAX_MD_SIZE + 1
};

static const struct sip_algorithm {
	const char *name;
	const EVP_MD *(*digest)(void);
	bool session;
} algorithms[] = {
	{ "MD5", EVP_md5, false },
	{ "MD5-sess", EVP_md5, true },
	{ "SHA-256", EVP_sha256, false },
	{ "SHA-256-sess", EVP_sha256, true },
	{ "SHA-512-256", EVP_sha512_256, false },
	{ "SHA-512-256-sess", EVP_sha512_256, true },
};

static const struct sip_algorithm *algorithm_named(struct bytes name)
{
	for (size_t i = 0; i < ARRAY_SIZE(algorithms); i++)
		if (!name.ptr || mime_equal(name, algorithms[i].name))
			return &algorithms[i];
	return NULL;
}

static bool offers_auth(struct bytes qop)
{
	while (qop.len)
		if (mime_equal(sip_cut(&qop, ','), "auth"))
			return true;
	return false;
}

static bool read_field(char out[SIP_CHALLENGE_FIELD_SIZE], struct bytes pairs, const char *name)
{
	return bytes_to_string(out, SIP_CHALLENGE_FIELD_SIZE, sip_find_pair(pairs, ',', name)) &&
	       !strpbrk(out, "\"\\");
}

static bool read_challenge(struct sip_challenge *challenge, struct bytes value)
{
	if (!mime_equal(sip_cut(&value, ' '), "Digest"))
		return false;
	struct bytes qop = sip_find_pair(value, ',', "qop");
	*challenge = (struct sip_challenge){
		.algorithm = algorithm_named(sip_find_pair(value, ',', "algorithm")),
		.has_qop = qop.ptr,
		.stale = mime_equal(sip_find_pair(value, ',', "stale"), "true"),
	};
	return challenge->algorithm && (!qop.ptr || offers_auth(qop)) &&
	       read_field(challenge->realm, value, "realm") &&
	       read_field(challenge->nonce, value, "nonce") &&
	       read_field(challenge->opaque, value, "opaque") && *challenge->nonce;
}

bool sip_challenge_read(struct sip_challenge *challenge, const struct sip_message *response)
{
	const char *wanted = response->status == 407 ? "Proxy-Authenticate" : "WWW-Authenticate";
	struct bytes lines = response->headers, name, value;
	while (mime_next_header(&lines, &name, &value))
		if (mime_equal(name, wanted) && read_challenge(challenge, value))
			return true;
	*challenge = (struct sip_challenge){ 0 };
	return false;
}

/* Hashes the fields with colons between them. They end with NULL, and may include `out`. */
static void hash(char out[HASH_TEXT_SIZE], const struct sip_challenge *challenge,
		 const char *const *fields)
{
	struct buf text = { 0 };
	for (size_t i = 0; fields[i]; i++) {
		if (i)
			buf_add_u8(&text, ':');
		buf_add_string(&text, fields[i]);
	}
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned len = 0;
	EVP_Digest(text.ptr, text.len, digest, &len, challenge->algorithm->digest(), NULL);
	text.len = 0;
	hex_encode(&text, bytes_of(digest, len));
	bytes_to_string(out, HASH_TEXT_SIZE, buf_bytes(&text));
	buf_free(&text);
}

#define FIELDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

static void add_quoted(struct buf *out, const char *text)
{
	buf_add_u8(out, '"');
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			buf_add_u8(out, '\\');
		buf_add_u8(out, (uint8_t)*text);
	}
	buf_add_u8(out, '"');
}

void sip_challenge_answer(struct buf *out, struct sip_challenge *challenge,
			  const struct sip_credentials *credentials)
{
	const char *nonce = challenge->nonce, *cnonce = credentials->cnonce;
	char secret[HASH_TEXT_SIZE], request[HASH_TEXT_SIZE], response[HASH_TEXT_SIZE], count[9];
	snprintf(count, sizeof(count), "%08x", ++challenge->uses);
	hash(secret, challenge,
	     FIELDS(credentials->username, challenge->realm, credentials->password));
	if (challenge->algorithm->session)
		hash(secret, challenge, FIELDS(secret, nonce, cnonce));
	hash(request, challenge, FIELDS(credentials->method, credentials->uri));
	if (challenge->has_qop)
		hash(response, challenge, FIELDS(secret, nonce, count, cnonce, "auth", request));
	else
		hash(response, challenge, FIELDS(secret, nonce, request));

	buf_add_string(out, "Digest username=");
	add_quoted(out, credentials->username);
	buf_printf(out, ", realm=\"%s\", nonce=\"%s\", uri=\"%s\", response=\"%s\", algorithm=%s",
		   challenge->realm, nonce, credentials->uri, response, challenge->algorithm->name);
	if (challenge->has_qop || challenge->algorithm->session)
		buf_printf(out, ", cnonce=\"%s\"", cnonce);
	if (challenge->has_qop)
		buf_printf(out, ", qop=auth, nc=%s", count);
	if (*challenge->opaque)
		buf_printf(out, ", opaque=\"%s\"", challenge->opaque);
}
