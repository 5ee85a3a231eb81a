/*
 * Stored records, of the kind that the first byte chooses. A damaged one is refused, or else is
 * safe to use and to store again.
 *
 * Fuzzed: gw/core/record.c gw/core/message.c gw/core/outcome.c gw/push/record.c gw/store/cdr.c
 * Fuzzed: gw/broadcast/record.c gw/broadcast/version.c gw/broadcast/delivery.c
 * Fuzzed: gw/sp/http/extra.c gw/sp/smpp/origin.c gw/store/pack.c gw/store/compressed.c
 */
#include "billing/totals.h"
#include "gw/broadcast/record.h"
#include "gw/core/internal.h"
#include "gw/push/record.h"
#include "gw/sp/http/extra.h"
#include "gw/sp/smpp/origin.h"
#include "gw/store/cdr.h"
#include "gw/store/pack.h"
#include "tests/fuzz/fuzz.h"

static struct account account = { .name = "901234" };
static struct trunk trunk = { .name = "smsc1" };

FUZZ_STAND_IN(core_account_named);
FUZZ_STAND_IN(core_trunk_named);
FUZZ_STAND_IN(core_route_name);

struct account *stand_in_core_account_named(struct core *core, struct bytes name)
{
	return &account;
}

struct trunk *stand_in_core_trunk_named(struct core *core, struct bytes name)
{
	return &trunk;
}

const char *stand_in_core_route_name(struct core *core, struct bytes name)
{
	return name.len ? "default" : NULL;
}

static bool recode_message(struct buf *out, struct bytes input)
{
	struct reader r = reader_of(input);
	struct item *item = message_decode(NULL, 1, &r);
	if (!item)
		return false;
	char error[OUTCOME_ERROR_SIZE];
	struct message *message = message_of(item);
	message_status_name(message, FUZZ_NOW_MS);
	outcome_error(error, &message->outcome);
	outcome_stat(&message->outcome);
	message_encode(item, out);
	message_free(message);
	return true;
}

static bool recode_broadcast(struct buf *out, struct bytes input)
{
	struct reader r = reader_of(input);
	struct item *item = broadcast_decode(NULL, BROADCAST_RECORD_VERSION, &r);
	if (!item)
		return false;
	const struct version *version = broadcast_latest(broadcast_of(item));
	char text[CELL_TEXT_SIZE];
	fuzz_touch(bytes_of_string(version_destination(version, text)));
	cbs_text_decode(fuzz_buf(), text, &version->messages[0].content);
	broadcast_encode(item, out);
	broadcast_free(item);
	return true;
}

static bool recode_push(struct buf *out, struct bytes input)
{
	struct push_record record = { 0 };
	bool valid = !push_record_decode(&record, input, NULL);
	if (valid)
		push_record_encode(out, &record);
	push_record_free(&record);
	return valid;
}

static bool recode_cdr(struct buf *out, struct bytes input)
{
	struct reader r = reader_of(input);
	struct cdr cdr;
	if (cdr_decode(&cdr, &r, NULL))
		return false;
	cdr_write_json(fuzz_buf(), &cdr);
	cdr_write_csv(fuzz_buf(), &cdr);
	cdr_encode(out, &cdr);
	return true;
}

static bool recode_total(struct buf *out, struct bytes input)
{
	struct total_key key;
	enum measure measure;
	if (!total_field_decode(&key, &measure, input))
		return false;
	total_field_encode(out, &key, measure);
	return true;
}

static bool recode_cursor(struct buf *out, struct bytes input)
{
	struct cdr_cursor cursor;
	if (!cdr_cursor_parse(&cursor, fuzz_string(input)))
		return false;
	cdr_cursor_format(out, &cursor);
	return true;
}

static bool recode_extra(struct buf *out, struct bytes input)
{
	struct http_extra extra;
	struct origin origin;
	origin_decode(&origin, input);
	for (struct reader r = reader_of(origin.members); origin_next_member(&r, "");)
		;
	if (http_extra_decode(&extra, input))
		return false;
	http_extra_encode(out, &extra);
	return true;
}

static void encode_body(const struct item *item, struct buf *out)
{
	buf_add(out, TEXT("a body, a body, a body"));
}

/* Of the members of a pack whose first id is 0. Bodies are not recoded. */
static void encode_pack(struct buf *out, const struct pack_content *content)
{
	static const struct item_type type = { .code = ITEM_MESSAGE, .encode = encode_body };
	struct item items[PACK_BLOCK];
	struct pack_draft draft = { 0 };
	for (size_t i = 0; i < content->count; i++) {
		items[i] = (struct item){ .id = content->members[i].id, .type = &type };
		require(pack_draft_add(&draft, &items[i]));
	}
	pack_encode(out, &draft, "queue", content->count % 2);
	buf_free(&draft.bodies);
}

