/*
 * What a modem says, from the bytes on its line to the message; or, by the first byte, one TPDU.
 *
 * Fuzzed: gw/link/modem/port.c gw/link/modem/receive.c
 */
#include <event2/event.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/hex.h"
#include "base/utf8.h"
#include "gw/core/inbound.h"
#include "gw/core/receipt.h"
#include "gw/link/modem/modem.h"
#include "protocols/sms/tpdu.h"
#include "tests/fuzz/fuzz.h"

enum {
	LINES,
	ONE_TPDU
};

FUZZ_STAND_IN(modem_advance);
FUZZ_STAND_IN(inbound_take);
FUZZ_STAND_IN(receipt_take);

void stand_in_modem_advance(struct modem *modem)
{
	require(modem->slot_count <= MODEM_SLOTS);
}

int stand_in_inbound_take(struct trunk *trunk, const struct inbound *inbound,
			  struct completion done, struct why *why)
{
	fuzz_touch(inbound->content.data);
	return 0;
}

int stand_in_receipt_take(struct trunk *trunk, const struct receipt *receipt,
			  struct completion done)
{
	require(receipt->smsc_id.len < MESSAGE_SMSC_ID_SIZE);
	return 0;
}

static void on_line(void *modem, const char *line, const char *pdu)
{
	modem_receive_line(modem, line, pdu);
}

static void on_lost(void *modem, const char *reason, bool timed_out)
{
	require(!"the line is never lost");
}

static void on_done(void *user, unsigned result)
{
	struct modem *modem = user;
	modem_error(result);
	port_command(&modem->port, on_done, 1000, "AT+CMGS=1");
	port_set_payload(&modem->port, TEXT("a"));
}

/* The port needs a terminal to open, but reads the descriptor that its callback is given. */
static void run_lines(struct bytes input)
{
	static const struct port_ops ops = { .line = on_line, .lost = on_lost };
	static const struct link_conf conf = { .name = "modem", .own_number = "13900000000" };
	static struct trunk trunk = { .name = "modem" };
	static struct event_base *base;
	static int terminal, line[2];
	if (!base) {
		base = event_base_new();
		terminal = posix_openpt(O_RDWR | O_NOCTTY);
		require(terminal >= 0 && !unlockpt(terminal) && !pipe2(line, O_NONBLOCK));
	}
	struct modem modem = { .link = { .conf = &conf, .trunk = &trunk }, .memory = "SM" };
	require(!port_open(&modem.port, base, ptsname(terminal), 9600, &ops, &modem, on_done,
			   NULL));
	on_done(&modem, PORT_OK);
	require(write(line[1], input.ptr, input.len) == (ssize_t)input.len);
	event_get_callback(modem.port.readable)(line[0], EV_READ, &modem.port);
	port_close(&modem.port);
}

static void run_tpdu(struct bytes input)
{
	struct tpdu tpdu, again;
	struct writer w = fuzz_writer(TPDU_MAX);
	fuzz_explain(tpdu_explain, input);
	if (tpdu_decode(&tpdu, input, NULL))
		return;
	require(utf8_is_valid(bytes_of_string(tpdu.address)));
	if (tpdu.type != TPDU_SUBMIT || tpdu_encode_submit(&w, &tpdu) < 0)
		return;
	require(!tpdu_decode(&again, writer_bytes(&w), NULL));
	require(!strcmp(again.address, tpdu.address));
	require(bytes_equal(again.content.udh, tpdu.content.udh));
	require(bytes_equal(again.content.data, tpdu.content.data));
}

static void run(struct bytes input)
{
	(fuzz_choice(&input) == LINES ? run_lines : run_tpdu)(input);
}

static void seed_tpdu(struct bytes tpdu)
{
	const char *const heads[] = { "+CMT: ,24", "+CDS: 24", "+CMGR: 1,,24", "+CMGL: 3,1,,24" };
	fuzz_seed_as(ONE_TPDU, tpdu);
	for (size_t i = 0; i < ARRAY_SIZE(heads); i++) {
		struct buf *out = fuzz_buf();
		buf_printf(out, "\r\n%s\r\n", heads[i]);
		hex_encode(out, tpdu);
		buf_add_string(out, "\r\n\r\nOK\r\n");
		fuzz_seed_as(LINES, buf_bytes(out));
	}
}

static void seed(void)
{
	struct writer w = fuzz_writer(TPDU_MAX);
	struct tpdu submit = { .type = TPDU_SUBMIT,
			       .address = "8613900000001",
			       .validity_ms = 3600000,
			       .content = { SMS_GSM, 0, TEXT("\0\3\7\2\1"), TEXT("hello") } };
	require(tpdu_encode_submit(&w, &submit) > 0);
	seed_tpdu(writer_bytes(&w));
	/* We write neither a deliver nor a status report. */
	seed_tpdu(TEXT("\0\4\4\x91\x21\x43\0\x08\x62\x21\x12\0\0\0\0\2\x4f\x60"));
	seed_tpdu(TEXT("\0\6\7\4\x91\x21\x43\x62\x21\x12\0\0\0\0\x62\x21\x12\0\0\0\0\x41"));
	fuzz_seed_as(LINES, TEXT("> \r\n+CMTI: \"SM\",3\r\n+CMS ERROR: 331\r\n+CME ERROR: 10\r\n"));
}

FUZZ_TARGET(modem, run, seed, .max_len = 1024)
