/* Reads and writes TPDUs. */
#include "protocols/sms/tpdu.h"

#include <errno.h>
#include <inttypes.h>

#include "protocols/sms/explain.h"
#include "protocols/sms/gsm.h"

#define DIGITS_MAX 20
#define TIMESTAMP_SIZE 7
#define MINUTE_MS INT64_C(60000)

/* The first octet. */
enum {
	TYPE_MASK = 0x03,
	VALIDITY_MASK = 0x18,
	VALIDITY_RELATIVE = 0x10,
	WANTS_REPORT = 0x20,
	HAS_HEADER = 0x40,
};

/* The type of an address. */
enum {
	NUMBER_MASK = 0x70,
	NUMBER_INTERNATIONAL = 0x10,
	NUMBER_ALPHANUMERIC = 0x50,
	PLAN_E164 = 0x81,
};

/* TS 23.040, 9.2.3.12.1 */
static int64_t validity_ms(int value)
{
	if (value < 144)
		return (value + 1) * MINUTE_MS * 5;
	if (value < 168)
		return (value - 143 + 24) * MINUTE_MS * 30;
	return (value < 197 ? value - 166 : (value - 192) * 7) * MINUTE_MS * 60 * 24;
}

static uint8_t validity_octet(int64_t ms)
{
	int value = 0;
	while (value < UINT8_MAX && validity_ms(value) < ms)
		value++;
	return (uint8_t)value;
}

static bool is_number(const char *text)
{
	return strlen(text) <= DIGITS_MAX && !text[strspn(text, "0123456789")];
}

static void write_number(struct writer *w, const char *digits, bool international)
{
	write_u8(w, PLAN_E164 | (international ? NUMBER_INTERNATIONAL : 0));
	for (size_t i = 0, len = strlen(digits); i < len; i += 2)
		write_u8(w, (uint8_t)((i + 1 < len ? digits[i + 1] - '0' : 0xF) << 4 |
				      (digits[i] - '0')));
}

static int write_user_data(struct writer *w, const struct sms_content *content)
{
	size_t header = sms_user_data_len(content) - content->data.len;
	if (content->coding != SMS_GSM) {
		write_u8(w, (uint8_t)(header + content->data.len));
		sms_write_user_data(w, content);
		return header + content->data.len > SMS_MAX_OCTETS ? -EMSGSIZE : 0;
	}
	unsigned fill = gsm_fill_bits(header);
	size_t septets = (header * 8 + fill) / 7 + content->data.len;
	write_u8(w, (uint8_t)septets);
	sms_write_user_data(w, &(struct sms_content){ .udh = content->udh });
	gsm_pack(w, content->data, fill);
	return septets > SMS_MAX_SEPTETS ? -EMSGSIZE : 0;
}

int tpdu_encode_submit(struct writer *w, const struct tpdu *submit)
{
	const struct sms_content *content = &submit->content;
	if (!*submit->address || !is_number(submit->address) || !is_number(submit->centre) ||
	    (content->coding != SMS_GSM && content->coding != SMS_UCS2 &&
	     content->coding != SMS_BINARY))
		return -EINVAL;
	write_u8(w, *submit->centre ? (uint8_t)(1 + (strlen(submit->centre) + 1) / 2) : 0);
	if (*submit->centre)
		write_number(w, submit->centre, true);

	size_t start = w->len;
	write_u8(w, TPDU_SUBMIT | VALIDITY_RELATIVE | (submit->wants_report ? WANTS_REPORT : 0) |
			    (content->udh.len ? HAS_HEADER : 0));
	write_u8(w, submit->reference);
	write_u8(w, (uint8_t)strlen(submit->address));
	write_number(w, submit->address, submit->international);
	write_u8(w, submit->pid);
	write_u8(w, sms_dcs(content));
	write_u8(w, validity_octet(submit->validity_ms));
	if (write_user_data(w, content) || w->failed)
		return -EMSGSIZE;
	return (int)(w->len - start);
}

static void read_name(char out[TPDU_ADDRESS_SIZE], struct bytes packed, size_t nibbles)
{
	uint8_t septets[DIGITS_MAX];
	struct writer w = writer_of(septets, sizeof(septets));
	gsm_unpack(&w, packed, 0, nibbles * 4 / 7);
	struct buf name = { 0 };
	sms_to_utf8(&name, &(struct sms_content){ .coding = SMS_GSM, .data = writer_bytes(&w) },
		    NULL);
	bytes_to_string(out, TPDU_ADDRESS_SIZE, buf_bytes(&name));
	buf_free(&name);
}

/* Returns whether it is international. */
static bool read_address(char out[TPDU_ADDRESS_SIZE], struct reader *r, size_t nibbles)
{
	uint8_t type = read_u8(r) & NUMBER_MASK;
	struct bytes value = read_bytes(r, nibbles <= DIGITS_MAX ? (nibbles + 1) / 2 : SIZE_MAX);
	if (r->failed)
		return false;
	if (type == NUMBER_ALPHANUMERIC) {
		read_name(out, value, nibbles);
		return false;
	}
	for (size_t i = 0; i < nibbles; i++) /* the filler 0xF gives the NUL */
		out[i] = "0123456789*#abc"[value.ptr[i / 2] >> (i % 2 * 4) & 0xF];
	return type == NUMBER_INTERNATIONAL;
}

