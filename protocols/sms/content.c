/* User data, and the numbers by which protocols label its coding. */
#include "protocols/sms/content.h"

#include <errno.h>

#include "protocols/sms/gsm.h"
#include "protocols/sms/udh.h"

/* TS 23.038, clause 4. */
enum {
	DCS_OCTETS = 0x04,
	DCS_UCS2 = 0x08,
	DCS_ALPHABET = 0x0c,
	DCS_HAS_CLASS = 0x10,
	DCS_COMPRESSED = 0x20,
	DCS_AUTO_DELETE = 0x40,
	DCS_RESERVED_GROUPS = 0x80,
	DCS_WAITING_DISCARD = 0xc0,
	DCS_WAITING_STORE = 0xd0,
	DCS_WAITING_UCS2 = 0xe0,
	DCS_CLASS_GROUP = 0xf0,
	DCS_SIM_DATA = 0xf6,
};

const char *sms_coding_name(enum sms_coding coding)
{
	static const char *const names[] = {
		[SMS_ASCII] = "ASCII",	 [SMS_GSM] = "GSM 7-bit", [SMS_LATIN1] = "Latin-1",
		[SMS_UCS2] = "UCS-2",	 [SMS_GBK] = "GBK",	  [SMS_UTF8] = "UTF-8",
		[SMS_BINARY] = "binary",
	};
	return (size_t)coding < ARRAY_SIZE(names) ? names[coding] : "unknown";
}

int sms_set_user_data(struct sms_content *content, bool udhi, struct bytes user_data,
		      struct why *why)
{
	struct reader r = reader_of(user_data);
	struct bytes udh = { 0 };
	if (udhi)
		udh = read_bytes(&r, read_u8(&r));
	if (r.failed)
		return why_set(why, -EBADMSG,
			       "the user data header runs past the %zu octets of the content",
			       user_data.len);

	struct reader elements = reader_of(udh);
	struct udh_element element;
	while (udh_next(&elements, &element))
		continue;
	if (elements.failed)
		return why_set(why, -EBADMSG, "element 0x%02x runs past the user data header",
			       element.id);
	content->udh = udh;
	content->data = read_bytes(&r, r.left);
	return 0;
}

size_t sms_user_data_len(const struct sms_content *content)
{
	return (content->udh.len ? 1 + content->udh.len : 0) + content->data.len;
}

void sms_write_user_data(struct writer *w, const struct sms_content *content)
{
	if (content->udh.len) {
		write_u8(w, (uint8_t)content->udh.len);
		write_bytes(w, content->udh);
	}
	write_bytes(w, content->data);
}

static void label(struct sms_content *content, enum sms_coding coding, unsigned dcs)
{
	content->coding = coding;
	content->dcs = (uint8_t)dcs;
}

static void set_general_dcs(struct sms_content *content, uint8_t dcs)
{
	unsigned alphabet = dcs & DCS_ALPHABET;
	unsigned rest = dcs & (dcs & DCS_HAS_CLASS ? ~DCS_ALPHABET : DCS_AUTO_DELETE);
	if (dcs & DCS_COMPRESSED || alphabet == DCS_OCTETS)
		label(content, SMS_BINARY, dcs);
	else
		label(content, alphabet == DCS_UCS2 ? SMS_UCS2 : SMS_GSM, rest);
}

void sms_set_dcs(struct sms_content *content, uint8_t dcs)
{
	if (dcs < DCS_RESERVED_GROUPS)
		set_general_dcs(content, dcs);
	else if (dcs < DCS_WAITING_DISCARD)
		label(content, SMS_GSM, 0); /* as a handset reads a reserved scheme */
	else if (dcs < DCS_WAITING_UCS2)
		label(content, SMS_GSM, dcs);
	else if (dcs < DCS_CLASS_GROUP)
		label(content, SMS_UCS2, DCS_WAITING_STORE | (dcs & 0x0f));
	else
		label(content, dcs & DCS_OCTETS ? SMS_BINARY : SMS_GSM, dcs);
}

/* The class group has no UCS-2 form, and a UCS-2 waiting indication is always stored. */
static uint8_t ucs2_dcs(uint8_t dcs)
{
	if (dcs >= DCS_CLASS_GROUP)
		return DCS_HAS_CLASS | DCS_UCS2 | (dcs & 3);
	if (dcs >= DCS_WAITING_DISCARD)
		return DCS_WAITING_UCS2 | (dcs & 0x0f);
	return dcs | DCS_UCS2;
}

uint8_t sms_dcs(const struct sms_content *content)
{
	switch (content->coding) {
	case SMS_BINARY:
		return content->dcs ? content->dcs : DCS_OCTETS;
	case SMS_UCS2:
	case SMS_GBK:
	case SMS_UTF8:
		return ucs2_dcs(content->dcs);
	default:
		return content->dcs;
	}
}

int sms_set_format(struct sms_content *content, uint8_t format, struct why *why)
{
	if (format == 3)
		label(content, SMS_BINARY, DCS_SIM_DATA);
	else if (format == 15)
		label(content, SMS_GBK, 0);
	else if (format == 0 || format == 4 || format == 8 || format == 9 || format >= 16)
		sms_set_dcs(content, format);
	else
		return why_set(
			why, -EINVAL,
			"format %u is unknown; use 0 (ASCII), 4 (binary), 8 (UCS-2) or 15 (GBK)",
			format);
	if (content->coding == SMS_GSM)
		content->coding = SMS_ASCII;
	return 0;
}

uint8_t sms_format(const struct sms_content *content)
{
	if (content->coding == SMS_GBK)
		return 15;
	if (content->coding == SMS_BINARY && content->dcs < 16)
		return DCS_OCTETS;
	return sms_dcs(content);
}

/* SMPP 3.4, 5.2.19; 15 is GBK by Chinese custom. */
void sms_set_data_coding(struct sms_content *content, uint8_t data_coding,
			 enum sms_alphabet alphabet)
{
	if (data_coding == 0 || data_coding == DCS_UCS2 || data_coding >= 16)
		sms_set_dcs(content, data_coding);
	else if (data_coding == 1)
		label(content, SMS_ASCII, 0);
	else if (data_coding == 3)
		label(content, SMS_LATIN1, 0);
	else if (data_coding == 15)
		label(content, SMS_GBK, 0);
	else
		label(content, SMS_BINARY, data_coding == 2 ? DCS_OCTETS : data_coding);

	if (content->coding == SMS_GSM && alphabet == SMS_ALPHABET_ASCII)
		content->coding = SMS_ASCII;
	if (content->coding == SMS_GSM && alphabet == SMS_ALPHABET_LATIN1)
		content->coding = SMS_LATIN1;
}

void sms_unpack(struct sms_content *content, struct buf *storage)
{
	if (content->coding != SMS_GSM)
		return;
	unsigned fill_bits = gsm_fill_bits(sms_user_data_len(content) - content->data.len);
	size_t count = gsm_septet_count(content->data, fill_bits);
	struct writer w = writer_of(buf_reserve(storage, count), count);
	gsm_unpack(&w, content->data, fill_bits, count);
	storage->len += w.len;
	content->data = writer_bytes(&w);
}