static bool recode_pack(struct buf *out, struct bytes input)
{
	struct pack_content content;
	bool valid = !pack_decode(&content, TEXT("\0\0\0\0\0\0\0\0+"), input);
	for (size_t i = 0; i < content.count; i++)
		fuzz_touch(content.members[i].body);
	if (valid)
		encode_pack(out, &content);
	pack_content_free(&content);
	return valid;
}

static void sample_pack(struct buf *out)
{
	encode_pack(out, &(struct pack_content){ .count = 3, .members = { { 0 }, { 1 }, { 31 } } });
}

static void sample_message(struct buf *out)
{
	struct message *message = message_new(&account);
	message->trunk = &trunk;
	message->accepted_ms = FUZZ_NOW_MS;
	message->expires_ms = FUZZ_NOW_MS + 1000;
	message->content = sms_utf8(TEXT("hello"));
	strcpy(message->to, "8613900000001");
	message_set_parts(message, 2);
	message_encode(&message->item, out);
	message_free(message);
}

static void sample_broadcast(struct buf *out)
{
	struct version *version = xcalloc(1, sizeof(*version));
	version->schedule.repeat_seconds = 60;
	version->message_count = 1;
	require(!cbs_text_encode(&version->messages[0].content, TEXT("Flood"), "en", NULL));
	require(!place_parse_cell(&version->asked, "460-00-1-2", NULL));
	require(!place_parse_polygon(&version->asked, "39,116 40,116 40,117", NULL));
	require(!place_parse_circle(&version->asked, "39.9,116.3 2.5", NULL));
	struct delivery delivery = { .link = "cbc1", .copy_count = 1 };
	struct broadcast broadcast = { .current = version,
				       .deliveries = &delivery,
				       .delivery_count = 1 };
	broadcast_encode(&broadcast.item, out);
	version_free(version);
}

static void sample_push(struct buf *out)
{
	struct push_record record = { 0 };
	push_record_add_target(
		&record,
		&(struct push_target){ .kind = TARGET_GROUP, .address = "a", .name = "team" });
	push_record_add_copy(&record, "+8613900000001")->id = 7;
	push_record_encode(out, &record);
	push_record_free(&record);
}

static struct cdr a_cdr(void)
{
	return (struct cdr){ .id = 7,
			     .parts = 1,
			     .submitted_ms = FUZZ_NOW_MS,
			     .finished_ms = FUZZ_NOW_MS,
			     .amount = 50000,
			     .account = TEXT("901234"),
			     .to = TEXT("=1") };
}

static void sample_cdr(struct buf *out)
{
	struct cdr cdr = a_cdr();
	cdr_encode(out, &cdr);
}

static void sample_total(struct buf *out)
{
	struct cdr cdr = a_cdr();
	struct total_key key;
	total_key_of(&key, &cdr);
	total_field_encode(out, &key, MEASURE_AMOUNT);
}

static void sample_cursor(struct buf *out)
{
	cdr_cursor_format(out, &(struct cdr_cursor){ .passed = { 1, 200 } });
}

static void sample_extra(struct buf *out)
{
	http_extra_encode(out, &(struct http_extra){ .reference = TEXT("a"),
						     .dlr_url = TEXT("http://b/"),
						     .dlr_mask = 31 });
}

static const struct {
	bool (*recode)(struct buf *out, struct bytes input);
	void (*sample)(struct buf *out);
} kinds[] = {
	{ recode_message, sample_message }, { recode_broadcast, sample_broadcast },
	{ recode_push, sample_push },	    { recode_cdr, sample_cdr },
	{ recode_total, sample_total },	    { recode_cursor, sample_cursor },
	{ recode_extra, sample_extra },	    { recode_pack, sample_pack },
};

static void run(struct bytes input)
{
	size_t kind = fuzz_choice(&input) % ARRAY_SIZE(kinds);
	fuzz_round_trip(kinds[kind].recode, input);
}

static void seed(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct buf *out = fuzz_buf();
		kinds[i].sample(out);
		require(kinds[i].recode(fuzz_buf(), buf_bytes(out)));
		fuzz_seed_as((uint8_t)i, buf_bytes(out));
	}
}

FUZZ_TARGET(records, run, seed, .max_len = 1024)
