/* CMPP 2.0 and 3.0 with their reports, and the route server's messages. A first byte chooses. */
#include "protocols/cmpp/cmpp.h"
#include "protocols/cmpp/explain.h"
#include "protocols/gns/gns.h"
#include "tests/fuzz/fuzz.h"

enum {
	GNS = 0
};

static uint32_t version;

static bool recode(struct buf *out, struct bytes input)
{
	struct cmpp_pdu pdu;
	struct writer w = fuzz_writer(CMPP_MAX_PDU_SIZE + 256);
	if (cmpp_decode(&pdu, version, input, NULL))
		return false;
	cmpp_encode(&w, version, &pdu);
	/* A response may be read as the other version, whose fields can be wider. */
	require(!w.failed || pdu.command_id & CMPP_RESP);
	buf_add(out, writer_bytes(&w));
	return !w.failed;
}

static bool recode_report(struct buf *out, struct bytes input)
{
	struct cmpp_report report;
	struct writer w = fuzz_writer(CMPP_MAX_REPORT_SIZE);
	if (cmpp_report_decode(&report, input, NULL))
		return false;
	cmpp_report_encode(&w, CMPP_V3, &report);
	buf_add(out, writer_bytes(&w));
	return true;
}

static bool recode_gns(struct buf *out, struct bytes input)
{
	struct gns_pdu pdu;
	return !gns_decode(&pdu, input, NULL) && gns_encode(out, &pdu);
}

static void run(struct bytes input)
{
	version = fuzz_choice(&input);
	if (version == GNS) {
		fuzz_explain(gns_explain, input);
		fuzz_round_trip(recode_gns, input);
		return;
	}
	fuzz_explain(cmpp_explain, input);
	fuzz_round_trip(recode, input);
	cmpp_is_forwarded_mt(input);
	struct cmpp_pdu pdu;
	if (!cmpp_decode(&pdu, version, input, NULL) && pdu.command_id == CMPP_DELIVER)
		fuzz_round_trip(recode_report, pdu.deliver.msg_content);
}

static void seed_command(uint32_t id)
{
	struct bytes to[] = { TEXT("13900000001"), TEXT("13900000002") };
	struct cmpp_submit submit = { .msg_fmt = 8,
				      .tp_udhi = 1,
				      .src_id = TEXT("10690001"),
				      .dest_terminal_id = { id == CMPP_FWD ? 1 : 2, to },
				      .msg_content = TEXT("\5\0\3\7\2\1\x4f\x60") };
	struct writer w = fuzz_writer(CMPP_MAX_PDU_SIZE), report = fuzz_writer(128);
	cmpp_report_encode(&report, version,
			   &(struct cmpp_report){ .msg_id = 7, .stat = TEXT("DELIVRD") });
	struct cmpp_pdu pdu;
	memset(&pdu, 0, sizeof(pdu));
	pdu.command_id = id;
	if (id == CMPP_SUBMIT)
		pdu.submit = submit;
	else if (id == CMPP_FWD)
		pdu.fwd.body = submit;
	else if (id == CMPP_DELIVER)
		pdu.deliver = (struct cmpp_deliver){ .registered_delivery = 1,
						     .msg_content = writer_bytes(&report) };
	cmpp_encode(&w, version, &pdu);
	require(!w.failed);
	fuzz_seed_as((uint8_t)version, writer_bytes(&w));
}

static void seed(void)
{
	for (version = CMPP_V2; version <= CMPP_V3; version += CMPP_V3 - CMPP_V2)
		for (const struct layout_command *command = cmpp_commands; command->name; command++)
			seed_command(command->id);
	for (uint32_t i = 2 * GNS_MT_ROUTE; i <= 2 * GNS_GET_MO_ROUTE + 1; i++) {
		struct buf *out = fuzz_buf();
		require(gns_encode(out,
				   &(struct gns_pdu){ .command_id = i / 2 | (i % 2 ? CMPP_RESP : 0),
						      .start_id = TEXT("139"),
						      .gateway_ip = TEXT("127.0.0.1") }));
		fuzz_seed_as(GNS, buf_bytes(out));
	}
}

FUZZ_TARGET(cmpp, run, seed, .max_len = 1024)
