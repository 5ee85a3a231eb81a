/* SMGP PDUs with their TLVs and reports. The first byte is the version. */
#include "protocols/smgp/smgp.h"
#include "protocols/smgp/explain.h"
#include "tests/fuzz/fuzz.h"

static uint32_t version;

static bool recode(struct buf *out, struct bytes input)
{
	struct smgp_pdu pdu;
	struct writer w = fuzz_writer(input.len + 256);
	if (smgp_decode(&pdu, version, input, NULL))
		return false;
	smgp_encode(&w, version, &pdu);
	require(!w.failed);
	buf_add(out, writer_bytes(&w));
	return true;
}

static bool recode_report(struct buf *out, struct bytes input)
{
	struct smgp_report report;
	struct writer w = fuzz_writer(SMGP_REPORT_SIZE);
	if (smgp_report_decode(&report, input, NULL))
		return false;
	smgp_report_encode(&w, &report);
	buf_add(out, writer_bytes(&w));
	return true;
}

static void run(struct bytes input)
{
	struct smgp_pdu pdu;
	struct smgp_options options;
	version = fuzz_choice(&input);
	fuzz_explain(smgp_explain, input);
	fuzz_round_trip(recode, input);
	if (smgp_decode(&pdu, version, input, NULL))
		return;
	if (pdu.request_id == SMGP_SUBMIT)
		smgp_options_decode(&options, pdu.submit.tlvs, NULL);
	if (pdu.request_id == SMGP_DELIVER)
		fuzz_round_trip(recode_report, pdu.deliver.msg_content);
}

static void seed_command(uint32_t id)
{
	struct bytes to[] = { TEXT("13300000001") };
	struct writer w = fuzz_writer(1024), tlvs = fuzz_writer(16), report = fuzz_writer(128);
	smgp_tlv_encode_u8(&tlvs, SMGP_TAG_TP_UDHI, 1);
	smgp_tlv_encode_u8(&tlvs, SMGP_TAG_PK_TOTAL, 2);
	smgp_report_encode(&report, &(struct smgp_report){ .stat = TEXT("DELIVRD") });
	struct smgp_pdu pdu;
	memset(&pdu, 0, sizeof(pdu));
	pdu.request_id = id;
	if (id == SMGP_SUBMIT)
		pdu.submit = (struct smgp_submit){ .dest_term_id = { 1, to },
						   .msg_content = TEXT("\5\0\3\7\2\1hi"),
						   .tlvs = writer_bytes(&tlvs) };
	else if (id == SMGP_DELIVER)
		pdu.deliver = (struct smgp_deliver){ .is_report = 1,
						     .msg_content = writer_bytes(&report) };
	smgp_encode(&w, version, &pdu);
	require(!w.failed);
	fuzz_seed_as((uint8_t)version, writer_bytes(&w));
}

static void seed(void)
{
	for (version = SMGP_V1_3; version <= SMGP_V3; version += SMGP_V3 - SMGP_V1_3)
		for (const struct layout_command *command = smgp_commands; command->name; command++)
			seed_command(command->id);
}

FUZZ_TARGET(smgp, run, seed, .max_len = 1024)
