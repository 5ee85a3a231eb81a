/* A link to a SIP/IP core, as its own files see it. */
#pragma once

#include "gw/link/link.h"
#include "gw/net/address.h"
#include "protocols/sip/message.h"

enum {
	SIP_TOKEN_SIZE = 25,
	/* RFC 3261, 17.1.1.1: the first and the longest wait before a repeat, and all of them. */
	SIP_T1_MS = 500,
	SIP_T2_MS = 4000,
	SIP_TIMEOUT_MS = 64 * SIP_T1_MS,
};

#define SIP_ALLOW "Allow: INVITE, ACK, CANCEL, BYE, INFO, OPTIONS, REGISTER, SUBSCRIBE, NOTIFY\r\n"

struct sip_link {
	struct link link;
	bool up;
	struct sip_wire *wire; /* NULL once the link has stopped */
	struct sip_clients *clients;
	struct sip_servers *servers;
	struct sip_registrar *registrar;
	struct sip_presence *presence;
	struct sip_pushes *pushes;
	struct sip_dialogs *dialogs;

	/* How the core reaches us. They are set before any request is sent or taken. */
	char host[256];	   /* a name or an IP address, without brackets */
	char sent_by[264]; /* "HOST:PORT" */
	char contact[300]; /* a URI, without <> */
};

/* Fills out with a new tag, branch or Call-ID that cannot be guessed, and returns it. */
const char *sip_token(char out[SIP_TOKEN_SIZE]);
