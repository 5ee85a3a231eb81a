/* Chooses a content's coding for a peer and cuts it into parts. */
#include "protocols/sms/split.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "protocols/sms/charset.h"
#include "protocols/sms/gsm.h"

/* No coding takes more than four octets for a character that fills a septet or more. */
#define MAX_INPUT_OCTETS ((size_t)SMS_MAX_PARTS * SMS_MAX_SEPTETS * CHARSET_MAX_OCTETS)

/* What one SMS has left beside its header. */
struct room {
	size_t octets;	/* of data as the peer gets it, before any packing */
	size_t septets; /* on the air; 0 unless ASCII or Latin-1 must be counted that way */
};

static enum sms_coding native_coding(const struct sms_profile *profile)
{
	if (profile->alphabet == SMS_ALPHABET_ASCII)
		return SMS_ASCII;
	return profile->alphabet == SMS_ALPHABET_LATIN1 ? SMS_LATIN1 : SMS_GSM;
}

static bool is_packed(const struct sms_plan *plan)
{
	return plan->coding == SMS_GSM && plan->profile.alphabet == SMS_ALPHABET_GSM_PACKED;
}

/* Whether any text in this coding keeps its bytes for this peer. */
static bool passes_through(enum sms_coding coding, const struct sms_profile *profile)
{
	enum sms_coding native = native_coding(profile);
	return coding == SMS_UCS2 || coding == native ||
	       (coding == SMS_ASCII && native == SMS_LATIN1);
}

bool sms_needs_whole(const struct sms_content *content, const struct sms_profile *profile)
{
	struct udh_concat concat;
	if (!sms_is_text(content) || !udh_find_concat(content->udh, &concat) || concat.total == 1)
		return false;
	/* A full part of 7-bit text takes 159 octets with its header, one character in each. */
	if (content->coding != SMS_UCS2 && profile->max_octets &&
	    profile->max_octets < SMS_MAX_SEPTETS - 1)
		return true;
	return profile->long_form == SMS_LONG_PAYLOAD || !passes_through(content->coding, profile);
}

/* Whether the bytes are ones that read the same in every coding but UCS-2. */
static bool is_plain(struct bytes text)
{
	/* One bit for each: LF, CR, and what prints in ASCII but for $ @ [ \ ] ^ _ ` { | } ~ */
	static const uint64_t plain[4] = { 0xffffffef00002400, 0x07fffffe07fffffe };
	for (size_t i = 0; i < text.len; i++)
		if (!(plain[text.ptr[i] >> 6] >> (text.ptr[i] & 63) & 1))
			return false;
	return true;
}

/* Checks text that goes out as it came. A sender's part may end between the halves of a pair. */
static int check_unconverted(const struct sms_content *content, struct why *why)
{
	struct bytes text = content->data;
	if (content->coding == SMS_UCS2 && text.len % 2)
		return why_set(why, -EILSEQ,
			       "the text is not valid UCS-2: half a character at offset %zu",
			       text.len - 1);
	if (content->coding != SMS_ASCII && content->coding != SMS_GSM)
		return 0;
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] > 0x7f)
			return why_set(why, -EILSEQ,
				       "the text is not valid %s at offset %zu (0x%02x)",
				       sms_coding_name(content->coding), i, text.ptr[i]);
	return 0;
}

/* Whether the header has a handset read these septets by a national table, and not by ours. */
static bool is_shifted(struct bytes udh, struct bytes septets)
{
	struct udh_element element;
	for (struct reader r = reader_of(udh); udh_next(&r, &element);) {
		if (element.id == UDH_LOCKING_SHIFT ||
		    (element.id == UDH_SINGLE_SHIFT &&
		     memchr(septets.ptr, GSM_ESCAPE, septets.len)))
			return true;
	}
	return false;
}

static int convert(struct sms_plan *plan, const struct sms_content *content, struct why *why)
{
	size_t size = 2 * content->data.len;
	if (size > sizeof(plan->data_storage))
		plan->heap = xmalloc(size);
	struct writer w = writer_of(plan->heap ? plan->heap : plan->data_storage, size);
	int err = charset_convert(&w, plan->coding, content, NULL);
	if (err || (plan->coding == SMS_GSM && is_shifted(content->udh, writer_bytes(&w)))) {
		plan->coding = SMS_UCS2;
		w.len = 0;
		err = charset_convert(&w, SMS_UCS2, content, why);
	}
	plan->data = writer_bytes(&w);
	return err;
}

