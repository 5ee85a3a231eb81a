/*
 * The small parsers, one of which the first byte chooses: PROXY headers, addresses, URLs, numbers,
 * times, money, base64, hex dumps, percent-encoding and character sets.
 *
 * Fuzzed: gw/store/url.c
 */
#include <jansson.h>

#include "base/base64.h"
#include "base/charset.h"
#include "base/civil.h"
#include "base/decimal.h"
#include "base/escape.h"
#include "base/hex.h"
#include "base/hexdump.h"
#include "base/utf8.h"
#include "billing/money.h"
#include "gw/net/http_form.h"
#include "gw/net/proxy_header.h"
#include "gw/net/url.h"
#include "gw/store/url.h"
#include "protocols/xml/write.h"
#include "routing/ip.h"
#include "routing/number.h"
#include "tests/fuzz/fuzz.h"

/* A header is whole at its last byte, and no sooner. */
static bool proxy(struct buf *out, struct bytes input)
{
	struct address client = { 0 };
	int len = proxy_header_decode(&client, input);
	if (len <= 0)
		return false;
	require((size_t)len <= input.len && len <= PROXY_HEADER_MAX);
	require(!proxy_header_decode(&client, bytes_of(input.ptr, (size_t)len - 1)));
	buf_add(out, bytes_of(input.ptr, (size_t)len));
	return true;
}

static bool address(struct buf *out, struct bytes input)
{
	const char *text = fuzz_string(input);
	struct ip_network network;
	struct endpoint endpoint;
	struct address parsed;
	char written[ADDRESS_TEXT_SIZE];
	ip_network_parse(&network, text, NULL);
	ip_host_is_loopback(text);
	if (endpoint_parse(&endpoint, text, NULL) || !address_of_endpoint(&parsed, &endpoint))
		return false;
	buf_add_string(out, address_format(&parsed, written));
	return true;
}

static bool url(struct buf *out, struct bytes input)
{
	const char *text = fuzz_string(input);
	struct endpoint endpoint;
	struct store_url store;
	store_url_parse(&store, text, NULL);
	if (!url_endpoint(&endpoint, text, NULL))
		url_host_matches(&endpoint, text);
	return false;
}

static bool number(struct buf *out, struct bytes input)
{
	struct number parsed;
	number_check_sender(input, NULL);
	number_check_prefix(fuzz_string(input), NULL);
	if (number_parse(&parsed, input, false, "86", NULL))
		return false;
	require(number_is_numeric(bytes_of_string(parsed.digits)));
	buf_printf(out, "%s%s", parsed.international ? "+" : "", parsed.digits);
	return true;
}

static bool instant(struct buf *out, struct bytes input)
{
	const int64_t year_2_ms = INT64_C(-62104060800000), year_9999_ms = INT64_C(253370764800000);
	int64_t ms;
	char written[CIVIL_TEXT_SIZE];
	if (civil_parse(&ms, input, NULL) || ms < year_2_ms || ms > year_9999_ms)
		return false;
	buf_add_string(out, civil_format(written, ms, 8 * 3600));
	return true;
}

static bool money(struct buf *out, struct bytes input)
{
	int64_t amount;
	uint64_t whole;
	char written[MONEY_TEXT_SIZE];
	if (decimal_parse(&whole, input))
		require(whole == strtoull(fuzz_string(input), NULL, 10));
	if (money_parse(&amount, input, NULL))
		return false;
	buf_add_string(out, money_format(written, amount));
	return true;
}

static bool base64(struct buf *out, struct bytes input)
{
	struct buf *raw = fuzz_buf();
	if (base64_decode(raw, input))
		return false;
	base64_encode(out, buf_bytes(raw));
	return true;
}

static bool dump(struct buf *out, struct bytes input)
{
	struct buf *raw = fuzz_buf();
	hex_decode(fuzz_buf(), input, NULL);
	if (hexdump_decode(raw, input, NULL) || !raw->len)
		return false;
	hex_encode(out, buf_bytes(raw));
	return true;
}

