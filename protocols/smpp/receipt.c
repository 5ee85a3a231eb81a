/* Receipts. Their text is only a custom (SMPP 3.4, appendix B), so it is read loosely. */
#include "protocols/smpp/receipt.h"

#include <errno.h>
#include <strings.h>

#include "base/hex.h"
#include "protocols/smpp/time.h"
#include "protocols/smpp/tlv.h"

/* The first octet of network_error_code (SMPP 5.0, 4.8.4.42). */
#define NETWORK_GSM 3U
#define NETWORK_SMPP 7U

/* The first row of each state is its official name, at the index of its value. */
static const struct {
	char name[14];
	enum smpp_state state;
} state_names[] = {
	{ "UNKNOWN", SMPP_UNKNOWN },	       { "ENROUTE", SMPP_ENROUTE },
	{ "DELIVRD", SMPP_DELIVERED },	       { "EXPIRED", SMPP_EXPIRED },
	{ "DELETED", SMPP_DELETED },	       { "UNDELIV", SMPP_UNDELIVERABLE },
	{ "ACCEPTD", SMPP_ACCEPTED },	       { "UNKNOWN", SMPP_UNKNOWN },
	{ "REJECTD", SMPP_REJECTED },	       { "ACKED", SMPP_ENROUTE },
	{ "BUFFRED", SMPP_ENROUTE },	       { "BUFFERD", SMPP_ENROUTE },
	{ "BUFFERED", SMPP_ENROUTE },	       { "DELIVERED", SMPP_DELIVERED },
	{ "ACCEPTED", SMPP_ACCEPTED },	       { "REJECTED", SMPP_REJECTED },
	{ "FAILED", SMPP_UNDELIVERABLE },      { "UNDELIVERABLE", SMPP_UNDELIVERABLE },
	{ "UNDELIVERED", SMPP_UNDELIVERABLE },
};

static inline bool is_word(struct bytes text, const char *word)
{
	return text.len == strlen(word) && !strncasecmp((const char *)text.ptr, word, text.len);
}

const char *smpp_state_name(enum smpp_state state)
{
	return state_names[state <= SMPP_REJECTED ? state : SMPP_UNKNOWN].name;
}

enum smpp_state smpp_state_from_name(struct bytes name)
{
	for (size_t i = 1; i < ARRAY_SIZE(state_names); i++)
		if (is_word(name, state_names[i].name))
			return state_names[i].state;
	return SMPP_STATE_NONE;
}

/* 0 for what is no code of 16 bits. */
static uint16_t parse_error(struct bytes text)
{
	unsigned decimal = 0, hexadecimal = 0;
	bool letters = false;
	for (size_t i = 0; i < text.len; i++) {
		int digit = hex_digit(text.ptr[i]);
		if (digit < 0 || i >= 5)
			return 0;
		letters |= digit > 9;
		decimal = decimal * 10 + (unsigned)digit;
		hexadecimal = hexadecimal * 16 + (unsigned)digit;
	}
	unsigned code = letters ? hexadecimal : decimal;
	return code <= UINT16_MAX ? (uint16_t)code : 0;
}

static void skip_spaces(struct reader *r)
{
	while (r->left && *r->ptr <= ' ')
		read_u8(r);
}

/* Reads up to white space, a NUL or `stop`. */
static struct bytes read_word(struct reader *r, uint8_t stop)
{
	size_t len = 0;
	while (len < r->left && r->ptr[len] > ' ' && r->ptr[len] != stop)
		len++;
	return read_bytes(r, len);
}

/* The value after a key's colon. One that stands apart counts, unless it is the next field. */
static struct bytes read_value(struct reader *r)
{
	struct bytes value = read_word(r, ' ');
	if (value.len)
		return value;
	struct reader ahead = *r;
	skip_spaces(&ahead);
	struct bytes next = read_word(&ahead, ':');
	if (ahead.left && *ahead.ptr == ':')
		return value;
	*r = ahead;
	return next;
}

/* Chinese SMSCs put their own failure codes here, such as "MK:0005", and SPs want to see them. */
static void set_stat(struct smpp_receipt *receipt, struct bytes word)
{
	receipt->state = smpp_state_from_name(word);
	receipt->stat = bytes_of(NULL, 0);
	if (receipt->state)
		return;
	receipt->state = SMPP_UNDELIVERABLE;
	for (size_t i = 0; i < word.len; i++)
		if (word.ptr[i] > '~' || i == SMPP_STAT_MAX)
			return;
	receipt->stat = word;
}