static int choose_coding(struct sms_plan *plan, const struct sms_content *content, struct why *why)
{
	plan->data = content->data;
	if (content->coding == SMS_BINARY || content->coding == SMS_UCS2) {
		plan->coding = content->coding;
		return check_unconverted(content, why);
	}
	plan->coding = native_coding(&plan->profile);
	if (passes_through(content->coding, &plan->profile))
		return check_unconverted(content, why);
	if (is_plain(content->data) && !udh_has_language_shift(content->udh))
		return 0;
	return convert(plan, content, why);
}

/* Latin-1 beyond the GSM alphabet cannot go on the air as septets. */
static bool goes_as_septets(const struct sms_plan *plan)
{
	if (plan->coding != SMS_LATIN1)
		return plan->coding == SMS_GSM || plan->coding == SMS_ASCII;
	uint8_t septets[2];
	for (size_t i = 0; i < plan->data.len; i++)
		if (plan->data.ptr[i] > 0x7f && !gsm_encode_char(plan->data.ptr[i], septets))
			return false;
	return true;
}

static struct room room_beside(const struct sms_plan *plan, size_t udh_len)
{
	size_t header = udh_len ? 1 + udh_len : 0;
	if (header > SMS_MAX_OCTETS)
		return (struct room){ 0 };
	struct room room = { .octets = SMS_MAX_OCTETS - header };
	if (goes_as_septets(plan)) {
		room.octets = room.octets * 8 / 7;
		room.septets = plan->coding == SMS_GSM ? 0 : room.octets;
	}
	if (plan->profile.max_octets > header && !is_packed(plan))
		room.octets = MIN(room.octets, plan->profile.max_octets - header);
	return room;
}

/* The SMSC turns ASCII and Latin-1 into septets, and a few characters take two. */
static size_t fit_septets(struct bytes text, size_t room)
{
	if (2 * text.len <= room)
		return text.len;
	uint8_t septets[2];
	for (size_t i = 0; i < text.len; i++) {
		size_t cost = gsm_encode_char(text.ptr[i], septets) == 2 ? 2 : 1;
		if (cost > room)
			return i;
		room -= cost;
	}
	return text.len;
}

/* How many octets of the data, from start, fit the room without cutting a pair. */
static size_t fit(const struct sms_plan *plan, size_t start, struct room room)
{
	size_t left = plan->data.len - start;
	size_t len = MIN(left, room.octets);
	if (!len)
		return 0;
	const uint8_t *text = plan->data.ptr + start;
	if (room.septets)
		return fit_septets(bytes_of(text, len), room.septets);
	if (len == left)
		return len;
	if (plan->coding == SMS_UCS2) {
		len -= len % 2;
		return len && (text[len - 2] & 0xfc) == 0xd8 ? len - 2 : len;
	}
	size_t escapes = 0;
	while (plan->coding == SMS_GSM && escapes < len && text[len - 1 - escapes] == GSM_ESCAPE)
		escapes++;
	return len - escapes % 2;
}

static bool fits_one_sms(const struct sms_plan *plan, bool senders_part)
{
	struct room room = room_beside(plan, plan->udh.len);
	/* The sender counted for its own network, and we cannot do better. */
	if (senders_part)
		room.septets = 0;
	return fit(plan, 0, room) == plan->data.len;
}

static void drop_concat(struct sms_plan *plan)
{
	struct writer w = writer_of(plan->udh_storage, sizeof(plan->udh_storage));
	udh_write_without_concat(&w, plan->udh);
	plan->udh = writer_bytes(&w);
}

static int too_many_parts(struct why *why)
{
	return why_set(why, -EMSGSIZE, "the message needs more than %d SMS", SMS_MAX_PARTS);
}

static int cut(struct sms_plan *plan, struct why *why)
{
	/* With sar fields or a payload the SMSC adds the element, so it needs the same room. */
	struct room room = room_beside(plan, plan->udh.len + 5 + plan->profile.wide_reference);
	plan->segments = 0;
	for (size_t end = 0; end < plan->data.len;) {
		size_t len = fit(plan, end, room);
		if (!len)
			return why_set(why, -EMSGSIZE, "the header leaves no room for the message");
		if (plan->segments == SMS_MAX_PARTS)
			return too_many_parts(why);
		end += len;
		plan->ends[plan->segments++] = (uint16_t)end;
	}
	plan->count = plan->form == SMS_LONG_PAYLOAD ? 1 : plan->segments;
	return 0;
}

