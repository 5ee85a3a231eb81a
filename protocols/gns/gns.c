/* The GNS messages as tables. */
#include "protocols/gns/gns.h"

#include <errno.h>

#include "protocols/cmpp/explain.h"
#include "protocols/layout/explain.h"

static const struct layout_name results[] = {
	{ GNS_OK, "ok" },
	{ GNS_NO_ROUTE, "no route" },
	{ GNS_BAD_SOURCE, "bad source gateway" },
	{ GNS_BAD_ROUTE_TYPE, "bad route type" },
	{ GNS_NO_UPDATES, "takes no updates" },
	{ GNS_UPDATE_FAILED, "update failed" },
	{ GNS_OLDER, "older than the route in force" },
	{ GNS_BUSY, "busy" },
	{ GNS_BAD_UPDATE_TYPE, "bad Update_type" },
	{ GNS_BAD_ROUTE_ID, "bad Route_Id" },
	{ GNS_BAD_DESTINATION_ID, "bad Destination_Id" },
	{ GNS_BAD_IP, "bad Gateway_IP" },
	{ GNS_BAD_PORT, "bad Gateway_port" },
	{ GNS_BAD_START_ID, "bad Start_Id" },
	{ GNS_BAD_END_ID, "bad End_Id" },
	{ GNS_BAD_SP_CODE, "bad SP_Code" },
	{ 0 },
};

static const struct layout_name updates[] = {
	{ GNS_ADD, "add" },
	{ GNS_DELETE, "delete" },
	{ GNS_CHANGE, "change" },
	{ 0 },
};

#define LAYOUT_OF struct gns_pdu
#define TEXT(name, width, member) LAYOUT_FIELD(name, TEXT, width, width, member)
#define NUMBER(name, width, member) LAYOUT_FIELD(name, U32, width, width, member)

#define SOURCE TEXT("Source_Id", 6, source_id)
#define GATEWAY                                                                                    \
	NUMBER("Route_Id", 4, route_id), TEXT("Destination_Id", 6, destination_id),                \
		TEXT("Gateway_IP", 15, gateway_ip), NUMBER("Gateway_port", 2, gateway_port)
#define SEGMENT                                                                                    \
	TEXT("Start_Id", 9, start_id), TEXT("End_Id", 9, end_id), TEXT("Area_code", 4, area_code)
#define SP                                                                                         \
	TEXT("SP_Id", 6, sp_id), TEXT("SP_Code", 21, sp_code),                                     \
		NUMBER("SP_AcessType", 1, sp_access_type)
#define SERVICE TEXT("Service_Id", 10, service_id)
#define CODES NUMBER("Start_code", 4, start_code), NUMBER("End_code", 4, end_code)
#define COUNTS NUMBER("Route_total", 4, route_total), NUMBER("Route_number", 4, route_number)
#define USER_TYPE NUMBER("User_type", 1, user_type)
#define STAMP TEXT("Time_stamp", 14, time_stamp)
#define RESULT LAYOUT_FIELD("Result", U32, 1, 1, result, .names = results)
#define UPDATE LAYOUT_FIELD("Update_type", U32, 1, 1, update_type, .names = updates)
#define BODY(...) ((const struct layout_field[]){ __VA_ARGS__, { 0 } })
#define GET                                                                                        \
	BODY(SOURCE, TEXT("Route_type", 4, route_type), NUMBER("Last_route_Id", 4, last_route_id))
#define UPDATED BODY(RESULT, NUMBER("Route_Id", 4, route_id), STAMP)

