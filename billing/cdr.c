/* The stored form of a CDR, and its forms for people. */
#include "billing/cdr.h"

#include <errno.h>

#include "base/charset.h"
#include "base/civil.h"
#include "base/decimal.h"
#include "base/escape.h"
#include "base/utf8.h"
#include "billing/money.h"
#include "protocols/sms/content.h"

enum {
	VERSION = 2,
	FLAG_PER_MESSAGE = 1,
	FLAG_PREPAID = 2,
	FLAG_BY_SIP = 4,
	FIELD_SIZE = 48,
};

/* The text fields in their stored order. A bit for each says whether it is there. */
static const size_t stored_texts[] = {
	offsetof(struct cdr, account),
	offsetof(struct cdr, from),
	offsetof(struct cdr, to),
	offsetof(struct cdr, link),
	offsetof(struct cdr, currency),
	offsetof(struct cdr, rule),
	offsetof(struct cdr, error),
	offsetof(struct cdr, service_id),
	offsetof(struct cdr, fee_type),
	offsetof(struct cdr, fee_code),
	offsetof(struct cdr, fee_user),
	offsetof(struct cdr, tariff),
	offsetof(struct cdr, tariff_version),
};

const char *cdr_kind_name(enum cdr_kind kind)
{
	static const char *const names[CDR_KIND_COUNT] = { "mt", "mo", "push", "broadcast" };
	return names[kind];
}

const char *cdr_status_name(enum cdr_status status)
{
	static const char *const names[CDR_STATUS_COUNT] = {
		"delivered", "sent", "failed", "expired", "cancelled", "unknown",
	};
	return names[status];
}

static struct bytes text_at(const struct cdr *cdr, size_t offset)
{
	return *(const struct bytes *)((const char *)cdr + offset);
}

void cdr_encode(struct buf *out, const struct cdr *cdr)
{
	unsigned present = 0;
	for (size_t i = 0; i < ARRAY_SIZE(stored_texts); i++)
		present |= text_at(cdr, stored_texts[i]).len ? BIT(i) : 0;

	buf_add_u8(out, VERSION);
	buf_add_u8(out, (uint8_t)(cdr->kind << 4 | cdr->status));
	buf_add_u8(out, (uint8_t)cdr->protocol);
	buf_add_varint(out, cdr->id);
	buf_add_varint(out, cdr->parts);
	buf_add_varint(out, (uint64_t)cdr->submitted_ms);
	buf_add_varint(out, (uint64_t)cdr->finished_ms - (uint64_t)cdr->submitted_ms);
	buf_add_varint(out, (uint64_t)cdr->amount);
	buf_add_varint(out, (uint64_t)cdr->price);
	buf_add_u8(out, (cdr->per_message ? FLAG_PER_MESSAGE : 0) |
				(cdr->prepaid ? FLAG_PREPAID : 0) |
				(cdr->by_sip ? FLAG_BY_SIP : 0));
	buf_add_varint(out, present);
	for (size_t i = 0; i < ARRAY_SIZE(stored_texts); i++)
		if (present & BIT(i))
			buf_add_counted(out, text_at(cdr, stored_texts[i]));
}

int cdr_decode(struct cdr *cdr, struct reader *r, struct why *why)
{
	*cdr = (struct cdr){ 0 };
	uint8_t version = read_u8(r);
	if (version > VERSION)
		return why_set(why, -EPROTONOSUPPORT,
			       "a CDR has version %u, and this release reads up to %d: upgrade it",
			       version, VERSION);
	uint8_t kind_and_status = read_u8(r);
	cdr->kind = kind_and_status >> 4;
	cdr->status = kind_and_status & 0x0f;
	cdr->protocol = read_u8(r);
	cdr->id = read_varint(r);
	cdr->parts = (uint32_t)read_varint(r);
	cdr->submitted_ms = read_time_ms(r);
	cdr->finished_ms = cdr->submitted_ms + read_time_ms(r);
	cdr->amount = (int64_t)read_varint(r);
	if (version >= 2) {
		cdr->price = (int64_t)read_varint(r);
		uint8_t flags = read_u8(r);
		cdr->per_message = flags & FLAG_PER_MESSAGE;
		cdr->prepaid = flags & FLAG_PREPAID;
		cdr->by_sip = flags & FLAG_BY_SIP;
	}
	uint64_t present = read_varint(r);
	for (size_t i = 0; i < ARRAY_SIZE(stored_texts); i++)
		if (present & BIT(i))
			*(struct bytes *)((char *)cdr + stored_texts[i]) = read_counted(r);
	if (r->failed || !version || present >> ARRAY_SIZE(stored_texts) ||
	    cdr->kind >= CDR_KIND_COUNT || cdr->status >= CDR_STATUS_COUNT)
		return why_set(why, -EBADMSG, "a CDR is damaged");
	return 0;
}

static const char *show_record_id(char *out, const struct cdr *cdr)
{
	char digits[DECIMAL_SIZE];
	char *end = stpcpy(out, decimal_format(digits, (uint64_t)cdr->submitted_ms));
	*end++ = '-';
	stpcpy(end, decimal_format(digits, cdr->id));
	return out;
}

static const char *show_id(char *out, const struct cdr *cdr)
{
	return decimal_format(out, cdr->id);
}

static const char *show_kind(char *out, const struct cdr *cdr)
{
	return cdr_kind_name(cdr->kind);
}

