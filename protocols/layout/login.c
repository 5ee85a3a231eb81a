/* Login digests. MD5 is what the standards ask for; it guards nothing else here. */
#include "protocols/layout/login.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdlib.h>

#include "base/buf.h"

/* Hashes and releases input, which holds a secret. */
static void md5_take(uint8_t out[LOGIN_DIGEST_SIZE], struct buf *input)
{
	/* Without MD5, as under a FIPS policy, no digest may be predictable. */
	if (!EVP_Digest(input->ptr, input->len, out, NULL, EVP_md5(), NULL))
		arc4random_buf(out, LOGIN_DIGEST_SIZE);
	OPENSSL_cleanse(input->ptr, input->len);
	buf_free(input);
}

void login_digest(uint8_t out[LOGIN_DIGEST_SIZE], const struct login_form *form, struct bytes name,
		  bool padded, const char *secret, uint32_t timestamp)
{
	struct buf input = { 0 };
	size_t end = (padded ? MAX(name.len, form->name_width) : name.len) + form->zeros;
	buf_add(&input, name);
	while (input.len < end)
		buf_add_u8(&input, 0);
	buf_printf(&input, "%s%010u", secret, timestamp);
	md5_take(out, &input);
}

uint32_t login_timestamp(const struct tm *local)
{
	uint32_t day = (uint32_t)((local->tm_mon + 1) * 100 + local->tm_mday);
	return day * 1000000 +
	       (uint32_t)(local->tm_hour * 10000 + local->tm_min * 100 + local->tm_sec);
}

static struct tm timestamp_fields(uint32_t timestamp, int tm_year)
{
	return (struct tm){
		.tm_year = tm_year,
		.tm_mon = (int)(timestamp / 100000000) - 1,
		.tm_mday = (int)(timestamp / 1000000 % 100),
		.tm_hour = (int)(timestamp / 10000 % 100),
		.tm_min = (int)(timestamp / 100 % 100),
		.tm_sec = (int)(timestamp % 100),
	};
}

static uint32_t timestamp_add(uint32_t timestamp, int seconds)
{
	enum {
		A_LEAP_YEAR = 100
	};
	struct tm fields = timestamp_fields(timestamp, A_LEAP_YEAR);
	fields.tm_sec += seconds;
	timegm(&fields);
	return login_timestamp(&fields);
}

bool login_verify(struct bytes digest, const struct login_form *form, struct bytes name,
		  const char *secret, uint32_t timestamp)
{
	if (digest.len != LOGIN_DIGEST_SIZE)
		return false;
	uint32_t times[] = { timestamp, timestamp_add(timestamp, -1), timestamp_add(timestamp, 1) };
	bool match = false;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(times); i++) {
		uint8_t expected[LOGIN_DIGEST_SIZE];
		login_digest(expected, form, name, i % 2, secret, times[i / 2]);
		match |= !CRYPTO_memcmp(expected, digest.ptr, sizeof(expected));
	}
	return match;
}

void login_answer_digest(uint8_t out[LOGIN_DIGEST_SIZE], uint32_t status, size_t status_width,
			 struct bytes client_digest, const char *secret)
{
	struct buf input = { 0 };
	struct writer w = writer_of(buf_reserve(&input, status_width), status_width);
	write_uint(&w, status, status_width);
	input.len = w.len;
	buf_add(&input, client_digest);
	buf_add_string(&input, secret);
	md5_take(out, &input);
}

int64_t login_timestamp_distance(uint32_t timestamp, const struct tm *now)
{
	struct tm copy = *now;
	int64_t now_s = timegm(&copy), nearest = -1;
	for (int year = now->tm_year - 1; year <= now->tm_year + 1; year++) {
		struct tm fields = timestamp_fields(timestamp, year);
		int64_t distance = llabs(timegm(&fields) - now_s);
		bool exists = login_timestamp(&fields) == timestamp;
		if (exists && (nearest < 0 || distance < nearest))
			nearest = distance;
	}
	return nearest;
}
