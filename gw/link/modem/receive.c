/* Inbound messages and status reports. Each is deleted from the modem only once it is stored. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/hex.h"
#include "gw/core/inbound.h"
#include "gw/core/receipt.h"
#include "gw/link/modem/modem.h"

/* In +CMGL and +CMGR: drafts and sent messages, which are not ours. */
#define FIRST_OUTGOING_STATE 2

static const char *const memories[] = { "SR", "ME", "SM" }; /* listed from the last */

static int take_report(struct modem *modem, const struct tpdu *report, struct completion done)
{
	static const struct outcome outcomes[] = {
		[TPDU_RECEIVED] = { CDR_DELIVERED, CAUSE_RECEIPT, 0, "DELIVRD" },
		[TPDU_TRYING] = { CDR_SENT, CAUSE_RECEIPT, 0, "ENROUTE" },
		[TPDU_EXPIRED] = { CDR_EXPIRED, CAUSE_RECEIPT, 0, "EXPIRED" },
		[TPDU_DELETED] = { CDR_FAILED, CAUSE_RECEIPT, 0, "DELETED" },
		[TPDU_FAILED] = { CDR_FAILED, CAUSE_RECEIPT, 0, "UNDELIV" },
	};
	char key[MESSAGE_SMSC_ID_SIZE];
	enum tpdu_fate fate = tpdu_fate_of(report->status);
	struct receipt receipt = {
		.smsc_id = modem_report_key(key, report->reference, report->address),
		.final = fate != TPDU_TRYING,
		.outcome = outcomes[fate],
	};
	if (fate != TPDU_RECEIVED)
		receipt.outcome.code = report->status;
	return receipt_take(modem->link.trunk, &receipt, done);
}

static int take_message(struct modem *modem, const struct tpdu *deliver, struct completion done,
			struct why *why)
{
	struct inbound inbound = {
		.from = bytes_of_string(deliver->address),
		.international = deliver->international,
		.to = bytes_of_string(modem->link.conf->own_number),
		.pid = deliver->pid,
		.protocol = PROTOCOL_SMPP,
		.content = deliver->content,
	};
	return inbound_take(modem->link.trunk, &inbound, done, why);
}

/* `fn` runs in any case. Its -EBADMSG is for what nobody can read. */
static void take_pdu(struct modem *modem, const char *hex,
		     void (*fn)(const struct completion *, int))
{
	struct completion done = { fn, modem, { modem->generation } };
	struct buf bytes = { 0 };
	struct tpdu tpdu;
	struct why why;
	int err = -EBADMSG;
	modem->link.owed++;
	if (!hex_decode(&bytes, bytes_of_string(hex), &why) &&
	    !tpdu_decode(&tpdu, buf_bytes(&bytes), &why)) {
		if (tpdu.type == TPDU_STATUS_REPORT)
			err = take_report(modem, &tpdu, done);
		else if (tpdu.type == TPDU_DELIVER)
			err = take_message(modem, &tpdu, done, &why);
		else
			why_set(&why, 0, "it is an SMS-SUBMIT");
	}
	buf_free(&bytes);
	if (err && err != -EAGAIN)
		log_warn("link %s: cannot take what the modem received: %s", modem->link.conf->name,
			 why.text);
	if (err)
		complete(&done, err);
}

static void on_pushed_stored(const struct completion *done, int err)
{
	struct modem *modem = done->owner;
	modem->link.owed--;
	if (err)
		log_error("link %s: lost a message or report that the modem did not keep",
			  modem->link.trunk->name);
}

static void next_slot(void *user, unsigned result)
{
	struct modem *modem = user;
	memmove(modem->slots, modem->slots + 1, --modem->slot_count * sizeof(modem->slots[0]));
	modem_advance(modem);
}

/*
 * A full memory takes no more, so what anybody can send and no sweep will ever store has to go. If
 * no account has own_number at all, the fault is in our settings, and the message waits for them.
 */
