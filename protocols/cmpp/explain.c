/* Explains CMPP PDUs field by field. */
#include "protocols/cmpp/explain.h"

#include "protocols/cmpp/cmpp.h"
#include "protocols/layout/explain.h"

static void explain_msg_id(struct explain *x, uint64_t id)
{
	if (!id)
		return;
	explain_field(x, "Msg_Id parts", "%02u-%02u %02u:%02u:%02u, gateway %06u, sequence %u",
		      (unsigned)(id >> 60), (unsigned)(id >> 55 & 31), (unsigned)(id >> 50 & 31),
		      (unsigned)(id >> 44 & 63), (unsigned)(id >> 38 & 63),
		      (unsigned)(id >> 16 & 0x3FFFFF), (unsigned)(id & 0xFFFF));
}

static void explain_report(struct explain *x, struct bytes content)
{
	struct cmpp_report report;
	struct reader r = reader_of(content);
	explain_open(x, "status report");
	if (layout_explain(x, &report, cmpp_report_fields,
			   layout_variant_by_size(cmpp_report_fields, content.len, LAYOUT_NEW), &r))
		explain_end(x, &r);
	explain_close(x);
}

static void explain_contents(struct explain *x, uint32_t command_id, const struct cmpp_pdu *pdu)
{
	bool fwd = command_id == CMPP_FWD;
	const struct cmpp_submit *submit = fwd ? &pdu->fwd.body : &pdu->submit;
	const struct cmpp_deliver *deliver = &pdu->deliver;
	if (fwd && pdu->fwd.msg_fwd_type >= CMPP_FWD_MT_REPORT)
		explain_report(x, submit->msg_content);
	else if (fwd || command_id == CMPP_SUBMIT)
		layout_explain_message(x, submit->msg_fmt, submit->tp_udhi, submit->msg_content);
	else if (command_id == CMPP_DELIVER && deliver->registered_delivery)
		explain_report(x, deliver->msg_content);
	else if (command_id == CMPP_DELIVER)
		layout_explain_message(x, deliver->msg_fmt, deliver->tp_udhi, deliver->msg_content);
	else if (command_id == (CMPP_SUBMIT | CMPP_RESP))
		explain_msg_id(x, pdu->resp.msg_id);
}

/* Nothing in a PDU states its version, but usually only one fits its length. */
static enum layout_variant guess_variant(const struct layout_command *command, struct bytes body,
					 enum layout_variant expected)
{
	enum layout_variant other = expected == LAYOUT_OLD ? LAYOUT_NEW : LAYOUT_OLD;
	struct cmpp_pdu pdu;
	if (command->id & CMPP_RESP)
		return layout_variant_by_size(command->fields, body.len, expected);
	if (layout_decode(&pdu, command->fields, expected, body, NULL) &&
	    !layout_decode(&pdu, command->fields, other, body, NULL))
		return other;
	return expected;
}

static void explain_body(struct explain *x, const struct layout_command *command, struct reader *r,
			 enum layout_variant *variant)
{
	struct cmpp_pdu pdu;
	if (command->id == (CMPP_ACTIVE_TEST | CMPP_RESP) && !r->left)
		return;
	*variant = guess_variant(command, bytes_of(r->ptr, r->left), *variant);
	if (!layout_explain(x, &pdu, command->fields, *variant, r))
		return;
	explain_end(x, r);
	explain_contents(x, command->id, &pdu);
	if (command->id == CMPP_CONNECT)
		*variant = cmpp_variant(pdu.connect.version);
}

void cmpp_explain(struct explain *x, struct bytes input)
{
	enum layout_variant variant = LAYOUT_NEW;
	struct reader stream = reader_of(input), r;
	while (explain_next_pdu(x, &stream, CMPP_HEADER_SIZE, &r)) {
		const struct layout_command *command =
			layout_explain_start(x, &r, cmpp_commands, "Total_Length", "Command_Id");
		explain_uint(x, &r, "Sequence_Id", 4);
		if (command && !r.failed)
			explain_body(x, command, &r, &variant);
		explain_close(x);
	}
}
