/* The CMPP PDUs as tables. Widths are those of 2.0, then 3.0. */
#include "protocols/cmpp/cmpp.h"

#include <errno.h>

const struct login_form cmpp_login_form = { .name_width = 6, .zeros = 9 };

static const struct layout_name statuses[] = {
	{ CMPP_STATUS_OK, "ok" },
	{ CMPP_STATUS_MALFORMED, "malformed" },
	{ CMPP_STATUS_BAD_SOURCE, "bad source address" },
	{ CMPP_STATUS_BAD_AUTHENTICATOR, "authentication failed" },
	{ CMPP_STATUS_VERSION_TOO_HIGH, "version too high" },
	{ CMPP_STATUS_OTHER, "other error, such as too many connections" },
	{ 0 },
};

static const struct layout_name results[] = {
	{ CMPP_OK, "ok" },
	{ CMPP_MALFORMED, "malformed" },
	{ CMPP_BAD_COMMAND, "bad command" },
	{ CMPP_REPEATED_SEQUENCE, "repeated sequence number" },
	{ CMPP_BAD_LENGTH, "bad length" },
	{ CMPP_BAD_FEE_CODE, "bad fee code" },
	{ CMPP_TOO_LONG, "content too long" },
	{ CMPP_BAD_SERVICE_ID, "bad Service_Id" },
	{ CMPP_FLOW_CONTROL, "flow control" },
	{ CMPP_PAYER_NOT_SERVED, "not for this gateway" },
	{ CMPP_BAD_SRC_ID, "bad Src_Id" },
	{ CMPP_BAD_MSG_SRC, "bad Msg_src" },
	{ CMPP_BAD_FEE_TERMINAL_ID, "bad Fee_terminal_Id" },
	{ CMPP_BAD_DEST_TERMINAL_ID, "bad Dest_terminal_Id" },
	{ CMPP_NO_ROUTE, "no route" },
	{ CMPP_BAD_MSG_FMT, "bad Msg_Fmt" },
	{ CMPP_BAD_CONTENT, "bad Msg_Content" },
	{ CMPP_BAD_VALID_TIME, "bad ValId_Time" },
	{ CMPP_BAD_AT_TIME, "bad At_Time" },
	{ CMPP_FORBIDDEN, "not allowed for this account" },
	{ CMPP_QUOTA_USED, "daily quota used up" },
	{ CMPP_NO_BALANCE, "balance too low" },
	{ CMPP_BLOCKED_NUMBER, "blocked number" },
	{ CMPP_BLOCKED_WORD, "blocked word" },
	{ CMPP_RECIPIENT_CAP, "too many for this recipient today" },
	{ CMPP_HOP_LIMIT, "forwarded too often" },
	{ 0 },
};

static const struct layout_name versions[] = {
	{ CMPP_V2, "2.0" },
	{ 0x21, "2.1" },
	{ CMPP_V3, "3.0" },
	{ 0 },
};

static const struct layout_name formats[] = {
	{ 0, "ASCII" }, { 3, "SIM write" }, { 4, "binary" }, { 8, "UCS-2" },
	{ 9, "UCS-2" }, { 15, "GBK" },	    { 0 },
};

static const struct layout_name report_requests[] = {
	{ 0, "no report" },
	{ 1, "report wanted" },
	{ 2, "billing record only" },
	{ 0 },
};

static const struct layout_name payers[] = {
	{ 0, "recipient" }, { 1, "sender" }, { 2, "SP" }, { 3, "Fee_terminal_Id" }, { 0 },
};

static const struct layout_name fwd_types[] = {
	{ CMPP_FWD_MT, "MT" },
	{ CMPP_FWD_MO, "MO" },
	{ CMPP_FWD_MT_REPORT, "report on an MT" },
	{ CMPP_FWD_MO_REPORT, "report on an MO" },
	{ 0 },
};

static const struct layout_name number_types[] = { { 0, "real" }, { 1, "pseudonym" }, { 0 } };
static const struct layout_name deliveries[] = { { 0, "message" }, { 1, "status report" }, { 0 } };
static const struct layout_name query_types[] = { { 0, "all" }, { 1, "one service" }, { 0 } };
static const struct layout_name cancels[] = { { 0, "cancelled" }, { 1, "not cancelled" }, { 0 } };

