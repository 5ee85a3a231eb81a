/* The SMGP PDUs as tables. */
#include "protocols/smgp/smgp.h"

#include <errno.h>

const struct login_form smgp_login_form = { .name_width = 8, .zeros = 7 };

static const struct layout_name statuses[] = {
	{ SMGP_OK, "ok" },
	{ SMGP_BUSY, "system busy" },
	{ SMGP_TOO_MANY_CONNECTIONS, "too many connections" },
	{ SMGP_MALFORMED, "malformed" },
	{ SMGP_BAD_COMMAND, "bad command" },
	{ SMGP_REPEATED_SEQUENCE, "repeated sequence number" },
	{ SMGP_BAD_ADDRESS, "wrong IP address" },
	{ SMGP_BAD_AUTHENTICATOR, "authentication failed" },
	{ SMGP_VERSION_TOO_HIGH, "version too high" },
	{ SMGP_BAD_MSG_TYPE, "bad MsgType" },
	{ SMGP_BAD_PRIORITY, "bad Priority" },
	{ SMGP_BAD_FEE_TYPE, "bad FeeType" },
	{ SMGP_BAD_FEE_CODE, "bad FeeCode" },
	{ SMGP_BAD_MSG_FORMAT, "bad MsgFormat" },
	{ SMGP_BAD_TIME_FORMAT, "bad time format" },
	{ SMGP_BAD_MSG_LENGTH, "bad MsgLength" },
	{ SMGP_EXPIRED, "already expired" },
	{ SMGP_BAD_QUERY_TYPE, "bad QueryType" },
	{ SMGP_ROUTING_ERROR, "routing error" },
	{ SMGP_BAD_FIXED_FEE, "bad FixedFee" },
	{ SMGP_BAD_SERVICE_ID, "bad ServiceID" },
	{ SMGP_BAD_VALID_TIME, "bad ValidTime" },
	{ SMGP_BAD_AT_TIME, "bad AtTime" },
	{ SMGP_BAD_SRC_TERM_ID, "bad SrcTermID" },
	{ SMGP_BAD_DEST_TERM_ID, "bad DestTermID" },
	{ SMGP_BAD_CHARGE_TERM_ID, "bad ChargeTermID" },
	{ SMGP_NO_ROUTE, "no route" },
	{ SMGP_WRONG_HOUR, "may not send at this hour" },
	{ SMGP_QUOTA_USED, "daily quota used up" },
	{ SMGP_ACCOUNT_EXPIRED, "account expired" },
	{ SMGP_BAD_CONTENT, "bad MsgContent" },
	{ SMGP_FORBIDDEN, "not allowed for this account" },
	{ SMGP_NO_BALANCE, "balance too low" },
	{ SMGP_BLOCKED_NUMBER, "blocked number" },
	{ SMGP_BLOCKED_WORD, "blocked word" },
	{ SMGP_RECIPIENT_CAP, "too many for this recipient today" },
	{ 0 },
};

static const struct layout_name modes[] = {
	{ SMGP_MODE_SEND, "send" },
	{ SMGP_MODE_RECEIVE, "receive" },
	{ SMGP_MODE_BOTH, "send and receive" },
	{ 0 },
};

static const struct layout_name formats[] = {
	{ 0, "ASCII" },	   { 3, "SIM write" },	{ 4, "binary" }, { 8, "UCS-2" },
	{ 15, "GB18030" }, { 246, "SIM data" }, { 0 },
};

static const struct layout_name msg_types[] = {
	{ 0, "MO" },
	{ SMGP_MSG_TYPE_MT, "MT" },
	{ 7, "person to person" },
	{ 0 },
};

static const struct layout_name versions[] = { { SMGP_V1_3, "1.3" }, { SMGP_V3, "3.0" }, { 0 } };
static const struct layout_name deliveries[] = { { 0, "message" }, { 1, "status report" }, { 0 } };
static const struct layout_name query_types[] = { { 0, "all" }, { 1, "one service" }, { 0 } };

#define LAYOUT_OF struct smgp_pdu
#define FIELD(name, type, width, ...) LAYOUT_FIELD(name, type, width, width, __VA_ARGS__)
#define RESERVE LAYOUT_SKIP("Reserve", 8, 8)

static const struct layout_field empty[] = { { 0 } };

static const struct layout_field login[] = {
	FIELD("ClientID", TEXT, 8, login.client_id),
	FIELD("AuthenticatorClient", RAW, 16, login.authenticator),
	FIELD("LoginMode", U32, 1, login.login_mode, .names = modes),
	FIELD("TimeStamp", U32, 4, login.timestamp),
	FIELD("ClientVersion", U32, 1, login.version, .names = versions),
	{ 0 },
};

