/* Shows each field of layout.def as it is read, so a broken PDU is explained up to its fault. */
#include "protocols/smpp/explain.h"

#include "protocols/smpp/content.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/tlv.h"
#include "protocols/sms/explain.h"

static const char *ton_name(uint32_t ton)
{
	static const char *const names[] = { "unknown",		 "international", "national",
					     "network specific", "subscriber",	  "alphanumeric",
					     "abbreviated" };
	return ton < ARRAY_SIZE(names) ? names[ton] : NULL;
}

static const char *npi_name(uint32_t npi)
{
	static const char *const names[] = {
		[0] = "unknown",  [1] = "E.164",   [3] = "data",   [4] = "telex", [6] = "E.212",
		[8] = "national", [9] = "private", [10] = "ERMES", [14] = "IP",	  [18] = "WAP",
	};
	return npi < ARRAY_SIZE(names) ? names[npi] : NULL;
}

static const char *state_name(uint32_t state)
{
	return state >= SMPP_ENROUTE && state <= SMPP_REJECTED ? smpp_state_name(state) : NULL;
}

static const char *coding_name(uint32_t data_coding)
{
	struct sms_content content = { 0 };
	sms_set_data_coding(&content, (uint8_t)data_coding, SMS_ALPHABET_GSM);
	return data_coding ? sms_coding_name(content.coding) : "the SMSC's default";
}

static uint8_t show_octet(struct explain *x, struct reader *r, const char *name)
{
	if (strstr(name, "_ton"))
		return (uint8_t)explain_code(x, r, name, 1, ton_name);
	if (strstr(name, "_npi"))
		return (uint8_t)explain_code(x, r, name, 1, npi_name);
	if (!strcmp(name, "message_state"))
		return (uint8_t)explain_code(x, r, name, 1, state_name);
	if (!strcmp(name, "data_coding"))
		return (uint8_t)explain_code(x, r, name, 1, coding_name);
	if (!strcmp(name, "esm_class") || !strcmp(name, "interface_version"))
		return (uint8_t)explain_bits(x, r, name, 1);
	return (uint8_t)explain_uint(x, r, name, 1);
}

/* Captures get pasted into tickets, so a password is not shown. */
static void show_string(struct explain *x, struct reader *r, const char *name)
{
	if (!strcmp(name, "password") && r->left && memchr(r->ptr, 0, r->left))
		explain_field(x, name, "%zu characters, not shown", strlen(smpp_read_string(r)));
	else
		explain_cstring(x, r, name);
}

static void show_address(struct explain *x, struct reader *r)
{
	show_octet(x, r, "dest_addr_ton");
	show_octet(x, r, "dest_addr_npi");
	explain_cstring(x, r, "destination_addr");
}

static void show_dests(struct explain *x, struct reader *r, unsigned count)
{
	for (unsigned i = 1; i <= count && !r->failed; i++) {
		explain_open(x, "destination %u", i);
		if (explain_uint(x, r, "dest_flag", 1) == DFID_Distribution_List_Name)
			explain_cstring(x, r, "dl_name");
		else
			show_address(x, r);
		explain_close(x);
	}
}

static void show_status(struct explain *x, struct reader *r, const char *name, uint32_t *status)
{
	struct reader field = reader_of(explain_take(x, r, name, 4));
	*status = read_u32(&field);
	if (!r->failed)
		explain_field(x, name, "%s", smpp_status_text(*status).text);
}

static void show_unsuccess(struct explain *x, struct reader *r, unsigned count)
{
	uint32_t status;
	for (unsigned i = 1; i <= count && !r->failed; i++) {
		explain_open(x, "refused destination %u", i);
		show_address(x, r);
		show_status(x, r, "error_status_code", &status);
		explain_close(x);
	}
}

static void show_body(struct explain *x, struct reader *r, struct smpp_pdu *pdu)
{
#define U08(inst, field, check) pdu->field = show_octet(x, r, #field)
#define C_OCTET(inst, field, size) show_string(x, r, #field)
#define OCTET8(inst, field, size, length) pdu->field = explain_octets(x, r, #field, pdu->sm_length)
#define DAD(inst, field, each) show_dests(x, r, pdu->number_of_dests)
#define UDAD(inst, field, each) show_unsuccess(x, r, pdu->no_unsuccess)
	switch (pdu->command_id) {
#include "protocols/smpp/layout.def"
	default:
		break;
	}
}