#define LAYOUT_OF struct cmpp_pdu

static const struct layout_field empty[] = { { 0 } };

static const struct layout_field connect[] = {
	LAYOUT_FIELD("Source_Addr", TEXT, 6, 6, connect.source_addr),
	LAYOUT_FIELD("AuthenticatorSource", RAW, 16, 16, connect.authenticator),
	LAYOUT_FIELD("Version", U32, 1, 1, connect.version, .names = versions),
	LAYOUT_FIELD("Timestamp", U32, 4, 4, connect.timestamp),
	{ 0 },
};

static const struct layout_field connect_resp[] = {
	LAYOUT_FIELD("Status", U32, 1, 4, connect_resp.status, .names = statuses),
	LAYOUT_FIELD("AuthenticatorISMG", RAW, 16, 16, connect_resp.authenticator),
	LAYOUT_FIELD("Version", U32, 1, 1, connect_resp.version, .names = versions),
	{ 0 },
};

static const struct layout_field submit[] = {
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, submit.msg_id),
	LAYOUT_FIELD("Pk_total", U32, 1, 1, submit.pk_total),
	LAYOUT_FIELD("Pk_number", U32, 1, 1, submit.pk_number),
	LAYOUT_FIELD("Registered_Delivery", U32, 1, 1, submit.registered_delivery,
		     .names = report_requests),
	LAYOUT_FIELD("Msg_level", U32, 1, 1, submit.msg_level),
	LAYOUT_FIELD("Service_Id", TEXT, 10, 10, submit.service_id),
	LAYOUT_FIELD("Fee_UserType", U32, 1, 1, submit.fee_user_type, .names = payers),
	LAYOUT_FIELD("Fee_terminal_Id", TEXT, 21, 32, submit.fee_terminal_id),
	LAYOUT_FIELD("Fee_terminal_type", U32, 0, 1, submit.fee_terminal_type,
		     .names = number_types),
	LAYOUT_FIELD("TP_pId", U32, 1, 1, submit.tp_pid),
	LAYOUT_FIELD("TP_udhi", U32, 1, 1, submit.tp_udhi),
	LAYOUT_FIELD("Msg_Fmt", U32, 1, 1, submit.msg_fmt, .names = formats),
	LAYOUT_FIELD("Msg_src", TEXT, 6, 6, submit.msg_src),
	LAYOUT_FIELD("FeeType", TEXT, 2, 2, submit.fee_type),
	LAYOUT_FIELD("FeeCode", TEXT, 6, 6, submit.fee_code),
	LAYOUT_FIELD("ValId_Time", TEXT, 17, 17, submit.valid_time),
	LAYOUT_FIELD("At_Time", TEXT, 17, 17, submit.at_time),
	LAYOUT_FIELD("Src_Id", TEXT, 21, 21, submit.src_id),
	LAYOUT_FIELD("Dest_terminal_Id", LIST, 21, 32, submit.dest_terminal_id,
		     .length_name = "DestUsr_tl"),
	LAYOUT_FIELD("Dest_terminal_type", U32, 0, 1, submit.dest_terminal_type,
		     .names = number_types),
	LAYOUT_FIELD("Msg_Content", CONTENT, 1, 1, submit.msg_content, .length_name = "Msg_Length"),
	LAYOUT_FIELD("LinkID", TEXT, 0, 20, submit.link_id),
	LAYOUT_SKIP("Reserve", 8, 0),
	{ 0 },
};

static const struct layout_field resp[] = {
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, resp.msg_id),
	LAYOUT_FIELD("Result", U32, 1, 4, resp.result, .names = results),
	{ 0 },
};

