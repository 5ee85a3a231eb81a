/* The listeners of CMPP, SGIP, SMGP and SMPP, and their sessions. */
#pragma once

#include <jansson.h>

#include "gw/gateway.h"

extern const struct module sp_servers_module;

/* Indexed by protocol. Counters are since the start of the process. */
struct sp_stats {
	unsigned sessions[PROTOCOL_COUNT]; /* logged in now */
	uint64_t logins_refused[PROTOCOL_COUNT];
	uint64_t bad_pdus[PROTOCOL_COUNT];
};

/* Each accepts NULL, for a gateway that is still starting. The caller owns the JSON. */
struct sp_stats sp_servers_stats(const struct sp_servers *servers);

/*
 * An array with an object for each session that is logged in: id, protocol, version, account,
 * peer, mode, dialled, since, pending, delivering, submitted, refused and delivered.
 */
json_t *sp_servers_sessions(const struct sp_servers *servers);

/*
 * Ends the session with that id once it has the answers that it is owed, and names its account.
 * -ENOENT if none is logged in.
 */
int sp_servers_drop(struct sp_servers *servers, uint64_t id, const char **account);

/*
 * An array with an object for each account that has an sgip_address: account, address, state
 * (idle, connecting, up or down), connections, waiting, and `error` if the last try failed.
 */
json_t *sp_servers_sgip_returns(const struct sp_servers *servers);
