/*
 * Recording the PDUs of one account or link as a pcap file, in memory. They are as the protocol
 * sees them, inside any TLS, in made-up TCP packets between the real addresses. The server's port
 * is the protocol's customary one, so that Wireshark knows it. Passwords and digests are blanked.
 */
#pragma once

#include "gw/net/tap.h"

/* For a tap_flow's protocol, beside those of enum protocol. */
enum {
	CAPTURE_SIP = 100,
	CAPTURE_SIP_UDP,
};

struct capture;

/* Records from now on, on present and future connections, until either limit is reached. */
struct capture *capture_new(enum peer_kind kind, const char *name, int duration_ms,
			    size_t max_bytes);
void capture_free(struct capture *capture);

/* A whole file at any time. Valid until the loop runs again. */
struct bytes capture_file(const struct capture *capture);
size_t capture_pdus(const struct capture *capture);

/* Whether it ended early for want of room. */
bool capture_is_full(const struct capture *capture);
