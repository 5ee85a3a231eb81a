/* The requests that open, test and close a session, packed by libsmpp34. One thread only. */
#pragma once

#include "base/buf.h"

struct smpp_credentials {
	const char *system_id;
	const char *password;
	const char *system_type; /* may be NULL */
};

/* Appends a bind of SMPP 3.4. command_id says which of the three. */
void smpp_encode_bind(struct buf *out, uint32_t command_id, uint32_t sequence_number,
		      const struct smpp_credentials *credentials);

/* Appends an ENQUIRE_LINK or an UNBIND. */
void smpp_encode_request(struct buf *out, uint32_t command_id, uint32_t sequence_number);

/* Appends a server's acceptance of a bind. It states our version to peers that know TLVs. */
void smpp_encode_bound(struct buf *out, uint32_t bind_id, uint32_t sequence_number,
		       const char *system_id, uint8_t peer_version);
