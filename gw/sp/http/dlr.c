/* dlr-mask and dlr-url, as Kannel 1.4.5 treats them. */
#include "gw/sp/http/dlr.h"

#include <inttypes.h>

#include "base/civil.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/digest.h"
#include "base/hex.h"
#include "gw/core/core.h"
#include "gw/net/http_form.h"
#include "gw/sp/http/sendsms_tlv.h"
#include "protocols/smpp/names.h"
#include "protocols/smpp/receipt.h"

enum dlr_event {
	DLR_DELIVERED = 1,
	DLR_FAILED = 2,
	DLR_BUFFERED = 4,
	DLR_ACCEPTED = 8,
	DLR_REFUSED = 16,
	DLR_INTERMEDIATE = 32, /* asks for DLR_BUFFERED; never an event itself */
};

struct dlr {
	const struct message *message;
	const struct http_extra *extra;
	enum dlr_event event;
	int64_t time_ms;
	const char *text;
};

enum report_wish dlr_report_wish(unsigned mask)
{
	if (mask & (DLR_DELIVERED | DLR_BUFFERED | DLR_INTERMEDIATE))
		return REPORT_ALWAYS;
	return mask & (DLR_FAILED | DLR_REFUSED) ? REPORT_ON_FAILURE : REPORT_NEVER;
}

uint8_t dlr_notices(unsigned mask)
{
	return (mask & DLR_ACCEPTED ? NOTICE_SENT : 0) |
	       (mask & (DLR_BUFFERED | DLR_INTERMEDIATE) ? NOTICE_INTERMEDIATE : 0);
}

/* 0 if the mask does not ask for it. */
static unsigned event_of(const struct message *message, unsigned mask)
{
	if (message->state == MESSAGE_NOTICE)
		return message->notice == NOTICE_SENT ? DLR_ACCEPTED : DLR_BUFFERED;
	if (message->outcome.status == CDR_DELIVERED || message->outcome.status == CDR_SENT)
		return mask & DLR_DELIVERED;
	/* Kannel tells of a refusal even if the mask has only DLR_FAILED. */
	if (message->outcome.cause == CAUSE_SMSC_REFUSED)
		return mask & (DLR_FAILED | DLR_REFUSED) ? DLR_REFUSED : 0;
	if (mask & DLR_FAILED)
		return DLR_FAILED;
	return message->sent_ms ? 0 : mask & DLR_REFUSED;
}

static const char *describe_status(uint32_t status)
{
	static const char *const descriptions[] = {
		[ESME_RSYSERR] = "System Error",
		[ESME_RINVSRCADR] = "Invalid Source Address",
		[ESME_RINVDSTADR] = "Invalid Destination Address",
		[ESME_RMSGQFUL] = "Message Queue Full",
		[ESME_RTHROTTLED] = "Throttling error",
	};
	if (status < ARRAY_SIZE(descriptions) && descriptions[status])
		return descriptions[status];
	return smpp_status_name(status) ? smpp_status_name(status) : "Unknown/Reserved";
}

static void add_receipt_text(struct buf *out, const struct dlr *dlr)
{
	const struct message *message = dlr->message;
	struct smpp_receipt receipt = {
		.id = bytes_of_string(message->parts[0].smsc_id),
		.stat = bytes_of_string(outcome_stat(&message->outcome)),
		.error = (uint16_t)MIN(message->outcome.code, UINT16_MAX),
		.submitted_ms = message->sent_ms ? message->sent_ms : message->accepted_ms,
		.done_ms = dlr->time_ms,
	};
	receipt.state = smpp_state_from_name(receipt.stat);
	struct smpp_pdu pdu;
	smpp_receipt_encode(&pdu, out, &receipt, SMPP_RECEIPT_TEXT, bytes_of(NULL, 0));
}

static void add_text(struct buf *out, const struct dlr *dlr)
{
	const struct outcome *outcome = &dlr->message->outcome;
	if (dlr->event == DLR_ACCEPTED)
		buf_add_string(out, "ACK/");
	else if (outcome->cause == CAUSE_SMSC_REFUSED)
		buf_printf(out, "NACK/0x%08" PRIx32 "/%s", outcome->code,
			   describe_status(outcome->code));
	else if (dlr->event == DLR_REFUSED)
		buf_printf(out, "NACK/%s", cdr_status_name(outcome->status));
	else
		add_receipt_text(out, dlr);
}

/* Differs for each event, and stays the same when its call is repeated. */
static void add_uuid(struct buf *out, const struct message *message)
{
	uint8_t hash[DIGEST_SHA256_SIZE];
	const uint64_t seed[] = { message->deliver_id, (uint64_t)message->accepted_ms };
	digest_sha256(hash, bytes_of(seed, sizeof(seed)));
	hash[6] = 0x40 | (hash[6] & 0x0F);
	hash[8] = 0x80 | (hash[8] & 0x3F);
	for (size_t i = 0; i < 16; i++) {
		if (i == 4 || i == 6 || i == 8 || i == 10)
			buf_add_u8(out, '-');
		hex_encode(out, bytes_of(&hash[i], 1));
	}
}