static void show_tlv(struct explain *x, const struct smpp_tlv *tlv)
{
	const char *name = smpp_tlv_name(tlv->tag);
	struct bytes value = tlv->value;
	int64_t number = smpp_tlv_number(value);
	explain_open(x, "TLV 0x%04x%s%s", tlv->tag, name ? " " : "", name ? name : "");
	if (value.len && (tlv->tag == TLVID_receipted_message_id ||
			  tlv->tag == TLVID_additional_status_info_text))
		explain_text(x, "value",
			     bytes_of(value.ptr, strnlen((const char *)value.ptr, value.len)));
	else if (name && number >= 0 && value.len != 3 && tlv->tag != TLVID_message_payload)
		explain_field(x, "value", "%u", (unsigned)number);
	else
		explain_hex(x, "value", value);
	explain_close(x);
}

static void show_tlvs(struct explain *x, struct reader *r, struct smpp_pdu *pdu)
{
	pdu->tlvs = bytes_of(r->ptr, r->left);
	smpp_tlvs_trim(&pdu->tlvs);
	struct reader whole = reader_of(read_bytes(r, pdu->tlvs.len));
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &whole))
		show_tlv(x, &tlv);
	explain_end(x, r);
}

static void show_receipt(struct explain *x, const struct smpp_pdu *pdu)
{
	struct smpp_receipt receipt;
	if (smpp_receipt_decode(&receipt, pdu)) {
		explain_problem(x, "the receipt names no message id");
		return;
	}
	explain_open(x, "%s receipt", receipt.intermediate ? "intermediate" : "final");
	explain_text(x, "id", receipt.id);
	explain_field(x, "state", "%s", smpp_state_name(receipt.state));
	explain_field(x, "error", "%u", receipt.error);
	if (pdu->short_message.len)
		explain_text(x, "text", pdu->short_message);
	explain_close(x);
}

static void show_content(struct explain *x, const struct smpp_pdu *pdu)
{
	struct smpp_content_storage storage = { 0 };
	struct sms_content content;
	struct why why;
	if (smpp_content_decode(&content, &storage, pdu, SMS_ALPHABET_GSM, &why))
		explain_problem(x, "%s", why.text);
	else if (content.udh.len || content.data.len)
		sms_explain(x, &content);
	smpp_content_storage_free(&storage);
}

static void show_pdu(struct explain *x, struct reader *r, uint32_t command_id)
{
	struct smpp_pdu pdu = { .command_id = command_id };
	explain_uint(x, r, "command_length", 4);
	explain_bits(x, r, "command_id", 4);
	show_status(x, r, "command_status", &pdu.command_status);
	explain_uint(x, r, "sequence_number", 4);
	if (r->failed || (!r->left && (command_id & SMPP_RESPONSE)))
		return;
	if (!smpp_command_name(command_id)) {
		explain_problem(x, "the command is not one of SMPP");
		explain_octets(x, r, "body", r->left);
		return;
	}
	show_body(x, r, &pdu);
	if (r->failed)
		return;
	show_tlvs(x, r, &pdu);
	if ((command_id == DELIVER_SM || command_id == DATA_SM) && smpp_is_receipt(&pdu))
		show_receipt(x, &pdu);
	else
		show_content(x, &pdu);
}

void smpp_explain(struct explain *x, struct bytes input)
{
	struct reader stream = reader_of(input), pdu;
	while (explain_next_pdu(x, &stream, SMPP_HEADER_SIZE, &pdu)) {
		struct reader header = pdu;
		uint32_t command_id = (uint32_t)read_u64(&header);
		const char *name = smpp_command_name(command_id);
		explain_open(x, "SMPP %s", name ? name : "unknown command");
		show_pdu(x, &pdu, command_id);
		explain_close(x);
	}
}