static const struct layout_command commands[] = {
	{ GNS_MT_ROUTE, "MT_ROUTE", BODY(SOURCE, TEXT("Terminal_Id", 21, terminal_id)) },
	{ GNS_MT_ROUTE | CMPP_RESP, "MT_ROUTE_RESP",
	  BODY(GATEWAY, SEGMENT, RESULT, USER_TYPE, STAMP) },
	{ GNS_MO_ROUTE, "MO_ROUTE",
	  BODY(SOURCE, TEXT("SP_Code", 21, sp_code), SERVICE,
	       NUMBER("Service_Code", 4, service_code)) },
	{ GNS_MO_ROUTE | CMPP_RESP, "MO_ROUTE_RESP", BODY(GATEWAY, SP, CODES, RESULT, STAMP) },
	{ GNS_GET_MT_ROUTE, "GET_MT_ROUTE", GET },
	{ GNS_GET_MT_ROUTE | CMPP_RESP, "GET_MT_ROUTE_RESP",
	  BODY(GATEWAY, SEGMENT, RESULT, USER_TYPE, COUNTS, STAMP) },
	{ GNS_GET_MO_ROUTE, "GET_MO_ROUTE", GET },
	{ GNS_GET_MO_ROUTE | CMPP_RESP, "GET_MO_ROUTE_RESP",
	  BODY(GATEWAY, SP, SERVICE, CODES, RESULT, COUNTS, STAMP) },
	{ GNS_MT_ROUTE_UPDATE, "MT_ROUTE_UPDATE", BODY(UPDATE, GATEWAY, SEGMENT, USER_TYPE) },
	{ GNS_MT_ROUTE_UPDATE | CMPP_RESP, "MT_ROUTE_UPDATE_RESP", UPDATED },
	{ GNS_MO_ROUTE_UPDATE, "MO_ROUTE_UPDATE", BODY(UPDATE, GATEWAY, SP, SERVICE, CODES) },
	{ GNS_MO_ROUTE_UPDATE | CMPP_RESP, "MO_ROUTE_UPDATE_RESP", UPDATED },
	{ GNS_PUSH_MT_ROUTE_UPDATE, "PUSH_MT_ROUTE_UPDATE",
	  BODY(UPDATE, GATEWAY, SEGMENT, USER_TYPE, STAMP) },
	{ GNS_PUSH_MT_ROUTE_UPDATE | CMPP_RESP, "PUSH_MT_ROUTE_UPDATE_RESP", BODY(RESULT) },
	{ GNS_PUSH_MO_ROUTE_UPDATE, "PUSH_MO_ROUTE_UPDATE",
	  BODY(UPDATE, GATEWAY, SP, SERVICE, CODES, STAMP) },
	{ GNS_PUSH_MO_ROUTE_UPDATE | CMPP_RESP, "PUSH_MO_ROUTE_UPDATE_RESP", BODY(RESULT) },
	{ 0 },
};

int gns_decode(struct gns_pdu *pdu, struct bytes frame, struct why *why)
{
	struct reader r = reader_of(frame);
	*pdu = (struct gns_pdu){ .command_id = (uint32_t)read_u64(&r) };
	pdu->sequence_id = read_u32(&r);
	const struct layout_command *command = layout_command_of(commands, pdu->command_id);
	if (!command)
		return why_set(why, -ENOTSUP, "0x%08x is no command of a GNS", pdu->command_id);
	return layout_decode(pdu, command->fields, LAYOUT_NEW, read_bytes(&r, r.left), why);
}

static bool commit(struct buf *out, const struct writer *w)
{
	if (!w->failed)
		out->len += w->len;
	return !w->failed;
}

bool gns_encode(struct buf *out, const struct gns_pdu *pdu)
{
	struct writer w = writer_of(buf_reserve(out, GNS_PDU_MAX), GNS_PDU_MAX);
	write_u64(&w, pdu->command_id);
	write_u32(&w, pdu->sequence_id);
	layout_end_pdu(&w, 0, layout_command_of(commands, pdu->command_id), LAYOUT_NEW, pdu);
	return commit(out, &w);
}

bool gns_encode_session(struct buf *out, const struct cmpp_pdu *pdu)
{
	struct writer w = writer_of(buf_reserve(out, GNS_PDU_MAX), GNS_PDU_MAX);
	cmpp_encode(&w, CMPP_V3, pdu);
	return commit(out, &w);
}

bool gns_answer_connect(struct buf *out, const struct cmpp_pdu *connect, const char *secret)
{
	const struct cmpp_connect *login = &connect->connect;
	bool right = !secret || login_verify(login->authenticator, &cmpp_login_form,
					     login->source_addr, secret, login->timestamp);
	uint8_t digest[LOGIN_DIGEST_SIZE] = { 0 };
	if (right && secret)
		login_answer_digest(digest, CMPP_STATUS_OK, cmpp_status_width(CMPP_V3),
				    login->authenticator, secret);
	struct cmpp_pdu answer = {
		.command_id = CMPP_CONNECT | CMPP_RESP,
		.sequence_id = connect->sequence_id,
		.connect_resp = { right ? CMPP_STATUS_OK : CMPP_STATUS_BAD_AUTHENTICATOR,
				  bytes_of(digest, sizeof(digest)), CMPP_V3 },
	};
	gns_encode_session(out, &answer);
	return right;
}

const char *gns_result_name(uint32_t result)
{
	const char *name = layout_name_of(results, result);
	return name ? name : "unknown";
}

void gns_explain(struct explain *x, struct bytes input)
{
	struct reader stream = reader_of(input), r;
	while (explain_next_pdu(x, &stream, CMPP_HEADER_SIZE, &r)) {
		struct reader header = r;
		if (!layout_command_of(commands, (uint32_t)read_u64(&header))) {
			cmpp_explain(x, bytes_of(r.ptr, r.left));
			continue;
		}
		const struct layout_command *command =
			layout_explain_start(x, &r, commands, "Total_Length", "Command_Id");
		struct gns_pdu pdu;
		explain_uint(x, &r, "Sequence_Id", 4);
		if (!r.failed && layout_explain(x, &pdu, command->fields, LAYOUT_NEW, &r))
			explain_end(x, &r);
		explain_close(x);
	}
}