static void add_meta_data(struct buf *out, const struct dlr *dlr)
{
	buf_printf(out, "?orig_msg?dlr_mask=%u&", dlr->extra->dlr_mask);
	if (dlr->event == DLR_ACCEPTED || dlr->event == DLR_REFUSED)
		return;
	uint32_t code = dlr->message->outcome.code;
	buf_printf(out, "?smpp?dlr_err=%%03%%%02X%%%02X&", code >> 8 & 0xFF, code & 0xFF);
	sendsms_tlv_pairs(out, dlr->message->account->core->config, dlr->message->tlvs);
}

static void add_international(struct buf *out, const char *number)
{
	bool zeros = !strncmp(number, "00", 2);
	buf_printf(out, "%s%s", zeros ? "+" : "", zeros ? number + 2 : number);
}

static const char *after_word(const char *text)
{
	text += strcspn(text, " ");
	return text + strspn(text, " ");
}

/* The escapes whose value is a string that we have; NULL for the others. */
static const char *string_for(const struct dlr *dlr, uint8_t letter)
{
	const struct message *message = dlr->message;
	switch (letter) {
	case 'A':
	case 'a':
	case 'b':
		return dlr->text;
	case 'r':
		return after_word(dlr->text);
	case 'p':
		return *message->spelled ? message->spelled : message->to;
	case 'P':
		return message->from;
	case 'F':
		return dlr->event == DLR_REFUSED ? "" : message->parts[0].smsc_id;
	case 'i':
		return message->trunk && message->trunk->name ? message->trunk->name : "";
	case 'n':
		return message->account->name;
	case 'B':
		return message->service_id;
	case 'C':
		return "UTF-8";
	case 'c':
	case 'm':
	case 'M':
		return "-1";
	case 'O':
		return "00";
	case 'f':
	case 'u':
	case 'v':
	case 'V':
		return "";
	default:
		return NULL;
	}
}

/* Appends an escape's value, not yet URL-encoded. False if the letter is none. */
static bool add_value(struct buf *out, const struct dlr *dlr, uint8_t letter)
{
	char digits[DECIMAL_SIZE];
	const char *string = string_for(dlr, letter);
	struct civil time = civil_from_ms(dlr->time_ms, 0);
	if (string)
		buf_add_string(out, string);
	else if (letter == 'd')
		buf_add_string(out, decimal_format(digits, dlr->event));
	else if (letter == 'q' || letter == 'Q')
		add_international(out, string_for(dlr, letter == 'q' ? 'p' : 'P'));
	else if (letter == 'I')
		add_uuid(out, dlr->message);
	else if (letter == 'o')
		buf_add(out, dlr->extra->account);
	else if (letter == 'D')
		add_meta_data(out, dlr);
	else if (letter == 'k')
		buf_add(out, bytes_of(dlr->text, strcspn(dlr->text, " ")));
	else if (letter == 'R')
		buf_add(out, dlr->extra->dlr_url);
	else if (letter == 'T')
		buf_add_string(out, decimal_format(digits, (uint64_t)dlr->time_ms / 1000));
	else if (letter == 't')
		buf_printf(out, "%04d-%02d-%02d %02d:%02d:%02d", time.year, time.month, time.day,
			   time.hour, time.minute, time.second);
	else
		return false;
	return true;
}

static void add_encoded(struct buf *out, struct bytes value, bool plain_colons)
{
	for (size_t i = 0; i < value.len; i++) {
		if (value.ptr[i] == ' ')
			buf_add_u8(out, '+');
		else if (value.ptr[i] == ':' && plain_colons)
			buf_add_u8(out, ':');
		else
			percent_encode(out, bytes_of(&value.ptr[i], 1));
	}
}

/* A dlr-url has been decoded once, so it may hold what a request line cannot. */
static void add_literal(struct buf *out, uint8_t c)
{
	if (c > ' ' && c < 0x7F)
		buf_add_u8(out, c);
	else
		percent_encode(out, bytes_of(&c, 1));
}

static void expand(struct buf *out, const struct dlr *dlr, struct bytes url)
{
	struct buf value = { 0 };
	for (size_t i = 0; i < url.len; i++) {
		uint8_t letter = url.ptr[i] == '%' && i + 1 < url.len ? url.ptr[i + 1] : 0;
		value.len = 0;
		if (letter && add_value(&value, dlr, letter)) {
			add_encoded(out, buf_bytes(&value), letter == 't');
			i++;
		} else {
			add_literal(out, url.ptr[i]);
			i += letter == '%';
		}
	}
	buf_free(&value);
}

bool dlr_url_for(struct buf *out, const struct message *message, const struct http_extra *extra)
{
	struct dlr dlr = { message, extra, event_of(message, extra->dlr_mask), 0, NULL };
	if (!dlr.event)
		return false;
	dlr.time_ms = dlr.event == DLR_ACCEPTED ? message->sent_ms : message->finished_ms;
	if (!dlr.time_ms)
		dlr.time_ms = clock_wall_ms();
	struct buf text = { 0 };
	add_text(&text, &dlr);
	dlr.text = buf_string(&text);
	expand(out, &dlr, extra->dlr_url);
	buf_free(&text);
	return true;
}

void dlr_url_sample(struct buf *out, struct bytes url)
{
	for (size_t i = 0; i < url.len; i++)
		add_literal(out, url.ptr[i]);
}
