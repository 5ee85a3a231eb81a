/* FLUTE's blocks, packets, FDT and repair queries. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "base/hex.h"
#include "protocols/flute/fdt.h"
#include "protocols/flute/packet.h"
#include "protocols/flute/repair.h"

static struct flute_blocks blocks_of(uint64_t length, uint32_t symbol_bytes, uint32_t max_symbols)
{
	struct flute_blocks blocks;
	assert_true(flute_blocks_init(&blocks, length, symbol_bytes, max_symbols));
	return blocks;
}

static void test_blocks_are_evened_out(void **state)
{
	struct flute_blocks small = blocks_of(10000, 1400, 3), large = blocks_of(1000000, 1400, 64);

	for (unsigned sbn = 0; sbn < 4; sbn++)
		assert_int_equal(flute_block_symbols(&small, sbn), ((int[]){ 3, 3, 2, 0 })[sbn]);
	assert_int_equal(flute_span_bytes(&small, 7, 1), 200);
	for (unsigned sbn = 0; sbn < 13; sbn++)
		assert_int_equal(flute_block_symbols(&large, sbn), sbn < 7    ? 60
								   : sbn < 12 ? 59
									      : 0);
	assert_int_equal(blocks_of(0, 1400, 64).blocks, 0);
}

static void test_every_symbol_has_the_next_place(void **state)
{
	for (uint32_t symbols = 1; symbols < 200; symbols++) {
		for (uint32_t limit = 1; limit < 20; limit++) {
			struct flute_blocks blocks = blocks_of(symbols * 10 - 3, 10, limit);
			uint32_t sbn = 0, esi = 0;
			for (uint32_t symbol = 0; symbol < symbols; symbol++) {
				struct flute_place place = flute_place_of(&blocks, symbol);
				assert_true(place.sbn == sbn && place.esi == esi && esi < limit);
				esi = (esi + 1) % flute_block_symbols(&blocks, sbn);
				sbn += !esi;
			}
			assert_true(sbn == blocks.blocks && !esi);
		}
	}
}

static void test_blocks_grow_until_they_can_be_numbered(void **state)
{
	struct flute_blocks blocks;

	assert_false(flute_blocks_init(&blocks, 64 << 20, 256, 1));
	assert_int_equal(flute_block_limit(64 << 20, 256, 1), 4);
	assert_int_equal(blocks_of(64 << 20, 256, 4).blocks, 65536);
}

static void check_header(const struct flute_packet *packet, const char *hex)
{
	uint8_t space[FLUTE_HEADER_MAX];
	struct writer w = writer_of(space, sizeof(space));
	struct buf expected = { 0 };
	struct flute_packet read;
	assert_int_equal(hex_decode(&expected, bytes_of_string(hex), NULL), 0);

	flute_header_encode(&w, packet);
	assert_true(bytes_equal(writer_bytes(&w), buf_bytes(&expected)));
	assert_int_equal(flute_packet_decode(&read, buf_bytes(&expected), NULL), 0);
	assert_true(read.toi == packet->toi && read.close_object == packet->close_object &&
		    read.transfer_length == packet->transfer_length &&
		    read.place.sbn == packet->place.sbn && read.place.esi == packet->place.esi);
	/* A packet may end after its LCT header, and nowhere else. */
	for (size_t len = 0; len < expected.len; len++)
		assert_int_equal(flute_packet_decode(&read, bytes_of(expected.ptr, len), NULL),
				 len == expected.len - 4 ? 0 : -EBADMSG);
	buf_free(&expected);
}

static void test_headers_are_those_of_the_3gpp_profile(void **state)
{
	check_header(&(struct flute_packet){ .tsi = 1,
					     .flute_version = 1,
					     .fdt_instance = 1,
					     .transfer_length = 397,
					     .symbol_bytes = 1400,
					     .max_block_symbols = 3 },
		     "10100800 00000000 0001 0000 C0100001 4004 00000000018D 0000 0578 00000003 "
		     "0000 0000");
	check_header(&(struct flute_packet){ 1, 1, .close_object = true, .place = { 2, 1 } },
		     "10110300 00000000 0001 0001 0002 0001");
}

