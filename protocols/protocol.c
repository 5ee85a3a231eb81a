/* The names of the ways into the gateway. */
#include "protocols/protocol.h"

const char *protocol_name(enum protocol protocol)
{
	static const char *const names[PROTOCOL_COUNT] = {
		[PROTOCOL_CMPP] = "cmpp", [PROTOCOL_SGIP] = "sgip", [PROTOCOL_SMGP] = "smgp",
		[PROTOCOL_SMPP] = "smpp", [PROTOCOL_HTTP] = "http", [PROTOCOL_PAP] = "pap",
		[PROTOCOL_MGMT] = "mgmt",
	};
	return protocol < PROTOCOL_COUNT ? names[protocol] : "unknown";
}
