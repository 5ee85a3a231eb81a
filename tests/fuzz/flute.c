/*
 * FLUTE packets with their FDT, the queries of repair requests, reception reports, and the headers
 * that name a file.
 * Fuzzed: gw/channel/label.c
 */
#include "gw/channel/label.h"
#include "protocols/flute/explain.h"
#include "protocols/flute/packet.h"
#include "protocols/flute/repair.h"
#include "protocols/flute/report.h"
#include "tests/fuzz/fuzz.h"

enum {
	PACKET,
	REPAIR,
	REPORT,
	HEADERS,
	CHOICES,
};

static bool recode(struct buf *out, struct bytes input)
{
	struct flute_packet packet;
	struct writer w = fuzz_writer(FLUTE_HEADER_MAX);
	if (flute_packet_decode(&packet, input, NULL))
		return false;
	flute_header_encode(&w, &packet);
	require(!w.failed);
	buf_add(out, writer_bytes(&w));
	buf_add(out, packet.symbols);
	return true;
}

static void check_spans(const struct flute_spans *spans, const struct flute_blocks *blocks)
{
	uint32_t end = 0;
	for (size_t i = 0; i < spans->count; i++) {
		struct flute_span span = spans->items[i];
		require(span.count && (!i || span.first > end));
		end = span.first + span.count;
		require(end <= blocks->symbols);
		while (span.count) {
			struct flute_span group = flute_next_group(&span, blocks);
			struct flute_place place = flute_place_of(blocks, group.first);
			require(group.count &&
				place.esi + group.count <= flute_block_symbols(blocks, place.sbn));
		}
	}
}

static void run_repair(struct bytes query)
{
	struct flute_blocks blocks;
	struct flute_spans spans = { 0 };
	require(flute_blocks_init(&blocks, 1000000, 1400, 64));
	fuzz_touch(flute_repair_parameter(query, "fileURI"));
	if (!flute_repair_spans(&spans, query, &blocks, NULL))
		check_spans(&spans, &blocks);
	free(spans.items);
}

static void on_reception(void *arg, const struct flute_reception *reception)
{
	fuzz_touch(bytes_of_string(reception->location));
	if (reception->client)
		fuzz_touch(bytes_of_string(reception->client));
}

static void on_file(void *location, const struct flute_file *file)
{
	require(!strcmp(file->location, location));
}

/* Whatever the headers say, the file lies below its channel, and its FDT can be read. */
static void run_headers(struct bytes input)
{
	static const struct channel_conf channel = { .base_uri = "http://p.example/maps",
						     .application_id = "wml.ua" };
	struct publication_source source = { .content_type = bytes_cut(&input, '\n') };
	struct transfer transfer = { .progress.toi = 1 };
	source.headers = input;
	if (label_file(&transfer, fuzz_buf(), &channel, &source, &(struct why){ 0 }))
		return;
	require(!strncmp(transfer.location, "http://p.example/maps/", 22));
	require(!strstr(transfer.location, "/../"));
	struct buf *fdt = fuzz_buf();
	struct flute_file file = transfer_fdt_file(&transfer);
	flute_fdt_open(fdt, 1, FUZZ_NOW_MS);
	flute_fdt_add(fdt, &file);
	flute_fdt_close(fdt);
	require(!flute_fdt_read(buf_bytes(fdt), on_file, transfer.location, NULL));
}

static void run(struct bytes input)
{
	unsigned choice = fuzz_choice(&input) % CHOICES;
	if (choice == PACKET) {
		fuzz_explain(flute_explain, input);
		fuzz_round_trip(recode, input);
	} else if (choice == REPAIR) {
		run_repair(input);
	} else if (choice == REPORT) {
		struct bytes type = bytes_cut(&input, '\n');
		flute_report_read(type, input, on_reception, NULL, &(struct why){ 0 });
	} else {
		run_headers(input);
	}
}

static void seed_packet(const struct flute_packet *packet)
{
	struct writer w = fuzz_writer(FLUTE_HEADER_MAX + packet->symbols.len);
	flute_header_encode(&w, packet);
	write_bytes(&w, packet->symbols);
	fuzz_seed_as(PACKET, writer_bytes(&w));
}

static void seed(void)
{
	struct buf *fdt = fuzz_buf(), *report = fuzz_buf();
	flute_fdt_open(fdt, 1, FUZZ_NOW_MS);
	flute_fdt_add(fdt, &(struct flute_file){ 1, "http://p.example/a", "text/plain", "gzip",
						 "AA==", 10000, 900, 1400, 3 });
	flute_fdt_close(fdt);
	seed_packet(&(struct flute_packet){ .tsi = 1,
					    .flute_version = 1,
					    .transfer_length = fdt->len,
					    .symbol_bytes = 1400,
					    .max_block_symbols = 3,
					    .symbols = buf_bytes(fdt) });
	seed_packet(&(struct flute_packet){ 1, 1, .close_object = true, .symbols = TEXT("data") });
	fuzz_seed_as(REPAIR, TEXT("fileURI=http://p.example/a&SBN=5-9&SBN=1;ESI=2,4-6,12+8"));
	fuzz_seed_as(REPAIR, TEXT("fileURI=a&Content-MD5=AA%3D%3D&SBN=11%3BESI%3D58"));
	buf_add_string(report, "multipart/mixed; boundary=b\n--b\r\n\r\n");
	flute_report_write(report, &(struct flute_reception){ "1", "http://p.example/a", "AA==" });
	buf_add_string(report, "\r\n--b--\r\n");
	fuzz_seed_as(REPORT, buf_bytes(report));
	fuzz_seed_as(REPORT, TEXT("\n<receptionReport><receptionAcknowledgement><fileURI>a"
				  "</fileURI></receptionAcknowledgement></receptionReport>"));
	fuzz_seed_as(HEADERS, TEXT("image/png\nContent-Location: http://p.example/maps/a/%2e.b\r\n"
				   "X-Wap-Application-Id: 2\r\nX-Other: a\r\n b\r\n"));
	fuzz_seed_as(HEADERS,
		     TEXT("text/plain; a=b\nContent-Disposition: x; filename=\"a b\"\r\n"));
}

FUZZ_TARGET(flute, run, seed, .max_len = 1024)