static const struct layout_field login_resp[] = {
	FIELD("Status", U32, 4, login_resp.status, .names = statuses),
	FIELD("AuthenticatorServer", RAW, 16, login_resp.authenticator),
	FIELD("ServerVersion", U32, 1, login_resp.version, .names = versions),
	{ 0 },
};

static const struct layout_field submit[] = {
	FIELD("MsgType", U32, 1, submit.msg_type, .names = msg_types),
	FIELD("NeedReport", U32, 1, submit.need_report),
	FIELD("Priority", U32, 1, submit.priority),
	FIELD("ServiceID", TEXT, 10, submit.service_id),
	FIELD("FeeType", TEXT, 2, submit.fee_type),
	FIELD("FeeCode", TEXT, 6, submit.fee_code),
	LAYOUT_FIELD("FixedFee", TEXT, 0, 6, submit.fixed_fee),
	FIELD("MsgFormat", U32, 1, submit.msg_format, .names = formats),
	FIELD("ValidTime", TEXT, 17, submit.valid_time),
	FIELD("AtTime", TEXT, 17, submit.at_time),
	FIELD("SrcTermID", TEXT, 21, submit.src_term_id),
	FIELD("ChargeTermID", TEXT, 21, submit.charge_term_id),
	FIELD("DestTermID", LIST, 21, submit.dest_term_id, .length_name = "DestTermIDCount"),
	FIELD("MsgContent", CONTENT, 1, submit.msg_content, .length_name = "MsgLength"),
	RESERVE,
	FIELD("TLVs", REST, 0, submit.tlvs),
	{ 0 },
};

static const struct layout_field resp[] = {
	FIELD("MsgID", RAW, SMGP_MSG_ID_SIZE, resp.msg_id),
	FIELD("Status", U32, 4, resp.status, .names = statuses),
	{ 0 },
};

static const struct layout_field deliver[] = {
	FIELD("MsgID", RAW, SMGP_MSG_ID_SIZE, deliver.msg_id),
	FIELD("IsReport", U32, 1, deliver.is_report, .names = deliveries),
	FIELD("MsgFormat", U32, 1, deliver.msg_format, .names = formats),
	FIELD("RecvTime", TEXT, 14, deliver.recv_time),
	FIELD("SrcTermID", TEXT, 21, deliver.src_term_id),
	FIELD("DestTermID", TEXT, 21, deliver.dest_term_id),
	FIELD("MsgContent", CONTENT, 1, deliver.msg_content, .length_name = "MsgLength"),
	RESERVE,
	FIELD("TLVs", REST, 0, deliver.tlvs),
	{ 0 },
};

static const struct layout_field query[] = {
	FIELD("QueryTime", TEXT, 8, query.time),
	FIELD("QueryType", U32, 1, query.query_type, .names = query_types),
	FIELD("QueryCode", TEXT, 10, query.query_code),
	{ 0 },
};

static const struct layout_field query_resp[] = {
	FIELD("QueryTime", TEXT, 8, query.time),
	FIELD("QueryType", U32, 1, query.query_type, .names = query_types),
	FIELD("QueryCode", TEXT, 10, query.query_code),
	FIELD("MT_TLMsg", U32, 4, query.mt_tlmsg),
	FIELD("MT_Tlusr", U32, 4, query.mt_tlusr),
	FIELD("MT_Scs", U32, 4, query.mt_scs),
	FIELD("MT_WT", U32, 4, query.mt_wt),
	FIELD("MT_FL", U32, 4, query.mt_fl),
	FIELD("MO_Scs", U32, 4, query.mo_scs),
	FIELD("MO_WT", U32, 4, query.mo_wt),
	FIELD("MO_FL", U32, 4, query.mo_fl),
	RESERVE,
	{ 0 },
};

#undef LAYOUT_OF
#define LAYOUT_OF struct smgp_report

/* On the wire each value follows a space, its name and a colon; the first has no space. */
const struct layout_field smgp_report_fields[] = {
	FIELD("id", RAW, SMGP_MSG_ID_SIZE, id),
	FIELD("sub", TEXT, 3, sub),
	FIELD("dlvrd", TEXT, 3, dlvrd),
	FIELD("submit date", TEXT, 10, submit_date),
	FIELD("done date", TEXT, 10, done_date),
	FIELD("stat", TEXT, 7, stat),
	FIELD("err", TEXT, 3, err),
	FIELD("text", RAW, 20, text),
	{ 0 },
};

