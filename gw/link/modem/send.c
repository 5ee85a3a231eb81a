/* Messages to the network, one part at a time, by AT+CMGS. */
#include <stdio.h>

#include "base/clock.h"
#include "gw/link/modem/modem.h"
#include "gw/link/retry.h"

#define KEY_DIGITS 8
#define CMS_BAD_PDU 304

/* The reference wraps at 256, and a report may spell the number with or without its country. */
struct bytes modem_report_key(char out[MESSAGE_SMSC_ID_SIZE], unsigned reference,
			      const char *recipient)
{
	size_t len = strlen(recipient);
	snprintf(out, MESSAGE_SMSC_ID_SIZE, "%u:%s", reference,
		 recipient + len - MIN(len, KEY_DIGITS));
	return bytes_of_string(out);
}

static void release(struct modem *modem)
{
	struct message *message = modem->current;
	modem->current = NULL;
	sms_plan_free(&modem->plan);
	dispatch_release(message);
}

static void report(struct modem *modem, const struct part_result *result)
{
	unsigned part = (unsigned)modem->part;
	modem->part = -1;
	dispatch_result(modem->current, part, result);
}

/* The SIM, the SMS centre's number or the network is missing: no message can go. */
static bool is_modems_fault(unsigned result)
{
	return (result >= 310 && result <= 318) || result == 330 || result == 331 ||
	       (result >= PORT_CME + 10 && result <= PORT_CME + 18) || result == PORT_CME + 30;
}

/* The causes of TS 24.011 and TS 23.040 that concern the message or its recipient. */
static bool is_final(unsigned result)
{
	static const uint16_t causes[] = { 1,  8,  10, 21, 28,	29,  30,  50,
					   69, 95, 96, 97, 195, 196, 197, CMS_BAD_PDU };
	for (size_t i = 0; i < ARRAY_SIZE(causes); i++)
		if (causes[i] == result)
			return true;
	return result >= 128 && result < 192;
}

static void refuse(struct modem *modem, unsigned code)
{
	struct part_result result = retry_refused(modem->link.conf, modem->current, code,
						  modem_error(code).text, !is_final(code));
	report(modem, &result);
}

static void on_sent(void *user, unsigned code)
{
	struct modem *modem = user;
	char key[MESSAGE_SMSC_ID_SIZE];
	if (is_modems_fault(code)) {
		struct why why;
		why_set(&why, 0, "AT+CMGS gave %s", modem_error(code).text);
		report(modem, &(struct part_result){ .verdict = PART_RETURNED });
		modem_fail(modem, why.text, false);
		return;
	}
	if (code) {
		refuse(modem, code);
	} else {
		struct part_result result = { .verdict = PART_ACCEPTED };
		if (modem->reference >= 0)
			result.smsc_id = modem_report_key(key, (unsigned)modem->reference,
							  modem->current->to);
		modem->failures = 0;
		report(modem, &result);
	}
	modem_advance(modem);
}

static int encode_part(struct writer *w, const struct modem *modem)
{
	const struct message *message = modem->current;
	const char *centre = modem->link.conf->smsc_number ? modem->link.conf->smsc_number : "";
	struct sms_part part;
	sms_plan_part(&modem->plan, (unsigned)modem->part, message->reference, &part);
	struct tpdu submit = {
		.international = message->international,
		.pid = message->pid,
		.wants_report = message->receipt,
		.validity_ms = message->expires_ms - clock_wall_ms(),
		.content = part.content,
	};
	bytes_to_string(submit.centre, sizeof(submit.centre),
			bytes_of_string(centre + (*centre == '+')));
	bytes_to_string(submit.address, sizeof(submit.address), bytes_of_string(message->to));
	return tpdu_encode_submit(w, &submit);
}

bool modem_send_next(struct modem *modem)
{
	if (!modem->current)
		return false;
	uint8_t pdu[TPDU_MAX];
	struct writer w = writer_of(pdu, sizeof(pdu));
	modem->part = modem->stopping ? -1 : dispatch_next_part(modem->current);
	int len = modem->part < 0 ? 0 : encode_part(&w, modem);
	if (len < 0)
		refuse(modem, CMS_BAD_PDU);
	if (len <= 0) {
		release(modem);
		return false;
	}
	modem->reference = -1;
	port_command(&modem->port, on_sent, modem->link.conf->response_timeout_seconds * 1000,
		     "AT+CMGS=%d", len);
	port_set_payload(&modem->port, writer_bytes(&w));
	return true;
}

void modem_send_abandon(struct modem *modem, bool timed_out)
{
	const struct link_conf *conf = modem->link.conf;
	if (modem->part >= 0) {
		struct part_result result = { .verdict = PART_RETURNED };
		if (modem->port.payload_sent)
			result = timed_out ? retry_unanswered(conf, modem->current)
					   : retry_lost(conf);
		report(modem, &result);
	}
	if (modem->current)
		release(modem);
}

static bool has_room(struct consumer *consumer)
{
	const struct modem *modem = CONTAINER_OF(consumer, struct modem, consumer);
	return !modem->current && !modem->port.done && !modem->storing;
}

static void take(struct consumer *consumer, struct message *message)
{
	struct modem *modem = CONTAINER_OF(consumer, struct modem, consumer);
	if (message->kind == CDR_MO) {
		fail_untried(message, CAUSE_NO_ROUTE);
	} else if (!dispatch_plan(message, &modem->plan)) {
		modem->current = message;
		modem_send_next(modem);
	}
}

void modem_send_init(struct modem *modem)
{
	modem->consumer = (struct consumer){ .has_room = has_room, .take = take };
	modem->part = -1;
}