static const char *show_protocol(char *out, const struct cdr *cdr)
{
	return protocol_name(cdr->protocol);
}

static const char *show_parts(char *out, const struct cdr *cdr)
{
	return decimal_format(out, cdr->parts);
}

static const char *show_status(char *out, const struct cdr *cdr)
{
	return cdr_status_name(cdr->status);
}

static const char *show_submitted(char *out, const struct cdr *cdr)
{
	return civil_format_local(out, cdr->submitted_ms);
}

static const char *show_finished(char *out, const struct cdr *cdr)
{
	return civil_format_local(out, cdr->finished_ms);
}

static const char *show_amount(char *out, const struct cdr *cdr)
{
	return money_format(out, cdr->amount);
}

static const char *show_price(char *out, const struct cdr *cdr)
{
	return money_format(out, cdr->price);
}

static const char *show_per(char *out, const struct cdr *cdr)
{
	return cdr->per_message ? "message" : "part";
}

static const char *show_payment(char *out, const struct cdr *cdr)
{
	return cdr_payment_name(cdr->prepaid);
}

/* A column is either a text field, or made by `show`, whose result needs no escaping. */
static const struct column {
	const char *name;
	size_t offset;
	const char *(*show)(char *out, const struct cdr *cdr);
	bool is_number;
} columns[] = {
	{ "record_id", .show = show_record_id },
	{ "id", .show = show_id },
	{ "account", .offset = offsetof(struct cdr, account) },
	{ "kind", .show = show_kind },
	{ "protocol", .show = show_protocol },
	{ "from", .offset = offsetof(struct cdr, from) },
	{ "to", .offset = offsetof(struct cdr, to) },
	{ "parts", .show = show_parts, .is_number = true },
	{ "link", .offset = offsetof(struct cdr, link) },
	{ "status", .show = show_status },
	{ "error", .offset = offsetof(struct cdr, error) },
	{ "submitted_at", .show = show_submitted },
	{ "finished_at", .show = show_finished },
	{ "amount", .show = show_amount },
	{ "currency", .offset = offsetof(struct cdr, currency) },
	{ "rule", .offset = offsetof(struct cdr, rule) },
	{ "service_id", .offset = offsetof(struct cdr, service_id) },
	{ "fee_type", .offset = offsetof(struct cdr, fee_type) },
	{ "fee_code", .offset = offsetof(struct cdr, fee_code) },
	{ "fee_user", .offset = offsetof(struct cdr, fee_user) },
	{ "tariff", .offset = offsetof(struct cdr, tariff) },
	{ "tariff_version", .offset = offsetof(struct cdr, tariff_version) },
	{ "price", .show = show_price },
	{ "per", .show = show_per },
	{ "payment", .show = show_payment },
};

/* SPs on the Chinese protocols write their service ids in GBK. */
static void write_text(struct buf *out, struct bytes text,
		       void (*escape)(struct buf *out, struct bytes text))
{
	if (charset_is_ascii(text)) {
		escape(out, text);
		return;
	}
	struct sms_content gbk = { .coding = SMS_GBK, .data = text };
	struct buf utf8 = { 0 };
	bool converted = !utf8_is_valid(text) && !sms_to_utf8(&utf8, &gbk, NULL);
	escape(out, converted ? buf_bytes(&utf8) : text);
	buf_free(&utf8);
}

void cdr_write_json(struct buf *out, const struct cdr *cdr)
{
	char field[FIELD_SIZE];
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		const struct column *column = &columns[i];
		buf_add_string(out, i ? ",\"" : "{\"");
		buf_add_string(out, column->name);
		buf_add_string(out, "\":");
		if (column->is_number)
			buf_add_string(out, column->show(field, cdr));
		else if (column->show)
			escape_json(out, bytes_of_string(column->show(field, cdr)));
		else
			write_text(out, text_at(cdr, column->offset), escape_json);
	}
	/* Not a column, since programs read the files' columns by position. */
	if (cdr->by_sip)
		buf_add_string(out, ",\"bearer\":\"sip\"");
	buf_add_u8(out, '}');
}

void cdr_write_csv(struct buf *out, const struct cdr *cdr)
{
	char field[FIELD_SIZE];
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		if (i)
			buf_add_u8(out, ',');
		if (columns[i].show)
			buf_add_string(out, columns[i].show(field, cdr));
		else
			write_text(out, text_at(cdr, columns[i].offset), escape_csv);
	}
	buf_add_string(out, "\r\n");
}

void cdr_write_csv_header(struct buf *out)
{
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		buf_add_string(out, i ? "," : "\xef\xbb\xbf");
		buf_add_string(out, columns[i].name);
	}
	buf_add_string(out, "\r\n");
}

int cdr_column(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		if (!strcmp(columns[i].name, name))
			return (int)i;
	return -1;
}

bool cdr_column_is(const struct cdr *cdr, int column, struct bytes text)
{
	char field[FIELD_SIZE];
	if (columns[column].show)
		return bytes_equal(bytes_of_string(columns[column].show(field, cdr)), text);
	struct bytes own = text_at(cdr, columns[column].offset);
	if (charset_is_ascii(own))
		return bytes_equal(own, text);
	struct buf utf8 = { 0 };
	write_text(&utf8, own, buf_add);
	bool same = bytes_equal(buf_bytes(&utf8), text);
	buf_free(&utf8);
	return same;
}
