/* The SGIP PDUs as tables. */
#include "protocols/sgip/sgip.h"

#include <errno.h>

static const struct layout_name results[] = {
	{ SGIP_OK, "ok" },
	{ SGIP_BAD_LOGIN, "bad name or password" },
	{ SGIP_SECOND_BIND, "second Bind on one connection" },
	{ SGIP_TOO_MANY_CONNECTIONS, "too many connections" },
	{ SGIP_BAD_LOGIN_TYPE, "bad Login Type" },
	{ SGIP_BAD_FIELD, "a field is malformed or out of range" },
	{ SGIP_BAD_NUMBER, "bad phone number" },
	{ SGIP_BAD_COMMAND, "bad command" },
	{ SGIP_BAD_LENGTH, "bad length" },
	{ SGIP_BAD_SEQUENCE, "bad or repeated sequence number" },
	{ SGIP_BAD_GNS_OPERATION, "illegal GNS operation" },
	{ SGIP_BUSY, "node busy" },
	{ SGIP_UNREACHABLE, "next node unreachable" },
	{ SGIP_WRONG_GATEWAY, "sent to the wrong gateway" },
	{ SGIP_NO_ROUTE, "no route" },
	{ SGIP_PAYER_REFUSED, "payer not authorised" },
	{ SGIP_PHONE_ABSENT, "phone off or out of coverage" },
	{ SGIP_PHONE_FULL, "phone memory full" },
	{ SGIP_PHONE_WITHOUT_SMS, "phone has no SMS support" },
	{ SGIP_PHONE_FAILED, "phone failed to receive" },
	{ SGIP_UNKNOWN_SUBSCRIBER, "unknown subscriber" },
	{ SGIP_NOT_PROVIDED, "feature not provided" },
	{ SGIP_ILLEGAL_EQUIPMENT, "illegal equipment" },
	{ SGIP_SYSTEM_FAILURE, "system failure" },
	{ SGIP_SMSC_FULL, "SMS centre queue full" },
	{ 0 },
};

static const struct layout_name login_types[] = {
	{ SGIP_LOGIN_SP, "SP to gateway" },
	{ SGIP_LOGIN_GATEWAY, "gateway to SP" },
	{ 3, "gateway to gateway" },
	{ SGIP_LOGIN_TRACE, "trace" },
	{ 0 },
};

static const struct layout_name report_flags[] = {
	{ SGIP_REPORT_FAILURE, "only on failure" },
	{ SGIP_REPORT_ALWAYS, "always" },
	{ SGIP_REPORT_NEVER, "never" },
	{ SGIP_REPORT_BILLING_ONLY, "billing record only" },
	{ 0 },
};

static const struct layout_name states[] = {
	{ SGIP_DELIVERED, "delivered" },
	{ SGIP_WAITING, "waiting" },
	{ SGIP_FAILED, "failed" },
	{ 0 },
};

static const struct layout_name codings[] = {
	{ 0, "ASCII" }, { 3, "SIM write" }, { 4, "binary" }, { 8, "UCS-2" }, { 15, "GBK" }, { 0 },
};

static const struct layout_name fee_types[] = {
	{ 0, "channel fee only" }, { 1, "free" },     { 2, "per message" },
	{ 3, "monthly" },	   { 4, "SP bills" }, { 0 },
};

static const struct layout_name conditions[] = {
	{ 0, "closed" },
	{ 1, "suspended" },
	{ 2, "back to normal" },
	{ 0 },
};

static const struct layout_name trace_results[] = { { 0, "passed on" }, { 1, "waiting" }, { 0 } };

#define LAYOUT_OF struct sgip_pdu
#define FIELD(name, type, width, ...) LAYOUT_FIELD(name, type, width, width, __VA_ARGS__)
#define RESERVE LAYOUT_SKIP("Reserve", 8, 8)

static const struct layout_field empty[] = { { 0 } };

static const struct layout_field resp[] = {
	FIELD("Result", U32, 1, result, .names = results),
	RESERVE,
	{ 0 },
};

static const struct layout_field bind[] = {
	FIELD("Login Type", U32, 1, bind.login_type, .names = login_types),
	FIELD("Login Name", TEXT, SGIP_LOGIN_SIZE, bind.login_name),
	FIELD("Login Password", TEXT, SGIP_LOGIN_SIZE, bind.login_password, .secret = true),
	RESERVE,
	{ 0 },
};

static const struct layout_field submit[] = {
	FIELD("SPNumber", TEXT, 21, submit.sp_number),
	FIELD("ChargeNumber", TEXT, 21, submit.charge_number),
	FIELD("UserNumber", LIST, 21, submit.user_number, .length_name = "UserCount"),
	FIELD("CorpId", TEXT, 5, submit.corp_id),
	FIELD("ServiceType", TEXT, 10, submit.service_type),
	FIELD("FeeType", U32, 1, submit.fee_type, .names = fee_types),
	FIELD("FeeValue", TEXT, 6, submit.fee_value),
	FIELD("GivenValue", TEXT, 6, submit.given_value),
	FIELD("AgentFlag", U32, 1, submit.agent_flag),
	FIELD("MorelatetoMTFlag", U32, 1, submit.morelateto_mt_flag),
	FIELD("Priority", U32, 1, submit.priority),
	FIELD("ExpireTime", TEXT, 16, submit.expire_time),
	FIELD("ScheduleTime", TEXT, 16, submit.schedule_time),
	FIELD("ReportFlag", U32, 1, submit.report_flag, .names = report_flags),
	FIELD("TP_pid", U32, 1, submit.tp_pid),
	FIELD("TP_udhi", U32, 1, submit.tp_udhi),
	FIELD("MessageCoding", U32, 1, submit.message_coding, .names = codings),
	FIELD("MessageType", U32, 1, submit.message_type),
	FIELD("MessageContent", CONTENT, 4, submit.message_content, .length_name = "MessageLength"),
	FIELD("Reserve", RAW, 8, submit.reserve),
	{ 0 },
};

