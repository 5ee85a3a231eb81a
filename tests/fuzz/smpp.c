/* SMPP PDUs, and what they carry: content, receipts, times, TLVs and lists of destinations. */
#include "protocols/smpp/content.h"
#include "protocols/smpp/explain.h"
#include "protocols/smpp/names.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"
#include "protocols/smpp/tlv.h"
#include "tests/fuzz/fuzz.h"

static bool recode(struct buf *out, struct bytes input)
{
	struct smpp_pdu pdu;
	if (smpp_decode(&pdu, input) || pdu.short_message.len > SMPP_SHORT_MESSAGE_MAX)
		return false;
	if (!(pdu.command_id & GENERIC_NACK))
		pdu.command_status = ESME_ROK;
	smpp_encode(out, &pdu);
	return true;
}

static void check_time(const char *text)
{
	int64_t ms, again;
	char written[SMPP_TIME_SIZE];
	if (!text || smpp_time_decode(&ms, text, FUZZ_NOW_MS) || llabs(ms - FUZZ_NOW_MS) > 5e11)
		return;
	smpp_time_encode(written, ms);
	require(!smpp_time_decode(&again, written, 0) && llabs(again - ms) < 1000);
}

static void check_receipt(const struct smpp_pdu *pdu)
{
	struct smpp_receipt receipt;
	struct smpp_id_key key;
	if (smpp_receipt_decode(&receipt, pdu))
		return;
	fuzz_touch(receipt.stat);
	for (enum smpp_id_form form = SMPP_ID_SAME; form <= SMPP_ID_DECIMAL_TO_HEX; form++) {
		smpp_receipt_key(&key, &receipt, form);
		require(key.len <= SMPP_MESSAGE_ID_MAX);
		smpp_response_key(&key, receipt.id, form);
		require(key.len <= SMPP_MESSAGE_ID_MAX);
	}
}

static void check_content(const struct smpp_pdu *pdu)
{
	struct smpp_content_storage storage = { 0 };
	struct sms_content content;
	if (!smpp_content_decode(&content, &storage, pdu, pdu->sequence_number % 4, NULL)) {
		fuzz_touch(content.udh);
		fuzz_touch(content.data);
	}
	smpp_content_storage_free(&storage);
}

static void run(struct bytes input)
{
	struct smpp_pdu pdu;
	struct smpp_dest dest;
	fuzz_explain(smpp_explain, input);
	fuzz_round_trip(recode, input);
	if (smpp_decode(&pdu, input))
		return;
	check_time(pdu.validity_period);
	check_receipt(&pdu);
	check_content(&pdu);
	smpp_tlvs_add_vendor(fuzz_buf(), pdu.tlvs);
	for (struct reader r = reader_of(pdu.dest_addr_def); r.left;)
		smpp_dest_read(&dest, &r);
}

static void seed_pdu(const struct smpp_pdu *pdu)
{
	struct buf *out = fuzz_buf();
	smpp_encode(out, pdu);
	fuzz_seed(buf_bytes(out));
}

static void seed(void)
{
	struct buf *tlvs = fuzz_buf(), *dests = fuzz_buf();
	smpp_tlv_add_number(tlvs, TLVID_sar_msg_ref_num, 7, 2);
	smpp_tlv_add_number(tlvs, TLVID_sar_total_segments, 2, 1);
	smpp_tlv_add_number(tlvs, TLVID_sar_segment_seqnum, 1, 1);
	smpp_tlv_add_number(tlvs, TLVID_destination_port, 2948, 2);
	smpp_tlv_add(tlvs, 0x1400, TEXT("vendor"));
	smpp_dest_add(dests, &(struct smpp_dest){ .dest_flag = DFID_SME_Address,
						  .ton = 1,
						  .npi = 1,
						  .address = "8613900000001" });
	struct smpp_pdu pdu = {
		.system_id = "901234",
		.password = "secret",
		.message_id = "1f",
		.source_addr = "10690001",
		.destination_addr = "13900000001",
		.validity_period = "261221135002032+",
		.short_message = TEXT("hello"),
		.number_of_dests = 1,
		.dest_addr_def = buf_bytes(dests),
		.tlvs = buf_bytes(tlvs),
	};
	const uint32_t ids[] = { BIND_TRANSCEIVER, OUTBIND,   SUBMIT_SM,  SUBMIT_MULTI, DATA_SM,
				 QUERY_SM,	   CANCEL_SM, REPLACE_SM, ENQUIRE_LINK };
	for (size_t i = 0; i < 2 * ARRAY_SIZE(ids); i++) {
		pdu.command_id = ids[i / 2] | (i % 2 ? GENERIC_NACK : 0);
		if (pdu.command_id != (OUTBIND | GENERIC_NACK))
			seed_pdu(&pdu);
	}
	pdu.command_id = DELIVER_SM;
	pdu.validity_period = "000001020304000R";
	struct smpp_receipt receipt = { .id = TEXT("1f"),
					.state = SMPP_UNDELIVERABLE,
					.error = 34 };
	for (unsigned parts = 1; parts <= 3; parts++) {
		smpp_receipt_encode(&pdu, fuzz_buf(), &receipt, parts, TEXT(""));
		seed_pdu(&pdu);
	}
}

FUZZ_TARGET(smpp, run, seed, .max_len = 1024)