static void parse_text(struct smpp_receipt *receipt, struct bytes text)
{
	struct reader r = reader_of(text);
	for (skip_spaces(&r); r.left; skip_spaces(&r)) {
		struct bytes key = read_word(&r, ':');
		if (read_u8(&r) != ':')
			continue;
		if (is_word(key, "text"))
			return;
		struct bytes value = read_value(&r);
		if (is_word(key, "id")) {
			receipt->text_id = value;
		} else if (is_word(key, "err")) {
			receipt->error = parse_error(value);
		} else if (is_word(key, "stat") && value.len) {
			set_stat(receipt, value);
		}
	}
}

static void apply_tlv(struct smpp_receipt *receipt, const struct smpp_tlv *tlv)
{
	struct bytes value = tlv->value;
	if (tlv->tag == TLVID_receipted_message_id && value.len) {
		receipt->id = bytes_of(value.ptr, strnlen((const char *)value.ptr, value.len));
	} else if (tlv->tag == TLVID_message_state) {
		int64_t state = smpp_tlv_number(value);
		if (state < SMPP_ENROUTE || state > SMPP_REJECTED)
			return;
		receipt->state = (enum smpp_state)state;
		if (state != SMPP_UNDELIVERABLE && state != SMPP_REJECTED)
			receipt->stat.len = 0;
	} else if (tlv->tag == TLVID_network_error_code && value.len >= 3) {
		int64_t error = smpp_tlv_number(bytes_of(value.ptr + value.len - 2, 2));
		if (error)
			receipt->error = (uint16_t)error;
	}
}

int smpp_receipt_decode(struct smpp_receipt *receipt, const struct smpp_pdu *pdu)
{
	*receipt = (struct smpp_receipt){ 0 };
	struct bytes text = pdu->short_message;
	if (!text.len)
		smpp_tlv_find(&text, pdu->tlvs, TLVID_message_payload);
	parse_text(receipt, text);

	struct reader r = reader_of(pdu->tlvs);
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &r))
		apply_tlv(receipt, &tlv);
	if (!receipt->id.len)
		receipt->id = receipt->text_id;
	receipt->intermediate = receipt->state == SMPP_ENROUTE || receipt->state == SMPP_ACCEPTED ||
				(pdu->esm_class & SMPP_ESM_TYPE_MASK) == SMPP_ESM_INTERMEDIATE;
	return receipt->id.len ? 0 : -EBADMSG;
}

static void add_date(struct buf *out, int64_t time_ms, int offset)
{
	smpp_time_digits((char *)buf_reserve(out, 12), time_ms, offset);
	out->len += 10; /* the customary form has no seconds */
}

static void add_text(struct buf *out, const struct smpp_receipt *receipt)
{
	buf_add_string(out, "id:");
	buf_add(out, receipt->id);
	buf_add_string(out, " sub:001 dlvrd:00");
	buf_add_u8(out, receipt->state == SMPP_DELIVERED ? '1' : '0');
	buf_add_string(out, " submit date:");
	add_date(out, receipt->submitted_ms, receipt->offset);
	buf_add_string(out, " done date:");
	add_date(out, receipt->done_ms, receipt->offset);
	buf_add_string(out, " stat:");
	buf_add(out, receipt->stat.len ? receipt->stat
				       : bytes_of_string(smpp_state_name(receipt->state)));
	buf_add_string(out, " err:");
	if (receipt->error)
		buf_printf(out, "%03u", receipt->error);
	else
		buf_add_string(out, "000");
	buf_add_string(out, " text:");
}

static void add_tlvs(struct buf *out, const struct smpp_receipt *receipt)
{
	smpp_tlv_add_header(out, TLVID_receipted_message_id, receipt->id.len + 1);
	buf_add(out, receipt->id);
	buf_add_u8(out, 0);
	smpp_tlv_add_number(out, TLVID_message_state, receipt->state, 1);
	uint32_t network = receipt->error_is_status ? NETWORK_SMPP : NETWORK_GSM;
	if (receipt->error)
		smpp_tlv_add_number(out, TLVID_network_error_code, network << 16 | receipt->error,
				    3);
}

void smpp_receipt_encode(struct smpp_pdu *pdu, struct buf *scratch,
			 const struct smpp_receipt *receipt, unsigned parts, struct bytes more_tlvs)
{
	scratch->len = 0;
	buf_reserve(scratch, SMPP_SHORT_MESSAGE_MAX);
	if (parts & SMPP_RECEIPT_TEXT)
		add_text(scratch, receipt);
	size_t text_len = scratch->len;
	if (parts & SMPP_RECEIPT_TLVS) {
		add_tlvs(scratch, receipt);
		buf_add(scratch, more_tlvs);
	}
	pdu->esm_class = receipt->intermediate ? SMPP_ESM_INTERMEDIATE : SMPP_ESM_RECEIPT;
	pdu->short_message = bytes_of(scratch->ptr, text_len);
	pdu->tlvs = bytes_of(scratch->ptr + text_len, scratch->len - text_len);
}
