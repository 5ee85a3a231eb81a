/* Explains SMGP PDUs field by field. */
#include "protocols/smgp/explain.h"

#include "protocols/layout/explain.h"
#include "protocols/smgp/smgp.h"

static const struct layout_name tags[] = {
	{ 0x01, "TP_pid" },
	{ 0x02, "TP_udhi" },
	{ 0x03, "LinkID" },
	{ 0x04, "ChargeUserType" },
	{ 0x05, "ChargeTermType" },
	{ 0x06, "ChargeTermPseudo" },
	{ 0x07, "DestTermType" },
	{ 0x08, "DestTermPseudo" },
	{ 0x09, "PkTotal" },
	{ 0x0A, "PkNumber" },
	{ 0x0B, "SubmitMsgType" },
	{ 0x0C, "SPDealResult" },
	{ 0x0D, "SrcTermType" },
	{ 0x0E, "SrcTermPseudo" },
	{ 0x0F, "NodesCount" },
	{ 0x10, "MsgSrc" },
	{ 0x11, "SrcType" },
	{ 0x12, "MServiceID" },
	{ 0 },
};

static void explain_tlv(struct explain *x, uint16_t tag, struct bytes value)
{
	const char *name = layout_name_of(tags, tag);
	if (!name) {
		explain_open(x, "TLV 0x%04x", tag);
		explain_hex(x, "value", value);
		explain_close(x);
	} else if (value.len == 1) {
		explain_field(x, name, "%u", value.ptr[0]);
	} else {
		explain_text(x, name, layout_text(value));
	}
}

static void explain_message(struct explain *x, uint32_t format, struct bytes content,
			    struct bytes tlvs)
{
	for (struct reader r = reader_of(tlvs); r.left;) {
		uint16_t tag = read_u16(&r);
		struct bytes value = read_bytes(&r, read_u16(&r));
		if (!r.failed)
			explain_tlv(x, tag, value);
	}
	struct smgp_options options;
	struct why why;
	if (smgp_options_decode(&options, tlvs, &why))
		explain_problem(x, "%s", why.text);
	layout_explain_message(x, format, options.tp_udhi, content);
}

static void explain_report(struct explain *x, struct bytes content)
{
	struct smgp_report report;
	struct why why;
	if (smgp_report_decode(&report, content, &why)) {
		explain_problem(x, "%s", why.text);
		return;
	}
	explain_open(x, "status report");
	for (const struct layout_field *field = smgp_report_fields; field->name; field++) {
		const struct bytes *value = (const void *)((const char *)&report + field->offset);
		if (field->type == LAYOUT_RAW)
			explain_hex(x, field->name, *value);
		else
			explain_text(x, field->name, *value);
	}
	explain_close(x);
}

static void explain_body(struct explain *x, const struct layout_command *command, struct reader *r,
			 enum layout_variant *variant)
{
	struct smgp_pdu pdu;
	if (!layout_explain(x, &pdu, command->fields, *variant, r))
		return;
	explain_end(x, r);
	if (command->id == SMGP_LOGIN)
		*variant = smgp_variant(pdu.login.version);
	else if (command->id == SMGP_SUBMIT)
		explain_message(x, pdu.submit.msg_format, pdu.submit.msg_content, pdu.submit.tlvs);
	else if (command->id == SMGP_DELIVER && pdu.deliver.is_report)
		explain_report(x, pdu.deliver.msg_content);
	else if (command->id == SMGP_DELIVER)
		explain_message(x, pdu.deliver.msg_format, pdu.deliver.msg_content,
				pdu.deliver.tlvs);
}

void smgp_explain(struct explain *x, struct bytes input)
{
	enum layout_variant variant = LAYOUT_NEW;
	struct reader stream = reader_of(input), r;
	while (explain_next_pdu(x, &stream, SMGP_HEADER_SIZE, &r)) {
		const struct layout_command *command =
			layout_explain_start(x, &r, smgp_commands, "PacketLength", "RequestID");
		explain_uint(x, &r, "SequenceID", 4);
		if (command && !r.failed)
			explain_body(x, command, &r, &variant);
		explain_close(x);
	}
}
