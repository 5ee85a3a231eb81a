/*
 * The messages between a gateway and China Mobile's route server (GNS), as CMPP 2.1 and 3.0 have
 * them. Login, keep-alive and leave-taking are CMPP's own. Texts borrow from the decoded PDU.
 */
#pragma once

#include "base/buf.h"
#include "protocols/cmpp/cmpp.h"

#define GNS_PDU_MAX 256

/* Command_Id */
#define GNS_MT_ROUTE 0x10U
#define GNS_MO_ROUTE 0x11U
#define GNS_GET_MT_ROUTE 0x12U
#define GNS_MT_ROUTE_UPDATE 0x13U
#define GNS_MO_ROUTE_UPDATE 0x14U
#define GNS_PUSH_MT_ROUTE_UPDATE 0x15U
#define GNS_PUSH_MO_ROUTE_UPDATE 0x16U
#define GNS_GET_MO_ROUTE 0x17U

#define GNS_FIRST_ROUTE UINT32_MAX /* as Last_route_Id */

enum gns_result {
	GNS_OK,
	GNS_NO_ROUTE,
	GNS_BAD_SOURCE,
	GNS_BAD_ROUTE_TYPE,
	GNS_NO_UPDATES,
	GNS_UPDATE_FAILED,
	GNS_OLDER,
	GNS_BUSY = 9,
	GNS_BAD_UPDATE_TYPE,
	GNS_BAD_ROUTE_ID,
	GNS_BAD_DESTINATION_ID,
	GNS_BAD_IP,
	GNS_BAD_PORT,
	GNS_BAD_START_ID,
	GNS_BAD_END_ID,
	GNS_BAD_SP_CODE = 20,
};

enum gns_update {
	GNS_ADD,
	GNS_DELETE,
	GNS_CHANGE,
};

/* The fields of every message; each uses its own. */
struct gns_pdu {
	uint32_t command_id;
	uint32_t sequence_id;
	struct bytes source_id, terminal_id, route_type;
	uint32_t service_code, last_route_id, update_type, result, route_total, route_number;

	uint32_t route_id;
	struct bytes destination_id, gateway_ip;
	uint32_t gateway_port;
	struct bytes start_id, end_id, area_code;
	uint32_t user_type;
	struct bytes sp_id, sp_code, service_id;
	uint32_t sp_access_type, start_code, end_code;
	struct bytes time_stamp;
};

/* Fails as layout_decode() does, or with -ENOTSUP for another command; the header is set anyway. */
int gns_decode(struct gns_pdu *pdu, struct bytes frame, struct why *why);

/* Appends one whole PDU. False, with nothing appended, if a value is too long for its field. */
bool gns_encode(struct buf *out, const struct gns_pdu *pdu);

/* The same for the PDUs that are CMPP's. */
bool gns_encode_session(struct buf *out, const struct cmpp_pdu *pdu);

/* Appends the answer to a CONNECT, and returns whether its digest fits the secret, if any. */
bool gns_answer_connect(struct buf *out, const struct cmpp_pdu *connect, const char *secret);

/* Never NULL. */
const char *gns_result_name(uint32_t result);

struct explain;
void gns_explain(struct explain *x, struct bytes input);
