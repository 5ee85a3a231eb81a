/* A link to a SIP/IP core, as its own files see it. */
#pragma once

#include "gw/link/link.h"
#include "gw/net/address.h"
#include "protocols/sip/message.h"

enum {
	SIP_TOKEN_SIZE = 25,
};

#define SIP_ALLOW "Allow: INVITE, ACK, CANCEL, BYE, INFO, OPTIONS, REGISTER, SUBSCRIBE, NOTIFY\r\n"

struct sip_link {
	struct link link;
	struct sip_wire *wire;
	struct sip_clients *clients;
	struct sip_servers *servers;
	struct sip_registrar *registrar;
	struct sip_pushes *pushes;
	struct sip_dialogs *dialogs;

	/* How the core reaches us. They are set before any request is sent or taken. */
	char host[256];	   /* a name or an IP address, without brackets */
	char sent_by[264]; /* "HOST:PORT" */
	char contact[300]; /* a URI, without <> */
};

/* Fills out with a new tag, branch or Call-ID that cannot be guessed, and returns it. */
const char *sip_token(char out[SIP_TOKEN_SIZE]);
