/* The content of a sendsms request. */
#include "gw/sp/http/sendsms_content.h"

#include <strings.h>

#include "base/charset.h"
#include "base/utf8.h"
#include "protocols/sms/udh.h"

enum coding {
	CODING_TEXT,
	CODING_BINARY,
	CODING_UCS2
};

enum {
	DCS_CLASS_GROUP = 0xF0,
	DCS_COMPRESSED = 0x20,
	DCS_WAITING_UCS2 = 0xE0
};

static bool is_utf8(struct bytes text)
{
	for (size_t at = 0, len; at < text.len; at += len) {
		len = utf8_length(bytes_of(text.ptr + at, text.len - at));
		if (!len)
			return false;
	}
	return true;
}

static enum coding coding_of(const struct sendsms_form *form)
{
	if (form->numbers[PARAM_CODING] != PARAM_UNSET)
		return (enum coding)form->numbers[PARAM_CODING];
	if (form->text == TEXT_PLAIN_BODY)
		return CODING_TEXT;
	bool binary = form->text == TEXT_OCTET_BODY || form->values[PARAM_UDH].len;
	return binary ? CODING_BINARY : CODING_TEXT;
}

/* NULL if the text is already what goes out. */
static const char *charset_of(const struct sendsms_form *form, enum coding coding)
{
	struct bytes text = form->values[PARAM_TEXT];
	if (coding == CODING_BINARY)
		return NULL;
	if (form->values[PARAM_CHARSET].len)
		return (const char *)form->values[PARAM_CHARSET].ptr;
	/* Kannel reads such a body as Latin-1, and so garbles the UTF-8 that clients now send. */
	if (form->text == TEXT_PLAIN_BODY)
		return is_utf8(text) ? "UTF-8" : "ISO-8859-1";
	return coding == CODING_UCS2 && form->text != TEXT_XML ? NULL : "UTF-8";
}

static struct bytes without_mark(struct bytes utf8)
{
	bool marked = utf8.len >= 3 && !memcmp(utf8.ptr, "\xEF\xBB\xBF", 3);
	return marked ? bytes_of(utf8.ptr + 3, utf8.len - 3) : utf8;
}

static int read_text(struct sms_content *out, struct buf *storage, const struct sendsms_form *form,
		     enum coding coding, struct why *why)
{
	const char *charset = charset_of(form, coding);
	out->data = form->values[PARAM_TEXT];
	out->coding = coding == CODING_BINARY ? SMS_BINARY : SMS_UCS2;
	if (!charset)
		return 0;
	if (strcasecmp(charset, "UTF-8") != 0) {
		int err = charset_to_utf8(storage, out->data, charset, why);
		if (err)
			return err;
		out->data = buf_bytes(storage);
	}
	*out = sms_utf8(without_mark(out->data));
	if (coding != CODING_UCS2)
		return 0;

	struct buf wide = { 0 };
	int err = sms_convert(&wide, SMS_UCS2, out, why);
	buf_free(storage);
	*storage = wide;
	*out = (struct sms_content){ .coding = SMS_UCS2, .data = buf_bytes(storage) };
	return err;
}

/* The TS 23.038 scheme that Kannel 1.4.5 sends over SMPP for these parameters. */
static uint8_t scheme_of(const struct sendsms_form *form, enum coding coding)
{
	int mwi = form->numbers[PARAM_MWI], mclass = form->numbers[PARAM_MCLASS];
	bool compressed = form->numbers[PARAM_COMPRESS] == 1;
	if (mwi != PARAM_UNSET) {
		bool active = mwi < 4, store = active && form->values[PARAM_TEXT].len;
		int dcs = SMS_DCS_WAITING(store, active, mwi & 3);
		return (uint8_t)(coding == CODING_UCS2 ? DCS_WAITING_UCS2 | (dcs & 0x0F) : dcs);
	}
	int dcs = (int)coding << 2 | (compressed ? DCS_COMPRESSED : 0);
	if (mclass == PARAM_UNSET)
		return (uint8_t)dcs;
	if (coding == CODING_UCS2 || compressed || form->numbers[PARAM_ALT_DCS] == 0)
		return (uint8_t)(dcs | SMS_DCS_CLASS(mclass));
	return (uint8_t)(dcs | DCS_CLASS_GROUP | mclass);
}

static bool read_udh(struct bytes *out, struct bytes udh, struct sendsms_refusal *refusal)
{
	const char *misformed = sendsms_misformed(PARAM_UDH);
	struct sms_content parsed = { 0 };
	if (!udh.len)
		return true;
	if (udh.ptr[0] + 1U != udh.len)
		return sendsms_refuse(refusal, 400, misformed,
				      "udh must start with the number of octets that follow");
	if (udh.len > UDH_MAX + 1)
		return sendsms_refuse(refusal, 400, "UDH field is too long, rejected",
				      "udh is longer than an SMS");
	if (sms_set_user_data(&parsed, true, udh, &refusal->why))
		return sendsms_refuse(refusal, 400, misformed, NULL);
	*out = parsed.udh;
	return true;
}

bool sendsms_content(struct sms_content *out, struct buf *storage, const struct sendsms_form *form,
		     struct sendsms_refusal *refusal)
{
	enum coding coding = coding_of(form);
	*out = (struct sms_content){ 0 };
	if (read_text(out, storage, form, coding, &refusal->why))
		return sendsms_refuse(refusal, 400, sendsms_misformed(PARAM_CHARSET), NULL);

	struct sms_content labelled = { 0 };
	uint8_t scheme = scheme_of(form, coding);
	sms_set_dcs(&labelled, scheme);
	if (labelled.coding == SMS_BINARY || out->coding == SMS_BINARY) {
		out->coding = SMS_BINARY;
		out->dcs = scheme;
	} else {
		out->dcs = labelled.dcs;
	}
	return read_udh(&out->udh, form->values[PARAM_UDH], refusal);
}