/* A payload is too large for a part's own storage, so it is packed here. */
static void pack_payload(struct sms_plan *plan)
{
	unsigned fill_bits = gsm_fill_bits(plan->udh.len ? 1 + plan->udh.len : 0);
	size_t size = gsm_packed_len(plan->data.len, fill_bits);
	struct writer w = writer_of(xmalloc(size), size);
	gsm_pack(&w, plan->data, fill_bits);
	free(plan->heap);
	plan->heap = w.ptr;
	plan->data = writer_bytes(&w);
}

static int divide(struct sms_plan *plan, struct why *why)
{
	struct udh_concat concat;
	udh_find_concat(plan->udh, &concat);
	bool binary = plan->coding == SMS_BINARY;
	if (binary && plan->udh.len)
		plan->form = SMS_LONG_UDH;

	if (fits_one_sms(plan, concat.total > 1)) {
		if (concat.total && plan->form == SMS_LONG_SAR) {
			plan->given = concat;
			drop_concat(plan);
		}
		return 0;
	}
	if (concat.total > 1 || (concat.total && binary))
		return why_set(why, -EMSGSIZE,
			       "part %u of %u does not fit one SMS: %zu octets of %s", concat.index,
			       concat.total, plan->data.len, sms_coding_name(plan->coding));
	drop_concat(plan);
	if (fits_one_sms(plan, false))
		return 0;
	int err = cut(plan, why);
	if (!err && plan->form == SMS_LONG_PAYLOAD && is_packed(plan))
		pack_payload(plan);
	return err;
}

int sms_plan(struct sms_plan *plan, const struct sms_content *content,
	     const struct sms_profile *profile, struct why *why)
{
	/* The arrays at the end are large, and written before they are read. */
	memset(plan, 0, offsetof(struct sms_plan, ends));
	plan->count = plan->segments = 1;
	plan->profile = *profile;
	plan->form = profile->long_form;
	plan->dcs = content->dcs;
	plan->udh = content->udh;
	if (content->udh.len > UDH_MAX)
		return why_set(why, -EMSGSIZE, "the user data header is longer than one SMS");
	if (content->data.len > MAX_INPUT_OCTETS)
		return too_many_parts(why);

	int err = choose_coding(plan, content, why);
	if (!err)
		err = divide(plan, why);
	if (err)
		sms_plan_free(plan);
	return err;
}

static void take_segment(const struct sms_plan *plan, unsigned index, uint16_t reference,
			 struct sms_part *part, struct writer *storage)
{
	size_t start = index ? plan->ends[index - 1] : 0;
	part->content.data = bytes_of(plan->data.ptr + start, plan->ends[index] - start);
	struct udh_concat concat = {
		.reference = plan->profile.wide_reference ? reference : reference & 0xff,
		.total = (uint8_t)plan->count,
		.index = (uint8_t)(index + 1),
		.wide = plan->profile.wide_reference,
	};
	if (plan->form == SMS_LONG_SAR) {
		part->sar = concat;
		return;
	}
	write_bytes(storage, plan->udh);
	udh_write_concat(storage, &concat);
	part->content.udh = writer_bytes(storage);
}

void sms_plan_part(const struct sms_plan *plan, unsigned index, uint16_t reference,
		   struct sms_part *part)
{
	struct sms_content *content = &part->content;
	*content = (struct sms_content){ plan->coding, plan->dcs, plan->udh, plan->data };
	part->data_coding = sms_dcs(content);
	part->payload = plan->segments > plan->count;
	part->sar = plan->given;

	struct writer storage = writer_of(part->storage, sizeof(part->storage));
	if (plan->count > 1)
		take_segment(plan, index, reference, part, &storage);
	if (is_packed(plan) && !part->payload) {
		size_t start = storage.len;
		gsm_pack(&storage, content->data,
			 gsm_fill_bits(sms_user_data_len(content) - content->data.len));
		content->data = bytes_of(storage.ptr + start, storage.len - start);
	}
}

void sms_plan_free(struct sms_plan *plan)
{
	free(plan->heap);
	plan->heap = NULL;
}
