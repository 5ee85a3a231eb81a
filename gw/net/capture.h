/*
 * Recording the PDUs of one account or link as a pcap file, in memory. They are as the protocol
 * sees them, inside any TLS, in made-up TCP packets between the real addresses. The server's port
 * is the protocol's customary one, so that Wireshark knows it. Passwords and digests are blanked.
 */
#pragma once

#include "base/bytes.h"
#include "gw/net/address.h"
#include "protocols/protocol.h"

struct capture;

enum peer_kind {
	PEER_UNKNOWN,
	PEER_ACCOUNT,
	PEER_LINK
};

/* Records from now on, on present and future connections, until either limit is reached. */
struct capture *capture_new(enum peer_kind kind, const char *name, int duration_ms,
			    size_t max_bytes);
void capture_free(struct capture *capture);

/* A whole file at any time. Valid until the loop runs again. */
struct bytes capture_file(const struct capture *capture);
size_t capture_pdus(const struct capture *capture);

/* Whether it ended early for want of room. */
bool capture_is_full(const struct capture *capture);

/* The rest is for conn.c. */

struct capture_flow {
	enum peer_kind kind;
	enum protocol protocol;
	char *name;
	bool we_serve;
	struct address ours, theirs;
	uint32_t sent, received; /* recorded bytes, for TCP's numbers */
};

bool capture_any(void);
void capture_pdu(struct capture_flow *flow, bool sent, struct bytes pdu);