static const struct layout_field deliver[] = {
	FIELD("UserNumber", TEXT, 21, deliver.user_number),
	FIELD("SPNumber", TEXT, 21, deliver.sp_number),
	FIELD("TP_pid", U32, 1, deliver.tp_pid),
	FIELD("TP_udhi", U32, 1, deliver.tp_udhi),
	FIELD("MessageCoding", U32, 1, deliver.message_coding, .names = codings),
	FIELD("MessageContent", CONTENT, 4, deliver.message_content,
	      .length_name = "MessageLength"),
	RESERVE,
	{ 0 },
};

static const struct layout_field report[] = {
	FIELD("SubmitSequenceNumber node", U32, 4, report.submit.node),
	FIELD("SubmitSequenceNumber time", U32, 4, report.submit.time),
	FIELD("SubmitSequenceNumber counter", U32, 4, report.submit.counter),
	FIELD("ReportType", U32, 1, report.report_type),
	FIELD("UserNumber", TEXT, 21, report.user_number),
	FIELD("State", U32, 1, report.state, .names = states),
	FIELD("ErrorCode", U32, 1, report.error_code, .names = results),
	RESERVE,
	{ 0 },
};

static const struct layout_field userrpt[] = {
	FIELD("SPNumber", TEXT, 21, userrpt.sp_number),
	FIELD("UserNumber", TEXT, 21, userrpt.user_number),
	FIELD("UserCondition", U32, 1, userrpt.user_condition, .names = conditions),
	RESERVE,
	{ 0 },
};

static const struct layout_field trace[] = {
	FIELD("SubmitSequenceNumber node", U32, 4, trace.submit.node),
	FIELD("SubmitSequenceNumber time", U32, 4, trace.submit.time),
	FIELD("SubmitSequenceNumber counter", U32, 4, trace.submit.counter),
	FIELD("UserNumber", TEXT, 21, trace.user_number),
	RESERVE,
	{ 0 },
};

static const struct layout_field trace_resp[] = {
	FIELD("Count", U32, 1, trace_resp.count),
	FIELD("Result", U32, 1, trace_resp.result, .names = trace_results),
	FIELD("NodeId", TEXT, 6, trace_resp.node_id),
	FIELD("ReceiveTime", TEXT, 16, trace_resp.receive_time),
	FIELD("SendTime", TEXT, 16, trace_resp.send_time),
	RESERVE,
	FIELD("further nodes", REST, 0, trace_resp.more),
	{ 0 },
};

/* The busiest come first. */
const struct layout_command sgip_commands[] = {
	{ SGIP_SUBMIT, "Submit", submit },
	{ SGIP_SUBMIT | SGIP_RESP, "Submit_Resp", resp },
	{ SGIP_REPORT, "Report", report },
	{ SGIP_REPORT | SGIP_RESP, "Report_Resp", resp },
	{ SGIP_DELIVER, "Deliver", deliver },
	{ SGIP_DELIVER | SGIP_RESP, "Deliver_Resp", resp },
	{ SGIP_BIND, "Bind", bind },
	{ SGIP_BIND | SGIP_RESP, "Bind_Resp", resp },
	{ SGIP_UNBIND, "Unbind", empty },
	{ SGIP_UNBIND | SGIP_RESP, "Unbind_Resp", empty },
	{ SGIP_USERRPT, "UserRpt", userrpt },
	{ SGIP_USERRPT | SGIP_RESP, "UserRpt_Resp", resp },
	{ SGIP_TRACE, "Trace", trace },
	{ SGIP_TRACE | SGIP_RESP, "Trace_Resp", trace_resp },
	{ 0 },
};

struct sgip_sequence sgip_sequence_read(struct reader *r)
{
	struct sgip_sequence sequence;
	sequence.node = read_u32(r);
	sequence.time = read_u32(r);
	sequence.counter = read_u32(r);
	return sequence;
}

void sgip_sequence_write(struct writer *w, const struct sgip_sequence *sequence)
{
	write_u32(w, sequence->node);
	write_u32(w, sequence->time);
	write_u32(w, sequence->counter);
}

int sgip_decode(struct sgip_pdu *pdu, struct bytes frame, struct why *why)
{
	struct reader r = reader_of(frame);
	uint32_t length = read_u32(&r);
	pdu->command_id = read_u32(&r);
	pdu->sequence = sgip_sequence_read(&r);
	if (r.failed || length != frame.len)
		return why_set(why, -EBADMSG, "Message Length is %u, but the PDU has %zu bytes",
			       length, frame.len);
	const struct layout_command *command = layout_command_of(sgip_commands, pdu->command_id);
	if (!command)
		return why_set(why, -ENOTSUP, "unknown Command ID 0x%08x", pdu->command_id);
	return layout_decode(pdu, command->fields, LAYOUT_NEW, bytes_of(r.ptr, r.left), why);
}

void sgip_encode(struct writer *w, const struct sgip_pdu *pdu)
{
	size_t start = w->len;
	write_u32(w, 0);
	write_u32(w, pdu->command_id);
	sgip_sequence_write(w, &pdu->sequence);
	layout_end_pdu(w, start, layout_command_of(sgip_commands, pdu->command_id), LAYOUT_NEW,
		       pdu);
}

const char *sgip_command_name(uint32_t command_id)
{
	return layout_command_name(sgip_commands, command_id);
}

const char *sgip_result_name(uint32_t result)
{
	const char *name = layout_name_of(results, result);
	return name ? name : "other error";
}
