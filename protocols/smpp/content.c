/* User data and addresses of submit_sm, deliver_sm, data_sm and their kin. */
#include "protocols/smpp/content.h"

#include "protocols/smpp/tlv.h"

/* The TLVs that are part of the content. A number is -1 when it is absent. */
struct content_tlvs {
	struct bytes payload;
	int64_t reference, total, index;
	int64_t source_port, destination_port;
};

static void read_tlvs(struct content_tlvs *found, struct bytes tlvs)
{
	*found = (struct content_tlvs){ { NULL, 0 }, -1, -1, -1, -1, -1 };
	struct reader r = reader_of(tlvs);
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &r)) {
		if (tlv.tag == TLVID_message_payload)
			found->payload = tlv.value;
		else if (tlv.tag == TLVID_sar_msg_ref_num)
			found->reference = smpp_tlv_number(tlv.value);
		else if (tlv.tag == TLVID_sar_total_segments)
			found->total = smpp_tlv_number(tlv.value);
		else if (tlv.tag == TLVID_sar_segment_seqnum)
			found->index = smpp_tlv_number(tlv.value);
		else if (tlv.tag == TLVID_source_port)
			found->source_port = smpp_tlv_number(tlv.value);
		else if (tlv.tag == TLVID_destination_port)
			found->destination_port = smpp_tlv_number(tlv.value);
	}
}

/*
 * Senders leave room in a sar part for the element with an 8-bit reference, and seldom for the
 * wider one, so the reference is folded. As in a header, numbers that make no sense are ignored.
 */
static void write_sar(struct writer *w, const struct content_tlvs *found, struct bytes udh)
{
	struct udh_concat concat;
	if (found->reference < 0 || found->total < 2 || found->total > SMS_MAX_PARTS ||
	    found->index < 1 || found->index > found->total || udh_find_concat(udh, &concat))
		return;
	concat = (struct udh_concat){
		.reference = (uint8_t)(found->reference ^ found->reference >> 8),
		.total = (uint8_t)found->total,
		.index = (uint8_t)found->index,
	};
	udh_write_concat(w, &concat);
}

static void write_ports(struct writer *w, const struct content_tlvs *found, struct bytes udh)
{
	struct udh_ports ports;
	if (found->destination_port <= 0 || udh_find_ports(udh, &ports))
		return;
	ports.destination = (uint16_t)found->destination_port;
	ports.source = (uint16_t)MAX(found->source_port, 0);
	udh_write_ports(w, &ports);
}

void smpp_content_storage_free(struct smpp_content_storage *storage)
{
	buf_free(&storage->unpacked);
}

uint32_t smpp_content_decode(struct sms_content *content, struct smpp_content_storage *storage,
			     const struct smpp_pdu *pdu, enum sms_alphabet alphabet,
			     struct why *why)
{
	struct content_tlvs found;
	read_tlvs(&found, pdu->tlvs);
	*content = (struct sms_content){ 0 };
	sms_set_data_coding(content, pdu->data_coding, alphabet);

	/* Some peers repeat the start of message_payload in short_message. */
	struct bytes text = pdu->short_message;
	if (found.payload.len) {
		if (!bytes_equal(text,
				 bytes_of(found.payload.ptr, MIN(text.len, found.payload.len))))
			return (uint32_t)why_set(
				why, ESME_ROPTPARNOTALLWD,
				"both short_message and message_payload hold text");
		text = found.payload;
	}
	if (sms_set_user_data(content, pdu->esm_class & SMPP34_UDHI_IND, text, why))
		return ESME_RINVESMCLASS;
	if (alphabet == SMS_ALPHABET_GSM_PACKED) {
		storage->unpacked.len = 0;
		sms_unpack(content, &storage->unpacked);
	}
	if (found.total < 0 && found.destination_port < 0)
		return ESME_ROK;

	struct writer w = writer_of(storage->udh, sizeof(storage->udh));
	write_bytes(&w, content->udh);
	write_ports(&w, &found, content->udh);
	write_sar(&w, &found, content->udh);
	content->udh = writer_bytes(&w);
	return ESME_ROK;
}

void smpp_content_encode(struct smpp_pdu *pdu, struct buf *scratch, const struct sms_part *part,
			 struct bytes more_tlvs)
{
	const struct sms_content *content = &part->content;
	size_t len = sms_user_data_len(content);
	bool payload = part->payload || pdu->command_id == DATA_SM || len > SMPP_SHORT_MESSAGE_MAX;
	pdu->data_coding = part->data_coding;
	pdu->esm_class &= (uint8_t)~SMPP34_UDHI_IND;
	if (content->udh.len)
		pdu->esm_class |= SMPP34_UDHI_IND;
	if (!content->udh.len && !payload && !part->sar.total) {
		pdu->short_message = content->data;
		pdu->tlvs = more_tlvs;
		return;
	}

	scratch->len = 0;
	if (payload)
		smpp_tlv_add_header(scratch, TLVID_message_payload, len);
	struct writer w = writer_of(buf_reserve(scratch, len), len);
	sms_write_user_data(&w, content);
	scratch->len += w.len;
	size_t text_len = payload ? 0 : w.len;
	if (part->sar.total) {
		smpp_tlv_add_number(scratch, TLVID_sar_msg_ref_num, part->sar.reference, 2);
		smpp_tlv_add_number(scratch, TLVID_sar_total_segments, part->sar.total, 1);
		smpp_tlv_add_number(scratch, TLVID_sar_segment_seqnum, part->sar.index, 1);
	}
	buf_add(scratch, more_tlvs);
	pdu->short_message = bytes_of(scratch->ptr, text_len);
	pdu->tlvs = bytes_of(scratch->ptr + text_len, scratch->len - text_len);
}

static const char *label_address(uint8_t *ton, uint8_t *npi, const char *text, bool international)
{
	const char *digits = text + (*text == '+'), *end = digits;
	while (*end >= '0' && *end <= '9')
		end++;
	if (*end || end == digits) {
		*ton = *text ? TON_Alphanumeric : TON_Unknown;
		*npi = NPI_Unknown;
		return text;
	}
	*ton = international || digits != text ? TON_International : TON_Unknown;
	*npi = NPI_ISDN_E163_E164;
	return digits;
}

void smpp_set_source(struct smpp_pdu *pdu, const char *text, bool international)
{
	pdu->source_addr =
		label_address(&pdu->source_addr_ton, &pdu->source_addr_npi, text, international);
}

void smpp_set_destination(struct smpp_pdu *pdu, const char *text, bool international)
{
	pdu->destination_addr =
		label_address(&pdu->dest_addr_ton, &pdu->dest_addr_npi, text, international);
}