/* The busiest come first. */
const struct layout_command smgp_commands[] = {
	{ SMGP_SUBMIT, "Submit", submit },
	{ SMGP_SUBMIT | SMGP_RESP, "Submit_Resp", resp },
	{ SMGP_DELIVER, "Deliver", deliver },
	{ SMGP_DELIVER | SMGP_RESP, "Deliver_Resp", resp },
	{ SMGP_LOGIN, "Login", login },
	{ SMGP_LOGIN | SMGP_RESP, "Login_Resp", login_resp },
	{ SMGP_ACTIVE_TEST, "Active_Test", empty },
	{ SMGP_ACTIVE_TEST | SMGP_RESP, "Active_Test_Resp", empty },
	{ SMGP_EXIT, "Exit", empty },
	{ SMGP_EXIT | SMGP_RESP, "Exit_Resp", empty },
	{ SMGP_QUERY, "Query", query },
	{ SMGP_QUERY | SMGP_RESP, "Query_Resp", query_resp },
	{ 0 },
};

int smgp_decode(struct smgp_pdu *pdu, uint32_t version, struct bytes frame, struct why *why)
{
	struct reader r = reader_of(frame);
	uint32_t length = read_u32(&r);
	pdu->request_id = read_u32(&r);
	pdu->sequence_id = read_u32(&r);
	if (r.failed || length != frame.len)
		return why_set(why, -EBADMSG, "PacketLength is %u, but the PDU has %zu bytes",
			       length, frame.len);
	const struct layout_command *command = layout_command_of(smgp_commands, pdu->request_id);
	if (!command)
		return why_set(why, -ENOTSUP, "unknown RequestID 0x%08x", pdu->request_id);
	return layout_decode(pdu, command->fields, smgp_variant(version), bytes_of(r.ptr, r.left),
			     why);
}

void smgp_encode(struct writer *w, uint32_t version, const struct smgp_pdu *pdu)
{
	size_t start = w->len;
	write_u32(w, 0);
	write_u32(w, pdu->request_id);
	write_u32(w, pdu->sequence_id);
	layout_end_pdu(w, start, layout_command_of(smgp_commands, pdu->request_id),
		       smgp_variant(version), pdu);
}

int smgp_options_decode(struct smgp_options *options, struct bytes tlvs, struct why *why)
{
	*options = (struct smgp_options){ 0 };
	for (struct reader r = reader_of(tlvs); r.left;) {
		uint16_t tag = read_u16(&r);
		struct bytes value = read_bytes(&r, read_u16(&r));
		if (r.failed)
			return why_set(why, -EBADMSG, "TLV 0x%04x runs past the PDU", tag);
		if (tag != SMGP_TAG_TP_PID && tag != SMGP_TAG_TP_UDHI)
			continue;
		if (value.len != 1)
			return why_set(why, -EBADMSG, "TLV 0x%04x has %zu bytes, not 1", tag,
				       value.len);
		*(tag == SMGP_TAG_TP_PID ? &options->tp_pid : &options->tp_udhi) = value.ptr[0];
	}
	return 0;
}

void smgp_tlv_encode_u8(struct writer *w, enum smgp_tag tag, uint8_t value)
{
	write_u16(w, (uint16_t)tag);
	write_u16(w, 1);
	write_u8(w, value);
}

int smgp_report_decode(struct smgp_report *report, struct bytes content, struct why *why)
{
	struct reader r = reader_of(content);
	for (const struct layout_field *field = smgp_report_fields; field->name; field++) {
		read_bytes(&r, (field != smgp_report_fields) + strlen(field->name) + 1);
		layout_read(report, field, field->width[LAYOUT_NEW], &r);
	}
	if (r.failed)
		return why_set(why, -EBADMSG, "the report has %zu bytes, not %d", content.len,
			       SMGP_REPORT_SIZE);
	return 0;
}

void smgp_report_encode(struct writer *w, const struct smgp_report *report)
{
	for (const struct layout_field *field = smgp_report_fields; field->name; field++) {
		const struct bytes *value = (const void *)((const char *)report + field->offset);
		if (field != smgp_report_fields)
			write_u8(w, ' ');
		write_bytes(w, bytes_of_string(field->name));
		write_u8(w, ':');
		write_padded(w, *value, field->width[LAYOUT_NEW]);
	}
}

static void put_bcd(uint8_t *out, size_t len, uint32_t value)
{
	for (; len > 0; len--, value /= 100)
		out[len - 1] = (uint8_t)(value / 10 % 10 << 4 | value % 10);
}

void smgp_msg_id_encode(uint8_t out[SMGP_MSG_ID_SIZE], uint32_t gateway, uint32_t mmddhhmm,
			uint32_t sequence)
{
	put_bcd(out, 3, gateway);
	put_bcd(out + 3, 4, mmddhhmm);
	put_bcd(out + 7, 3, sequence);
}

const char *smgp_command_name(uint32_t request_id)
{
	return layout_command_name(smgp_commands, request_id);
}

const char *smgp_status_name(uint32_t status)
{
	const char *name = layout_name_of(statuses, status);
	return name ? name : "other error";
}