static bool percent(struct buf *out, struct bytes input)
{
	uint8_t *raw = fuzz_writer(input.len).ptr;
	percent_encode(out, bytes_of(raw, form_decode(raw, input)));
	return true;
}

/* Text in the character set that a byte chooses, and each way of showing it. */
static bool text(struct buf *out, struct bytes input)
{
	const char *const names[] = { "utf-8", "GBK", "UTF-16", "ucs-2", "latin1", "Big5" };
	struct buf *utf8 = fuzz_buf(), *json = fuzz_buf(), *xml = fuzz_buf(), *line = fuzz_buf();
	const char *name = names[fuzz_choice(&input) % ARRAY_SIZE(names)];
	if (!charset_to_utf8(utf8, input, name, NULL))
		require(utf8_is_valid(buf_bytes(utf8)));
	escape_json(json, input);
	json_t *parsed = json_loads(buf_string(json), JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
	require(parsed);
	json_decref(parsed);
	xml_escape(xml, input);
	require(xml_can_hold(buf_bytes(xml)) && !strchr(buf_string(xml), '<'));
	escape_line(line, input);
	require(strcspn(buf_string(line), "\r\n\033") == line->len);
	return false;
}

#define SAMPLE(literal)                                                                            \
	{                                                                                          \
		(const uint8_t *)(literal), sizeof(literal) - 1                                    \
	}

static const struct {
	bool (*recode)(struct buf *out, struct bytes input);
	struct bytes samples[4];
} parsers[] = {
	{ proxy,
	  { SAMPLE("PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n"), SAMPLE("PROXY TCP6 ::1 ::2 1 2\r\n"),
	    SAMPLE("\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c\xc0\0\2\1\xc0\0\2\2\0\1\0\2") } },
	{ address, { SAMPLE("192.0.2.1:80"), SAMPLE("[2001:db8::1]:80"), SAMPLE("::1/64") } },
	{ url,
	  { SAMPLE("https://a:b@Example.com:8/c?d"), SAMPLE("redis://a:b%40@[::1]:1/2"),
	    SAMPLE("unix:///a.sock"), SAMPLE("rediss+sentinel://u:p@a,[::1]:5/m%20n/2") } },
	{ number, { SAMPLE("+86 (139) 0000-0001"), SAMPLE("13900000001"), SAMPLE("0086139*") } },
	{ instant, { SAMPLE("2026-12-21T13:50:02.123+08:00"), SAMPLE("2016-12-31 23:59:60Z") } },
	{ money, { SAMPLE("-1.5"), SAMPLE("9223372036854") } },
	{ base64, { SAMPLE("aGVs\r\nbG8=") } },
	{ dump,
	  { SAMPLE("0x01, \\x02:03 # a"), SAMPLE("00000000: 0102 0304  ....\n"),
	    SAMPLE("000000  01 02  |..|\n*\n000010  03\n000011\n"),
	    SAMPLE("\t0x0000:  4500 0014\n") } },
	{ percent, { SAMPLE("a+%41%zz%") } },
	{ text, { SAMPLE("\0a水<\""), SAMPLE("\1\xc4\xe3"), SAMPLE("\2\xff\xfe\x3d\xd8\0\xde") } },
};

static void run(struct bytes input)
{
	size_t parser = fuzz_choice(&input) % ARRAY_SIZE(parsers);
	fuzz_round_trip(parsers[parser].recode, input);
}

static void seed(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(parsers); i++) {
		for (const struct bytes *sample = parsers[i].samples;
		     sample < parsers[i].samples + ARRAY_SIZE(parsers[i].samples) && sample->len;
		     sample++) {
			struct buf *ours = fuzz_buf();
			fuzz_seed_as((uint8_t)i, *sample);
			if (parsers[i].recode(ours, *sample))
				fuzz_seed_as((uint8_t)i, buf_bytes(ours));
		}
	}
}

FUZZ_TARGET(values, run, seed, .max_len = 512)
