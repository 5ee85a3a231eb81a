/* Cell broadcast pages of text and of pushes, and the text forms of places. */
#include "protocols/cbs/explain.h"
#include "protocols/cbs/ident.h"
#include "protocols/cbs/place.h"
#include "protocols/cbs/push.h"
#include "tests/fuzz/fuzz.h"

enum {
	PAGES,
	PLAIN_TEXT,
	PUSH_WHOLE,
	PUSH_PER_PAGE,
	PLACES,
	CHOICES
};

/* Paging may change line ends, and a page's padding hides a last CR. After that it is stable. */
static bool repage_text(struct buf *out, struct bytes text)
{
	struct cbs_content content;
	char language[CBS_LANGUAGE_SIZE];
	if (cbs_text_encode(&content, text, "", NULL))
		return false;
	require(content.page_count >= 1 && content.page_count <= CBS_PAGES_MAX);
	require(!cbs_text_decode(out, language, &content));
	return true;
}

static void check_push(struct bytes data, enum cbs_layout layout)
{
	struct cbs_content content;
	struct buf *back = fuzz_buf();
	uint8_t type;
	if (cbs_push_encode(&content, 0x2e, data, layout, 1, NULL))
		return;
	require(!cbs_push_decode(back, &type, &content));
	require(type == 0x2e && bytes_equal(buf_bytes(back), data));
}

static bool recode_place(struct buf *out, struct bytes stored)
{
	struct place place = { 0 };
	struct reader r = reader_of(stored);
	place_decode(&place, &r);
	require(!r.failed && !r.left);
	place_encode(out, &place);
	place_free(&place);
	return true;
}

static void check_places(struct bytes lines)
{
	struct place place = { 0 };
	struct buf *stored = fuzz_buf();
	char language[CBS_LANGUAGE_SIZE];
	while (lines.len) {
		const char *line = fuzz_string(bytes_cut(&lines, '\n'));
		place_parse_cell(&place, line, NULL);
		place_parse_polygon(&place, line, NULL);
		place_parse_circle(&place, line, NULL);
		cbs_language_parse(language, line, NULL);
		if (!cbs_id_pattern_check(line, NULL))
			cbs_id_pattern_matches(line, CBS_ID_NATIONAL);
	}
	place_tidy(&place);
	place_encode(stored, &place);
	fuzz_round_trip(recode_place, buf_bytes(stored));
	place_free(&place);
}

static void run(struct bytes input)
{
	unsigned choice = fuzz_choice(&input) % CHOICES;
	if (choice == PAGES)
		fuzz_explain(cbs_explain, input);
	else if (choice == PLAIN_TEXT)
		fuzz_round_trip(repage_text, input);
	else if (choice == PLACES)
		check_places(input);
	else
		check_push(input, choice == PUSH_WHOLE ? CBS_LAYOUT_WHOLE : CBS_LAYOUT_PER_PAGE);
}

static void seed_pages(const struct cbs_content *content)
{
	struct writer w = fuzz_writer(CBS_PAGES_MAX * CBS_PAGE_SIZE);
	for (size_t i = 0; i < content->page_count; i++) {
		write_u16(&w, cbs_serial(1, 0, NULL));
		write_u16(&w, CBS_ID_NATIONAL);
		write_u8(&w, content->dcs);
		write_u8(&w, cbs_page_parameter(i, content->page_count));
		write_bytes(&w, bytes_of(content->pages[i].content, CBS_CONTENT_SIZE));
	}
	fuzz_seed_as(PAGES, writer_bytes(&w));
}

static void seed(void)
{
	const char *const texts[] = { "Flood {warning}.\r\nGo uphill. ", "洪水警报。" };
	struct cbs_content content;
	for (unsigned i = 0; i < ARRAY_SIZE(texts); i++) {
		struct buf *text = fuzz_buf();
		while (text->len < 150)
			buf_add_string(text, texts[i]);
		fuzz_seed_as(PLAIN_TEXT, buf_bytes(text));
		fuzz_seed_as((uint8_t)(PUSH_WHOLE + i), buf_bytes(text));
		require(!cbs_text_encode(&content, buf_bytes(text), i ? "zh" : "en", NULL));
		seed_pages(&content);
		require(!cbs_push_encode(&content, 0x2e, buf_bytes(text), i, 1, NULL));
		seed_pages(&content);
	}
	fuzz_seed_as(PLACES, TEXT("460-00-4660-22136\n460-001-4661\n39.9,116.3 2.5\n"
				  "39,116 40,116 40,-117.5 39,116\n40960-40969\nzh-TW"));
}

FUZZ_TARGET(cbs, run, seed)