static bool is_worth_keeping(const struct modem *modem, int err)
{
	if (err == -ENOENT)
		return !config_code_has_keywords(modem->link.gateway->config,
						 bytes_of_string(modem->link.conf->own_number));
	return err && err != -EBADMSG && err != -EINVAL;
}

static void on_stored(const struct completion *done, int err)
{
	struct modem *modem = done->owner;
	modem->link.owed--;
	if (done->tag[0] != modem->generation)
		return;
	modem->storing = false;
	if (is_worth_keeping(modem, err))
		next_slot(modem, PORT_OK);
	else
		port_command(&modem->port, next_slot, modem_timeout_ms(modem), "AT+CMGD=%u",
			     modem->slots[0].index);
}

static void on_read(void *user, unsigned result)
{
	struct modem *modem = user;
	if (!*modem->pdu) {
		next_slot(modem, result);
		return;
	}
	modem->storing = true;
	take_pdu(modem, modem->pdu, on_stored);
}

static void go_on(void *user, unsigned result)
{
	modem_advance(user);
}

/*
 * A modem that lacks this memory stays with another. That does no harm, since whatever is read is
 * also deleted from there. Returns whether a command was needed.
 */
static bool select_memory(struct modem *modem, const char *memory)
{
	if (!strcmp(modem->memory, memory))
		return false;
	snprintf(modem->memory, sizeof(modem->memory), "%s", memory);
	port_command(&modem->port, go_on, modem_timeout_ms(modem), "AT+CPMS=\"%s\"", memory);
	return true;
}

void modem_sweep(struct modem *modem)
{
	modem->sweeps = ARRAY_SIZE(memories);
}

bool modem_receive_next(struct modem *modem)
{
	if (modem->slot_count) {
		modem->pdu[0] = '\0';
		if (!select_memory(modem, modem->slots[0].memory))
			port_command(&modem->port, on_read, modem_timeout_ms(modem), "AT+CMGR=%u",
				     modem->slots[0].index);
		return true;
	}
	if (!modem->sweeps)
		return false;
	if (!select_memory(modem, memories[modem->sweeps - 1])) {
		modem->sweeps--;
		port_command(&modem->port, go_on, modem->link.conf->response_timeout_seconds * 1000,
			     "AT+CMGL=4");
	}
	return true;
}

static void add_slot(struct modem *modem, const char *memory, const char *index)
{
	if (modem->slot_count == MODEM_SLOTS)
		return;
	struct modem_slot *slot = &modem->slots[modem->slot_count++];
	bytes_to_string(slot->memory, sizeof(slot->memory), bytes_of(memory, 2));
	slot->index = (uint16_t)strtoul(index, NULL, 10);
}

/* The value is like "SM",3. Its name goes into a command, so it must be two letters. */
static void on_announced(struct modem *modem, const char *value)
{
	const char *memory = value + (*value == '"'), *comma = strchr(value, ',');
	if (comma && isupper((unsigned char)memory[0]) && isupper((unsigned char)memory[1]))
		add_slot(modem, memory, comma + 1);
	modem_advance(modem);
}

static bool is_received(const char *state)
{
	return strtoul(state, NULL, 10) < FIRST_OUTGOING_STATE;
}

void modem_receive_line(struct modem *modem, const char *line, const char *pdu)
{
	const char *value;
	if (!pdu) {
		if ((value = port_value(line, "+CMTI")) || (value = port_value(line, "+CDSI")))
			on_announced(modem, value);
	} else if ((value = port_value(line, "+CMGR"))) {
		if (is_received(value))
			snprintf(modem->pdu, sizeof(modem->pdu), "%s", pdu);
	} else if ((value = port_value(line, "+CMGL"))) {
		const char *comma = strchr(value, ',');
		if (comma && is_received(comma + 1) && *modem->memory)
			add_slot(modem, modem->memory, value);
	} else {
		take_pdu(modem, pdu, on_pushed_stored);
	}
}
