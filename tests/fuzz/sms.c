/* User data in each coding: its header, conversion and splitting. Two bytes choose how. */
#include "base/utf8.h"
#include "protocols/sms/explain.h"
#include "protocols/sms/gsm.h"
#include "protocols/sms/split.h"
#include "tests/fuzz/fuzz.h"

enum {
	HAS_UDH = 0x80
};

static struct sms_content content;

static void explain(struct explain *x, struct bytes unused)
{
	sms_explain(x, &content);
}

static void check_conversion(struct bytes utf8, enum sms_coding coding)
{
	struct buf *there = fuzz_buf(), *back = fuzz_buf();
	struct sms_content text = sms_utf8(utf8);
	if (sms_convert(there, coding, &text, NULL))
		return;
	require(!sms_to_utf8(
		back, &(struct sms_content){ .coding = coding, .data = buf_bytes(there) }, NULL));
	require(bytes_equal(buf_bytes(back), utf8));
}

static void check_packing(struct bytes septets, unsigned fill_bits)
{
	struct writer packed = fuzz_writer(gsm_packed_len(septets.len, fill_bits) + 1);
	struct writer back = fuzz_writer(septets.len);
	gsm_pack(&packed, septets, fill_bits);
	gsm_unpack(&back, writer_bytes(&packed), fill_bits, septets.len);
	require(!back.failed && bytes_equal(writer_bytes(&back), septets));
}

/* Each part fits an SMS and is valid alone, and together they are the message. */
static void check_split(const struct sms_profile *profile, struct bytes whole)
{
	struct sms_plan plan;
	struct sms_part part;
	struct buf *joined = fuzz_buf();
	if (sms_plan(&plan, &content, profile, NULL))
		return;
	require(plan.count >= 1 && plan.count <= plan.segments && plan.segments <= SMS_MAX_PARTS);
	bool comparable = whole.len && profile->alphabet != SMS_ALPHABET_GSM_PACKED;
	for (unsigned i = 0; i < plan.count; i++) {
		sms_plan_part(&plan, i, 7, &part);
		bool wide = plan.coding == SMS_UCS2 || plan.coding == SMS_BINARY;
		require(part.payload || sms_user_data_len(&part.content) <=
						(wide ? SMS_MAX_OCTETS : SMS_MAX_SEPTETS));
		part.content.udh =
			bytes_of(NULL, 0); /* it may name a table that the text never uses */
		if (plan.coding == SMS_BINARY)
			buf_add(joined, part.content.data);
		else if (comparable)
			require(!sms_to_utf8(joined, &part.content, NULL));
	}
	require(!comparable || bytes_equal(buf_bytes(joined), whole));
	sms_plan_free(&plan);
}

static void run(struct bytes input)
{
	uint8_t coding = fuzz_choice(&input), peer = fuzz_choice(&input);
	struct sms_profile profile = { .alphabet = peer % 4,
				       .long_form = (peer >> 2 & 3) % 3,
				       .wide_reference = peer >> 4 & 1,
				       .max_octets = peer & 32 ? 159 : 0 };
	content = (struct sms_content){ .coding = (coding & ~HAS_UDH) % (SMS_BINARY + 1) };
	if (sms_set_user_data(&content, coding & HAS_UDH, input, NULL))
		return;
	fuzz_explain(explain, input);
	sms_needs_whole(&content, &profile);

	struct buf *utf8 = fuzz_buf();
	struct bytes whole = sms_is_text(&content) ? bytes_of(NULL, 0) : content.data;
	if (!sms_to_utf8(utf8, &content, NULL)) {
		whole = buf_bytes(utf8);
		require(utf8_is_valid(whole));
		check_conversion(whole, peer % SMS_BINARY);
		if (content.coding == SMS_GSM)
			check_packing(content.data, peer % 7);
	}
	check_split(&profile, whole);
}

static void seed(void)
{
	const char *const texts[] = { "Hello, {world} and @ll. ", "Été à 5 € ", "你好😀 " };
	for (unsigned i = 0; i < 3 * ARRAY_SIZE(texts) * SMS_BINARY; i++) {
		unsigned coding = i % SMS_BINARY, form = i / SMS_BINARY % 3;
		uint8_t space[32];
		struct writer head = writer_of(space, sizeof(space));
		write_u8(&head, (uint8_t)i);
		if (form == 1) {
			write_u8(&head, 11);
			udh_write_concat(&head, &(struct udh_concat){
							.reference = 7, .total = 2, .index = 1 });
			udh_write_ports(&head,
					&(struct udh_ports){ .destination = UDH_PORT_WAP_PUSH, 0 });
		}
		struct buf *out = fuzz_buf();
		buf_add(out, writer_bytes(&head));
		struct sms_content text = sms_utf8(bytes_of_string(texts[i / SMS_BINARY / 3]));
		for (unsigned times = form == 2 ? 16 : 1; times; times--)
			sms_convert(out, coding, &text, NULL);
		fuzz_seed_as((uint8_t)(coding | (form == 1 ? HAS_UDH : 0)), buf_bytes(out));
	}
}

FUZZ_TARGET(sms, run, seed, .max_len = 1024)
