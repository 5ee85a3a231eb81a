/* Reading and writing the fields that CMPP, SGIP and SMGP share. */
#include "gw/fixed/fields.h"

#include <stdio.h>

#include "base/civil.h"
#include "base/clock.h"
#include "protocols/smpp/receipt.h"
#include "routing/number.h"

enum {
	SERVICE_ID_WIDTH = 10,
	BEIJING_OFFSET = 8 * 3600,
};

static enum refusal read_recipients(struct recipient *to, const struct layout_list *list,
				    struct why *why)
{
	if (!list->count || list->count > FIXED_MAX_RECIPIENTS)
		return why_set(why, REFUSAL_RECIPIENT,
			       "there are %zu recipients, and must be from 1 to %d", list->count,
			       FIXED_MAX_RECIPIENTS);
	for (size_t i = 0; i < list->count; i++) {
		struct bytes address = layout_list_get(list, i);
		if (!address.len || memchr(address.ptr, '\0', address.len))
			return why_set(why, REFUSAL_RECIPIENT,
				       "recipient %zu %s; each has a field of %zu bytes", i + 1,
				       address.len ? "goes on after a NUL" : "is empty",
				       list->width);
		to[i] = (struct recipient){ .address = address };
	}
	return REFUSAL_NONE;
}

static enum refusal read_time(int64_t *ms, struct bytes field, enum refusal refusal,
			      struct why *why)
{
	if (!field.len)
		return REFUSAL_NONE;
	char text[SMPP_TIME_SIZE + 1];
	bytes_to_string(text, sizeof(text), field);
	if (!smpp_time_decode(ms, text, clock_wall_ms()))
		return REFUSAL_NONE;
	return why_set(why, refusal, "\"%s\" is not a time like 260301120000032+", text);
}

static enum refusal read_content(struct sms_content *content, const struct fixed_submit *fields,
				 struct why *why)
{
	size_t most = content->coding == SMS_ASCII ? SMS_MAX_SEPTETS : SMS_MAX_OCTETS;
	if (fields->one_sms && fields->user_data.len > most)
		return why_set(why, REFUSAL_TOO_LONG,
			       "the content has %zu bytes, and a submit holds %zu; split it",
			       fields->user_data.len, most);
	if (sms_set_user_data(content, fields->udhi, fields->user_data, why))
		return REFUSAL_CONTENT;
	return REFUSAL_NONE;
}

enum refusal fixed_read_submit(struct submission *submission,
			       struct recipient to[FIXED_MAX_RECIPIENTS],
			       const struct fixed_submit *fields, struct why *why)
{
	submission->to = to;
	submission->to_count = fields->recipients->count;
	enum refusal refusal = read_recipients(to, fields->recipients, why);
	if (!refusal)
		refusal = read_content(&submission->content, fields, why);
	if (!refusal)
		refusal = read_time(&submission->expires_ms, fields->valid_time, REFUSAL_VALIDITY,
				    why);
	if (!refusal)
		refusal =
			read_time(&submission->schedule_ms, fields->at_time, REFUSAL_SCHEDULE, why);
	return refusal;
}

int fixed_take_inbound(struct trunk *trunk, const struct fixed_inbound *fields,
		       struct completion done)
{
	struct inbound inbound = {
		.from = fields->from,
		.to = fields->to,
		.pid = (uint8_t)fields->pid,
		.hops = (uint8_t)fields->hops,
		.protocol = fields->protocol,
	};
	/* As from an SMS centre, so that an SP sees one form whichever link it came by. */
	struct number number;
	if (!number_parse(&number, fields->from, false, trunk->core->config->node.country_code,
			  NULL) &&
	    number.international) {
		inbound.from = bytes_of_string(number.digits);
		inbound.international = true;
	}
	if (sms_set_format(&inbound.content, (uint8_t)fields->format, NULL))
		sms_set_dcs(&inbound.content, (uint8_t)fields->format);
	struct why why;
	int err = sms_set_user_data(&inbound.content, fields->udhi, fields->user_data, &why)
			  ? -EINVAL
			  : inbound_take(trunk, &inbound, done, &why);
	if (err && err != -EAGAIN)
		log_warn("link %s: refused an inbound message: %s", trunk->name, why.text);
	return err;
}

static bool all_between(struct bytes text, uint8_t low, uint8_t high)
{
	for (size_t i = 0; i < text.len; i++) {
		if (text.ptr[i] < low || text.ptr[i] > high)
			return false;
	}
	return true;
}

bool fixed_is_price(struct bytes text)
{
	return all_between(text, '0', '9');
}

bool fixed_is_free(struct bytes price)
{
	return all_between(price, '0', '0');
}

bool fixed_is_payer(struct bytes text)
{
	return !text.len || number_is_numeric(text);
}

struct bytes fixed_payer(struct bytes number)
{
	return all_between(number, '0', '0') ? bytes_of(NULL, 0) : number;
}

static void write_time(uint8_t out[FIXED_TIME_SIZE], int64_t ms)
{
	struct civil t = civil_local(ms);
	int pairs[] = { t.year / 100, t.year % 100, t.month, t.day, t.hour, t.minute, t.second };
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		out[2 * i] = (uint8_t)('0' + pairs[i] / 10);
		out[2 * i + 1] = (uint8_t)('0' + pairs[i] % 10);
	}
}