static const struct layout_field deliver[] = {
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, deliver.msg_id),
	LAYOUT_FIELD("Dest_Id", TEXT, 21, 21, deliver.dest_id),
	LAYOUT_FIELD("Service_Id", TEXT, 10, 10, deliver.service_id),
	LAYOUT_FIELD("TP_pid", U32, 1, 1, deliver.tp_pid),
	LAYOUT_FIELD("TP_udhi", U32, 1, 1, deliver.tp_udhi),
	LAYOUT_FIELD("Msg_Fmt", U32, 1, 1, deliver.msg_fmt, .names = formats),
	LAYOUT_FIELD("Src_terminal_Id", TEXT, 21, 32, deliver.src_terminal_id),
	LAYOUT_FIELD("Src_terminal_type", U32, 0, 1, deliver.src_terminal_type,
		     .names = number_types),
	LAYOUT_FIELD("Registered_Delivery", U32, 1, 1, deliver.registered_delivery,
		     .names = deliveries),
	LAYOUT_FIELD("Msg_Content", CONTENT, 1, 1, deliver.msg_content,
		     .length_name = "Msg_Length"),
	LAYOUT_FIELD("LinkID", TEXT, 0, 20, deliver.link_id),
	LAYOUT_SKIP("Reserved", 8, 0),
	{ 0 },
};

static const struct layout_field fwd[] = {
	LAYOUT_FIELD("Source_Id", TEXT, 6, 6, fwd.source_id),
	LAYOUT_FIELD("Destination_Id", TEXT, 6, 6, fwd.destination_id),
	LAYOUT_FIELD("NodesCount", U32, 1, 1, fwd.nodes_count),
	LAYOUT_FIELD("Msg_Fwd_Type", U32, 1, 1, fwd.msg_fwd_type, .names = fwd_types),
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, fwd.body.msg_id),
	LAYOUT_FIELD("Pk_total", U32, 1, 1, fwd.body.pk_total),
	LAYOUT_FIELD("Pk_number", U32, 1, 1, fwd.body.pk_number),
	LAYOUT_FIELD("Registered_Delivery", U32, 1, 1, fwd.body.registered_delivery,
		     .names = report_requests),
	LAYOUT_FIELD("Msg_level", U32, 1, 1, fwd.body.msg_level),
	LAYOUT_FIELD("Service_Id", TEXT, 10, 10, fwd.body.service_id),
	LAYOUT_FIELD("Fee_UserType", U32, 1, 1, fwd.body.fee_user_type, .names = payers),
	LAYOUT_FIELD("Fee_terminal_Id", TEXT, 21, 21, fwd.body.fee_terminal_id),
	LAYOUT_FIELD("Fee_terminal_Pseudo", TEXT, 0, 32, fwd.fee_terminal_pseudo),
	LAYOUT_FIELD("Fee_terminal_UserType", U32, 0, 1, fwd.fee_terminal_user_type),
	LAYOUT_FIELD("TP_pid", U32, 1, 1, fwd.body.tp_pid),
	LAYOUT_FIELD("TP_udhi", U32, 1, 1, fwd.body.tp_udhi),
	LAYOUT_FIELD("Msg_Fmt", U32, 1, 1, fwd.body.msg_fmt, .names = formats),
	LAYOUT_FIELD("Msg_src", TEXT, 6, 6, fwd.body.msg_src),
	LAYOUT_FIELD("FeeType", TEXT, 2, 2, fwd.body.fee_type),
	LAYOUT_FIELD("FeeCode", TEXT, 6, 6, fwd.body.fee_code),
	LAYOUT_FIELD("Valid_Time", TEXT, 17, 17, fwd.body.valid_time),
	LAYOUT_FIELD("At_Time", TEXT, 17, 17, fwd.body.at_time),
	LAYOUT_FIELD("Src_Id", TEXT, 21, 21, fwd.body.src_id),
	LAYOUT_FIELD("Src_Pseudo", TEXT, 0, 32, fwd.src_pseudo),
	LAYOUT_FIELD("Src_UserType", U32, 0, 1, fwd.src_user_type),
	LAYOUT_FIELD("Src_type", U32, 0, 1, fwd.src_type, .names = number_types),
	LAYOUT_FIELD("Dest_Id", LIST, 21, 21, fwd.body.dest_terminal_id,
		     .length_name = "DestUsr_tl"),
	LAYOUT_FIELD("Dest_Pseudo", TEXT, 0, 32, fwd.dest_pseudo),
	LAYOUT_FIELD("Dest_UserType", U32, 0, 1, fwd.dest_user_type),
	LAYOUT_FIELD("Msg_Content", CONTENT, 1, 1, fwd.body.msg_content,
		     .length_name = "Msg_Length"),
	LAYOUT_FIELD("LinkID", TEXT, 0, 20, fwd.body.link_id),
	/* Only a SUBMIT has these two; the rows make them zero. */
	LAYOUT_FIELD("Fee_terminal_type", U32, 0, 0, fwd.body.fee_terminal_type),
	LAYOUT_FIELD("Dest_terminal_type", U32, 0, 0, fwd.body.dest_terminal_type),
	LAYOUT_SKIP("Reserve", 8, 0),
	{ 0 },
};

