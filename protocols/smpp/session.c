/* Session requests. This is the only file that calls libsmpp34, and only on values of our own. */
#include "protocols/smpp/session.h"

#include "protocols/smpp/pdu.h"

#include <smpp34_structs.h>

#define PACKED_MAX 128

static bool pack(struct buf *out, uint32_t command_id, void *fields)
{
	int len = 0;
	int err = smpp34_pack(command_id, buf_reserve(out, PACKED_MAX), PACKED_MAX, &len, fields);
	explicit_bzero(smpp34_strerror, sizeof(smpp34_strerror)); /* its trace holds the password */
	if (!err)
		out->len += (size_t)len;
	return !err;
}

#define COPY(field, text) bytes_to_string((char *)(field), sizeof(field), bytes_of_string(text))

void smpp_encode_bind(struct buf *out, uint32_t command_id, uint32_t sequence_number,
		      const struct smpp_credentials *credentials)
{
	const char *system_type = credentials->system_type ? credentials->system_type : "";
	/* The three binds have one layout. */
	bind_transceiver_t bind = {
		.command_id = command_id,
		.sequence_number = sequence_number,
		.interface_version = SMPP_VERSION,
	};
	if (COPY(bind.system_id, credentials->system_id) &&
	    COPY(bind.password, credentials->password) && COPY(bind.system_type, system_type) &&
	    pack(out, command_id, &bind))
		return;

	/* Operators issue passwords over the standard's 8 characters, which the library would cut.
	 */
	struct smpp_pdu pdu = {
		.command_id = command_id,
		.sequence_number = sequence_number,
		.system_id = credentials->system_id,
		.password = credentials->password,
		.system_type = system_type,
		.interface_version = SMPP_VERSION,
	};
	smpp_encode(out, &pdu);
}

void smpp_encode_request(struct buf *out, uint32_t command_id, uint32_t sequence_number)
{
	enquire_link_t header = { .command_id = command_id, .sequence_number = sequence_number };
	pack(out, command_id, &header);
}

void smpp_encode_bound(struct buf *out, uint32_t bind_id, uint32_t sequence_number,
		       const char *system_id, uint8_t peer_version)
{
	static const uint8_t sc_interface_version[] = { 0x02, 0x10, 0, 1, SMPP_VERSION };
	struct smpp_pdu response = {
		.command_id = bind_id | SMPP_RESPONSE,
		.sequence_number = sequence_number,
		.system_id = system_id,
	};
	if (peer_version >= SMPP_VERSION)
		response.tlvs = bytes_of(sc_interface_version, sizeof(sc_interface_version));
	smpp_encode(out, &response);
}
