/*
 * Files that people save, in any encoding: cells, prefixes, numbers, words and a GNS's routes.
 *
 * Fuzzed: mgmt/sim/gns_routes.c
 */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/textfile.h"
#include "base/utf8.h"
#include "mgmt/sim/gns_routes.h"
#include "protocols/sheet.h"
#include "protocols/sms/content.h"
#include "routing/blocklist.h"
#include "routing/cell_table.h"
#include "routing/route.h"
#include "routing/route_prefixes.h"
#include "tests/fuzz/fuzz.h"

static const char *as_file(struct bytes content)
{
	static char path[32];
	static int fd;
	if (!*path) {
		fd = memfd_create("table", 0);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	require(!ftruncate(fd, 0) && pwrite(fd, content.ptr, content.len, 0) >= 0);
	return path;
}

static void read_cells(struct bytes input, struct why *why)
{
	struct buf *text = fuzz_buf();
	struct sites sites;
	if (textfile_decode(text, input, why) < 0)
		return;
	require(utf8_is_valid(buf_bytes(text)));
	require(strcspn(buf_string(text), "\r") == text->len);
	if (!cell_table_parse(&sites, buf_bytes(text), why))
		free(sites.items);
}

static void read_prefixes(struct bytes input, struct why *why)
{
	static const struct route_conf routes[] = { { .name = "a" }, { .name = "b" } };
	struct sheet sheet = { 0 };
	struct route_prefixes table = { 0 };
	size_t row;
	if (!sheet_read(&sheet, as_file(input), SIZE_MAX / 2, why))
		route_prefixes_read(&table, &sheet, routes, ARRAY_SIZE(routes), &row, why);
	route_prefixes_free(&table);
	sheet_free(&sheet);
}

static void read_numbers(struct bytes input, struct why *why)
{
	struct blocklist list = { 0 };
	blocklist_read_numbers(&list, as_file(input), "86", why);
	blocklist_free(&list);
}

static void read_words(struct bytes input, struct why *why)
{
	struct blocklist list = { 0 };
	if (!blocklist_read_words(&list, as_file(input), why))
		blocklist_find_word(&list, input);
	blocklist_free(&list);

	const char *word = fuzz_string(input);
	list = (struct blocklist){ 0 };
	if (!blocklist_check_word(word, why) && !blocklist_add_word(&list, word, why))
		require(blocklist_find_word(&list, bytes_of_string(word)));
	blocklist_free(&list);
}

static void read_gns_routes(struct bytes input, struct why *why)
{
	struct gns_routes routes = { 0 }, former = { 0 };
	unsigned line;
	if (!gns_routes_parse(&routes, &former, fuzz_string(input), "20261221000000", &line, why))
		gns_table_find(&routes.tables[GNS_MT], "13900000001");
	gns_routes_free(&routes);
}

static const struct {
	void (*read)(struct bytes input, struct why *why);
	const char *sample;
} kinds[] = {
	{ read_cells, "mcc;mnc;lac;ci;lat;lon\r\n460;00;1;2;\"39,9\";116,3\r\n" },
	{ read_cells, "LTE,460,0,1,2,0,116.3,39.9,1000,1,1,0,0,0\n" },
	{ read_prefixes, "route,prefix\nb,+86139*\n\"a\",１３８\n" },
	{ read_numbers, "姓名\t手机\n张\t139 0000 0001\n李\t=\"+8613900000002\"\n王\t1.39E+10\n" },
	{ read_words, "word\nCasino night\n赌博，彩票\n" },
	{ read_gns_routes, "# a\nmt 139-1399 002002 127.0.0.1:7890\nmo 1069 002002 127.0.0.1:1\n" },
};

static void run(struct bytes input)
{
	struct why why;
	size_t kind = fuzz_choice(&input) % ARRAY_SIZE(kinds);
	kinds[kind].read(input, &why);
}

static void seed(void)
{
	const enum sms_coding codings[] = { SMS_UTF8, SMS_GBK, SMS_UCS2 };
	for (size_t i = 0; i < ARRAY_SIZE(kinds) * ARRAY_SIZE(codings); i++) {
		size_t kind = i / ARRAY_SIZE(codings);
		struct buf *out = fuzz_buf();
		struct sms_content text = sms_utf8(bytes_of_string(kinds[kind].sample));
		require(!sms_convert(out, codings[i % ARRAY_SIZE(codings)], &text, NULL));
		fuzz_seed_as((uint8_t)kind, buf_bytes(out));
	}
}

FUZZ_TARGET(tables, run, seed, .max_len = 1024)