static const struct layout_field fwd_resp[] = {
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, fwd_resp.msg_id),
	LAYOUT_FIELD("Pk_total", U32, 1, 1, fwd_resp.pk_total),
	LAYOUT_FIELD("Pk_number", U32, 1, 1, fwd_resp.pk_number),
	LAYOUT_FIELD("Result", U32, 1, 4, fwd_resp.result, .names = results),
	{ 0 },
};

static const struct layout_field query[] = {
	LAYOUT_FIELD("Time", TEXT, 8, 8, query.time),
	LAYOUT_FIELD("Query_Type", U32, 1, 1, query.query_type, .names = query_types),
	LAYOUT_FIELD("Query_Code", TEXT, 10, 10, query.query_code),
	LAYOUT_SKIP("Reserve", 8, 8),
	{ 0 },
};

static const struct layout_field query_resp[] = {
	LAYOUT_FIELD("Time", TEXT, 8, 8, query.time),
	LAYOUT_FIELD("Query_Type", U32, 1, 1, query.query_type, .names = query_types),
	LAYOUT_FIELD("Query_Code", TEXT, 10, 10, query.query_code),
	LAYOUT_FIELD("MT_TLMsg", U32, 4, 4, query.mt_tlmsg),
	LAYOUT_FIELD("MT_Tlusr", U32, 4, 4, query.mt_tlusr),
	LAYOUT_FIELD("MT_Scs", U32, 4, 4, query.mt_scs),
	LAYOUT_FIELD("MT_WT", U32, 4, 4, query.mt_wt),
	LAYOUT_FIELD("MT_FL", U32, 4, 4, query.mt_fl),
	LAYOUT_FIELD("MO_Scs", U32, 4, 4, query.mo_scs),
	LAYOUT_FIELD("MO_WT", U32, 4, 4, query.mo_wt),
	LAYOUT_FIELD("MO_FL", U32, 4, 4, query.mo_fl),
	{ 0 },
};

static const struct layout_field cancel[] = {
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, cancel_msg_id),
	{ 0 },
};

static const struct layout_field cancel_resp[] = {
	LAYOUT_FIELD("Success_Id", U32, 1, 4, cancel_success_id, .names = cancels),
	{ 0 },
};

static const struct layout_field active_test_resp[] = { LAYOUT_SKIP("Reserved", 1, 1), { 0 } };

#undef LAYOUT_OF
#define LAYOUT_OF struct cmpp_report

const struct layout_field cmpp_report_fields[] = {
	LAYOUT_FIELD("Msg_Id", U64, 8, 8, msg_id),
	LAYOUT_FIELD("Stat", TEXT, 7, 7, stat),
	LAYOUT_FIELD("Submit_time", TEXT, 10, 10, submit_time),
	LAYOUT_FIELD("Done_time", TEXT, 10, 10, done_time),
	LAYOUT_FIELD("Dest_terminal_Id", TEXT, 21, 32, dest_terminal_id),
	LAYOUT_FIELD("SMSC_sequence", U32, 4, 4, smsc_sequence),
	{ 0 },
};

