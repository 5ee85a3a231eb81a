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

uint32_t login_timestamp(const struct civil *local)
{
	return (uint32_t)(local->month * 100 + local->day) * 1000000 +
	       (uint32_t)(local->hour * 10000 + local->minute * 100 + local->second);
}

static bool timestamp_to_ms(int64_t *ms, uint32_t timestamp, int year)
{
	struct civil time = {
		.year = year,
		.month = (int)(timestamp / 100000000),
		.day = (int)(timestamp / 1000000 % 100),
		.hour = (int)(timestamp / 10000 % 100),
		.minute = (int)(timestamp / 100 % 100),
		.second = (int)(timestamp % 100),
	};
	if (!civil_valid(&time))
		return false;
	*ms = civil_to_ms(&time, 0);
	return true;
}

/* Some clients send a number that is no time; it stays as it is. */
static uint32_t timestamp_add(uint32_t timestamp, int64_t step_ms)
{
	enum {
		A_LEAP_YEAR = 2000
	};
	int64_t ms;
	if (!timestamp_to_ms(&ms, timestamp, A_LEAP_YEAR))
		return timestamp;
	struct civil time = civil_from_ms(ms + step_ms, 0);
	return login_timestamp(&time);
}

bool login_verify(struct bytes digest, const struct login_form *form, struct bytes name,
		  const char *secret, uint32_t timestamp)
{
	if (digest.len != LOGIN_DIGEST_SIZE)
		return false;
	uint32_t times[] = { timestamp, timestamp_add(timestamp, -1000),
			     timestamp_add(timestamp, 1000) };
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
	buf_add_uint(&input, status, status_width);
	buf_add(&input, client_digest);
	buf_add_string(&input, secret);
	md5_take(out, &input);
}

int64_t login_timestamp_distance(uint32_t timestamp, const struct civil *now)
{
	int64_t now_ms = civil_to_ms(now, 0), nearest = -1, ms;
	for (int year = now->year - 1; year <= now->year + 1; year++) {
		if (!timestamp_to_ms(&ms, timestamp, year))
			continue;
		int64_t distance = llabs(ms - now_ms) / 1000;
		if (nearest < 0 || distance < nearest)
			nearest = distance;
	}
	return nearest;
}
