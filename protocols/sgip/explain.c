/* Explains SGIP PDUs field by field. */
#include "protocols/sgip/explain.h"

#include "protocols/layout/explain.h"
#include "protocols/sgip/sgip.h"

static void explain_body(struct explain *x, const struct layout_command *command, struct reader *r)
{
	struct sgip_pdu pdu;
	if (!layout_explain(x, &pdu, command->fields, LAYOUT_NEW, r))
		return;
	explain_end(x, r);
	if (command->id == SGIP_SUBMIT)
		layout_explain_message(x, pdu.submit.message_coding, pdu.submit.tp_udhi,
				       pdu.submit.message_content);
	else if (command->id == SGIP_DELIVER)
		layout_explain_message(x, pdu.deliver.message_coding, pdu.deliver.tp_udhi,
				       pdu.deliver.message_content);
}

void sgip_explain(struct explain *x, struct bytes input)
{
	struct reader stream = reader_of(input), r;
	while (explain_next_pdu(x, &stream, SGIP_HEADER_SIZE, &r)) {
		const struct layout_command *command =
			layout_explain_start(x, &r, sgip_commands, "Message Length", "Command ID");
		explain_uint(x, &r, "Sequence Number node", 4);
		explain_uint(x, &r, "Sequence Number time", 4);
		explain_uint(x, &r, "Sequence Number counter", 4);
		if (command && !r.failed)
			explain_body(x, command, &r);
		explain_close(x);
	}
}