/* The busiest come first. */
const struct layout_command cmpp_commands[] = {
	{ CMPP_SUBMIT, "SUBMIT", submit },
	{ CMPP_SUBMIT | CMPP_RESP, "SUBMIT_RESP", resp },
	{ CMPP_DELIVER, "DELIVER", deliver },
	{ CMPP_DELIVER | CMPP_RESP, "DELIVER_RESP", resp },
	{ CMPP_FWD, "FWD", fwd },
	{ CMPP_FWD | CMPP_RESP, "FWD_RESP", fwd_resp },
	{ CMPP_CONNECT, "CONNECT", connect },
	{ CMPP_CONNECT | CMPP_RESP, "CONNECT_RESP", connect_resp },
	{ CMPP_TERMINATE, "TERMINATE", empty },
	{ CMPP_TERMINATE | CMPP_RESP, "TERMINATE_RESP", empty },
	{ CMPP_QUERY, "QUERY", query },
	{ CMPP_QUERY | CMPP_RESP, "QUERY_RESP", query_resp },
	{ CMPP_CANCEL, "CANCEL", cancel },
	{ CMPP_CANCEL | CMPP_RESP, "CANCEL_RESP", cancel_resp },
	{ CMPP_ACTIVE_TEST, "ACTIVE_TEST", empty },
	{ CMPP_ACTIVE_TEST | CMPP_RESP, "ACTIVE_TEST_RESP", active_test_resp },
	{ 0 },
};

int cmpp_decode(struct cmpp_pdu *pdu, uint32_t version, struct bytes frame, struct why *why)
{
	struct reader r = reader_of(frame);
	uint32_t total_length = read_u32(&r);
	pdu->command_id = read_u32(&r);
	pdu->sequence_id = read_u32(&r);
	if (r.failed || total_length != frame.len)
		return why_set(why, -EBADMSG, "Total_Length is %u, but the PDU has %zu bytes",
			       total_length, frame.len);
	const struct layout_command *command = layout_command_of(cmpp_commands, pdu->command_id);
	if (!command)
		return why_set(why, -ENOTSUP, "unknown Command_Id 0x%08x", pdu->command_id);
	enum layout_variant variant = cmpp_variant(version);
	if (pdu->command_id & CMPP_RESP) /* peers mix up the two widths of a result */
		variant = layout_variant_by_size(command->fields, r.left, variant);
	return layout_decode(pdu, command->fields, variant, bytes_of(r.ptr, r.left), why);
}

void cmpp_encode(struct writer *w, uint32_t version, const struct cmpp_pdu *pdu)
{
	size_t start = w->len;
	write_u32(w, 0);
	write_u32(w, pdu->command_id);
	write_u32(w, pdu->sequence_id);
	layout_end_pdu(w, start, layout_command_of(cmpp_commands, pdu->command_id),
		       cmpp_variant(version), pdu);
}

bool cmpp_is_forwarded_mt(struct bytes frame)
{
	const size_t type_offset = CMPP_HEADER_SIZE + 6 + 6 + 1;
	struct reader r = reader_of(frame);
	read_u32(&r);
	return read_u32(&r) == CMPP_FWD && frame.len > type_offset &&
	       frame.ptr[type_offset] == CMPP_FWD_MT;
}

int cmpp_report_decode(struct cmpp_report *report, struct bytes content, struct why *why)
{
	enum layout_variant variant =
		layout_variant_by_size(cmpp_report_fields, content.len, LAYOUT_NEW);
	return layout_decode(report, cmpp_report_fields, variant, content, why);
}

void cmpp_report_encode(struct writer *w, uint32_t version, const struct cmpp_report *report)
{
	layout_encode(w, cmpp_report_fields, cmpp_variant(version), report);
}

const char *cmpp_command_name(uint32_t command_id)
{
	return layout_command_name(cmpp_commands, command_id);
}

const char *cmpp_status_name(uint32_t status)
{
	const char *name = layout_name_of(statuses, status);
	return name ? name : "other error";
}

const char *cmpp_result_name(uint32_t result)
{
	const char *name = layout_name_of(results, result);
	return name ? name : "other error";
}