static void read_user_data(struct tpdu *tpdu, struct reader *r, bool has_header)
{
	struct sms_content *content = &tpdu->content;
	size_t len = read_u8(r);
	bool packed = content->coding == SMS_GSM;
	struct bytes data = read_bytes(r, packed ? gsm_packed_len(len, 0) : len);
	r->failed |= data.len > SMS_MAX_OCTETS;
	if (r->failed)
		return;
	if (sms_set_user_data(content, has_header, data, NULL)) {
		*content = (struct sms_content){ .coding = SMS_BINARY, .data = data };
		return;
	}
	if (!packed)
		return;
	size_t header = data.len - content->data.len;
	unsigned fill = gsm_fill_bits(header);
	struct writer w = writer_of(tpdu->septets, sizeof(tpdu->septets));
	gsm_unpack(&w, content->data, fill, len - MIN(len, (header * 8 + fill) / 7));
	content->data = writer_bytes(&w);
}

static void read_validity(struct tpdu *tpdu, struct reader *r, uint8_t format)
{
	if (format == VALIDITY_RELATIVE)
		tpdu->validity_ms = validity_ms(read_u8(r));
	else if (format)
		read_bytes(r, TIMESTAMP_SIZE);
}

int tpdu_decode(struct tpdu *tpdu, struct bytes data, struct why *why)
{
	struct reader r = reader_of(data);
	*tpdu = (struct tpdu){ 0 };
	size_t centre_len = read_u8(&r);
	if (centre_len)
		read_address(tpdu->centre, &r, (centre_len - 1) * 2);
	uint8_t first = read_u8(&r);
	if ((first & TYPE_MASK) > TPDU_STATUS_REPORT)
		return why_set(why, -EBADMSG, "the TPDU is of a reserved type");
	tpdu->type = (enum tpdu_type)(first & TYPE_MASK);
	if (tpdu->type != TPDU_DELIVER)
		tpdu->reference = read_u8(&r);
	tpdu->international = read_address(tpdu->address, &r, read_u8(&r));

	if (tpdu->type == TPDU_STATUS_REPORT) {
		read_bytes(&r, (size_t)2 * TIMESTAMP_SIZE);
		tpdu->status = read_u8(&r);
	} else {
		tpdu->pid = read_u8(&r);
		sms_set_dcs(&tpdu->content, read_u8(&r));
		tpdu->wants_report = tpdu->type == TPDU_SUBMIT && (first & WANTS_REPORT);
		if (tpdu->type == TPDU_SUBMIT)
			read_validity(tpdu, &r, first & VALIDITY_MASK);
		else
			read_bytes(&r, TIMESTAMP_SIZE);
		read_user_data(tpdu, &r, first & HAS_HEADER);
	}
	return r.failed
		       ? why_set(why, -EBADMSG, "the TPDU is cut short, or a length in it is wrong")
		       : 0;
}

/* TS 23.040, 9.2.3.15 */
enum tpdu_fate tpdu_fate_of(uint8_t status)
{
	if (status == 0x02 || status == 0x47 || status == 0x48) /* 0x02: replaced by the centre */
		return TPDU_DELETED;
	if (status < 0x40)
		return status < 0x20 ? TPDU_RECEIVED : TPDU_TRYING;
	return status == 0x46 ? TPDU_EXPIRED : TPDU_FAILED;
}

void tpdu_explain(struct explain *x, struct bytes input)
{
	static const char *const types[] = { "SMS-DELIVER", "SMS-SUBMIT", "SMS-STATUS-REPORT" };
	static const char *const fates[] = { "received", "still trying", "expired", "deleted",
					     "failed" };
	struct tpdu tpdu;
	struct why why;
	if (tpdu_decode(&tpdu, input, &why)) {
		explain_problem(x, "%s", why.text);
		return;
	}
	explain_open(x, "%s", types[tpdu.type]);
	explain_text(x, "SMS centre", bytes_of_string(tpdu.centre));
	explain_text(x, tpdu.type == TPDU_DELIVER ? "from" : "to", bytes_of_string(tpdu.address));
	explain_field(x, "international", "%s", tpdu.international ? "yes" : "no");
	if (tpdu.type != TPDU_DELIVER)
		explain_field(x, "TP-MR", "%u", tpdu.reference);
	if (tpdu.type == TPDU_SUBMIT)
		explain_field(x, "status report", "%s",
			      tpdu.wants_report ? "wanted" : "not wanted");
	if (tpdu.validity_ms)
		explain_field(x, "validity", "%" PRId64 " minutes", tpdu.validity_ms / MINUTE_MS);
	if (tpdu.type == TPDU_STATUS_REPORT) {
		explain_field(x, "TP-ST", "0x%02x (%s)", tpdu.status,
			      fates[tpdu_fate_of(tpdu.status)]);
	} else {
		explain_field(x, "TP-PID", "%u", tpdu.pid);
		sms_explain(x, &tpdu.content);
	}
	explain_close(x);
}