/* Each report has two or three times, and under load they are those of the last few seconds. */
void fixed_time(uint8_t out[FIXED_TIME_SIZE], int64_t ms)
{
	static struct {
		int64_t second;
		uint8_t digits[FIXED_TIME_SIZE];
	} recent[16];
	int64_t second = ms / 1000;
	size_t slot = (size_t)second % ARRAY_SIZE(recent);
	if (recent[slot].second != second || !recent[slot].digits[0]) {
		recent[slot].second = second;
		write_time(recent[slot].digits, ms);
	}
	memcpy(out, recent[slot].digits, FIXED_TIME_SIZE);
}

struct bytes fixed_sender(const struct message *message)
{
	bool too_long = strlen(message->from) > FIXED_NUMBER_WIDTH;
	return bytes_of_string(message->from + (too_long && message->from[0] == '+'));
}

struct bytes fixed_recipient(const struct message *message, size_t width)
{
	struct bytes spelled = bytes_of_string(message->spelled);
	return spelled.len <= width ? spelled : bytes_of(message->to, strnlen(message->to, width));
}

struct bytes fixed_handset(char out[MESSAGE_ADDRESS_SIZE + 2], const struct message *message,
			   bool national)
{
	const char *digits = message->kind == CDR_MO ? message->from : message->to;
	const char *country_code = message->account->core->config->node.country_code;
	if (!message->international)
		return bytes_of_string(digits);
	digits += *digits == '+';
	if (!country_code || !strncmp(digits, country_code, strlen(country_code)))
		return bytes_of_string(national ? number_national(digits, country_code) : digits);
	snprintf(out, MESSAGE_ADDRESS_SIZE + 2, "00%s", digits);
	return bytes_of_string(out);
}

struct bytes fixed_service_id(const struct link_conf *conf, const struct message *message)
{
	const char *id = conf && conf->service_id ? conf->service_id : message->service_id;
	return bytes_of(id, strnlen(id, SERVICE_ID_WIDTH));
}

/* An absolute time is Beijing's, which is right also for a peer that ignores the offset. */
struct bytes fixed_validity(char out[SMPP_TIME_SIZE], const struct link_conf *conf,
			    const struct message *message)
{
	out[0] = '\0';
	if (conf->validity_format == LINK_VALIDITY_RELATIVE) {
		smpp_time_encode_relative(out, message->expires_ms - clock_wall_ms());
	} else if (conf->validity_format == LINK_VALIDITY_ABSOLUTE) {
		smpp_time_digits(out, message->expires_ms, BEIJING_OFFSET);
		memcpy(out + 12, "032+", sizeof("032+"));
	}
	return bytes_of_string(out);
}

struct udh_concat fixed_place(const struct sms_part *part)
{
	struct udh_concat concat;
	if (udh_find_concat(part->content.udh, &concat))
		return concat;
	return (struct udh_concat){ .total = 1, .index = 1 };
}

struct bytes fixed_user_data(uint8_t storage[SMS_MAX_SEPTETS], const struct sms_part *part)
{
	struct writer w = writer_of(storage, SMS_MAX_SEPTETS);
	sms_write_user_data(&w, &part->content);
	return writer_bytes(&w);
}

bool fixed_went_to_gateway(const struct message *message)
{
	const struct link_conf *conf = message->trunk ? message->trunk->conf : NULL;
	return conf && (conf->type == LINK_TYPE_CMPP || conf->type == LINK_TYPE_SGIP ||
			conf->type == LINK_TYPE_SMGP);
}

bool fixed_stated_code(const struct message *message, enum link_type type)
{
	return fixed_went_to_gateway(message) && message->trunk->conf->type == type &&
	       message->outcome.cause == CAUSE_RECEIPT && message->outcome.code;
}

enum network_error fixed_network_error(const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	bool stated = outcome->cause == CAUSE_RECEIPT && !fixed_is_success(outcome) &&
		      !fixed_went_to_gateway(message);
	return stated ? (enum network_error)outcome->code : NETWORK_UNSTATED;
}

/* CMPP's MA:, MC:, IA: and IC: say that an SMS centre or a gateway fell silent. */
static bool tells_of_silence(struct bytes stat)
{
	return stat.len > 2 && (stat.ptr[0] == 'M' || stat.ptr[0] == 'I') &&
	       (stat.ptr[1] == 'A' || stat.ptr[1] == 'C') && stat.ptr[2] == ':';
}

struct receipt fixed_receipt(struct bytes stat, uint32_t code)
{
	enum smpp_state state = tells_of_silence(stat) ? SMPP_UNKNOWN : smpp_state_from_name(stat);
	struct receipt receipt = {
		.final = state != SMPP_ENROUTE && state != SMPP_ACCEPTED,
		.outcome = { CDR_FAILED, CAUSE_RECEIPT, code, "" },
	};
	if (state == SMPP_DELIVERED)
		receipt.outcome.status = CDR_DELIVERED;
	else if (state == SMPP_EXPIRED)
		receipt.outcome.status = CDR_EXPIRED;
	else if (state == SMPP_UNKNOWN || !stat.len)
		receipt.outcome.status = CDR_UNKNOWN;
	bytes_to_string(receipt.outcome.stat, sizeof(receipt.outcome.stat), stat);
	return receipt;
}
