/* The ways into the gateway. */
#pragma once

/* The values are stored in records: add at the end. */
enum protocol {
	PROTOCOL_CMPP,
	PROTOCOL_SGIP,
	PROTOCOL_SMGP,
	PROTOCOL_SMPP,
	PROTOCOL_HTTP,
	PROTOCOL_PAP,  /* served by an http listener */
	PROTOCOL_MGMT, /* the management API */
	PROTOCOL_COUNT,
};

/* "cmpp" and so on. */
const char *protocol_name(enum protocol protocol);