static void keep_file(void *out, const struct flute_file *file)
{
	*(struct flute_file *)out = *file;
}

static void test_a_file_takes_the_defaults_of_its_fdt(void **state)
{
	struct flute_file file = { 0 };
	const char *fdt = "<FDT-Instance Expires='1' FEC-OTI-Maximum-Source-Block-Length='3' "
			  "FEC-OTI-Encoding-Symbol-Length='1400'><File TOI='7' "
			  "Content-Location='a' Content-Length='10000'/></FDT-Instance>";

	assert_int_equal(flute_fdt_read(bytes_of_string(fdt), keep_file, &file, NULL), 0);
	assert_true(file.toi == 7 && file.transfer_length == 10000 && file.symbol_bytes == 1400 &&
		    file.max_block_symbols == 3);
}

static void test_expires_is_in_ntp_seconds_and_wraps_in_2036(void **state)
{
	struct buf text = { 0 };

	flute_fdt_open(&text, 1, INT64_C(1891011200000));
	flute_fdt_open(&text, 2, INT64_C(2085978497000));
	assert_non_null(strstr(buf_string(&text), "2005:FLUTE:FDT\" Expires=\"4100000000\""));
	assert_non_null(strstr(buf_string(&text), "ns:fdt\" Expires=\"1\""));
	buf_free(&text);
}

static void test_repair_ranges_are_sorted_and_merged(void **state)
{
	static const struct {
		const char *query;
		int err;
		const char *spans;
	} cases[] = {
		{ "fileURI=a", 0, "" },
		{ "fileURI=a&SBN=7", 0, "420+59 " },
		{ "SBN=1-2&sbn=0;esi=59", 0, "59+121 " },
		{ "SBN=0;ESI=20-22,12+8,3,3", 0, "3+1 12+11 " },
		{ "SBN=11%3BESI%3D58", 0, "714+1 " },
		{ "SBN=12", -ERANGE, NULL },
		{ "SBN=3-2", -ERANGE, NULL },
		{ "SBN=11;ESI=59", -ERANGE, NULL },
		{ "SBN=0;ESI=59+2", -ERANGE, NULL },
		{ "SBN=0;ESI=1+0", -ERANGE, NULL },
		{ "SBN=0;ESI=1+18446744073709551615", -ERANGE, NULL },
		{ "SBN=", -EBADMSG, NULL },
		{ "SBN=0;ESI=", -EBADMSG, NULL },
		{ "SBN=0;ESI=1,", -EBADMSG, NULL },
		{ "SBN=0-1;ESI=1", -EBADMSG, NULL },
	};
	struct flute_blocks blocks = blocks_of(1000000, 1400, 64);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct flute_spans spans = { 0 };
		struct buf text = { 0 };
		int err =
			flute_repair_spans(&spans, bytes_of_string(cases[i].query), &blocks, NULL);
		assert_int_equal(err, cases[i].err);
		for (size_t j = 0; j < spans.count; j++)
			buf_printf(&text, "%u+%u ", spans.items[j].first, spans.items[j].count);
		if (!err)
			assert_string_equal(buf_string(&text), cases[i].spans);
		buf_free(&text);
		free(spans.items);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_blocks_are_evened_out),
		cmocka_unit_test(test_every_symbol_has_the_next_place),
		cmocka_unit_test(test_blocks_grow_until_they_can_be_numbered),
		cmocka_unit_test(test_headers_are_those_of_the_3gpp_profile),
		cmocka_unit_test(test_a_file_takes_the_defaults_of_its_fdt),
		cmocka_unit_test(test_expires_is_in_ntp_seconds_and_wraps_in_2036),
		cmocka_unit_test(test_repair_ranges_are_sorted_and_merged),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
