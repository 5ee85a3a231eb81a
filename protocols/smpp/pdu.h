/*
 * SMPP PDUs, in both directions. The field layouts are libsmpp34's, expanded over our bounded
 * reader and writer: the library's own unpacker is unsafe on a peer's bytes, and rejects much that
 * real peers send. Decoding copies and allocates nothing.
 */
#pragma once

#include "base/buf.h"
#include "protocols/smpp/names.h"

#define SMPP_HEADER_SIZE 16
#define SMPP_PDU_MAX (72 * 1024) /* a message_payload of 64 KB and all that goes around it */
#define SMPP_SEQUENCE_MAX 0x7FFFFFFF
#define SMPP_SHORT_MESSAGE_MAX 254
#define SMPP_ADDRESS_MAX 20
#define SMPP_MESSAGE_ID_MAX 64

/*
 * The fields of every command under their standard names; each command uses its own. Strings and
 * bytes are borrowed. After decoding, those of the command point into the input and have no limit
 * but the PDU's length. When encoding, a NULL string is an empty one.
 */
struct smpp_pdu {
	uint32_t command_id;
	uint32_t command_status;
	uint32_t sequence_number;

	uint8_t source_addr_ton, source_addr_npi;
	uint8_t dest_addr_ton, dest_addr_npi;
	uint8_t esm_class;
	uint8_t protocol_id;
	uint8_t priority_flag;
	uint8_t registered_delivery;
	uint8_t replace_if_present_flag;
	uint8_t data_coding;
	uint8_t sm_default_msg_id;
	uint8_t sm_length; /* the encoder takes it from short_message */
	uint8_t number_of_dests;
	uint8_t no_unsuccess;
	uint8_t message_state;
	uint8_t error_code;
	uint8_t interface_version;
	uint8_t addr_ton, addr_npi;
	uint8_t esme_addr_ton, esme_addr_npi;

	const char *service_type;
	const char *source_addr;
	const char *destination_addr;
	const char *schedule_delivery_time;
	const char *validity_period;
	const char *message_id;
	const char *final_date;
	const char *system_id;
	const char *password;
	const char *system_type;
	const char *address_range;
	const char *esme_addr;

	struct bytes short_message;
	struct bytes dest_addr_def;  /* submit_multi: read it with smpp_dest_read() */
	struct bytes unsuccess_smes; /* submit_multi_resp: made by smpp_unsuccess_add() */
	struct bytes tlvs;	     /* as on the wire; see tlv.h */
};

/*
 * Decodes one whole PDU. The header's fields are set whenever there are 16 bytes. Returns -ENOTSUP
 * for an unknown command, -EBADMSG for a body that ends early and -EPROTO for broken TLVs.
 * A response never fails: whatever it lacks is empty.
 */
int smpp_decode(struct smpp_pdu *pdu, struct bytes data);

/* The status that answers a failure of smpp_decode(). */
uint32_t smpp_decode_status(int err);

/*
 * Appends the PDU. A response with an error status gets no body, except for deliver_sm_resp. The
 * caller keeps short_message within SMPP_SHORT_MESSAGE_MAX.
 */
void smpp_encode(struct buf *out, const struct smpp_pdu *pdu);

/* Appends the response to a request. message_id may be NULL, and not every response has one. */
void smpp_encode_response(struct buf *out, uint32_t request_id, uint32_t sequence_number,
			  uint32_t command_status, const char *message_id);

/* One destination of a submit_multi. */
struct smpp_dest {
	uint8_t dest_flag; /* DFID_SME_Address, or a distribution list, which has only a name */
	uint8_t ton, npi;
	const char *address;
};

/* Fails the reader on an unknown dest_flag. */
void smpp_dest_read(struct smpp_dest *dest, struct reader *r);
void smpp_dest_add(struct buf *out, const struct smpp_dest *dest);
void smpp_unsuccess_add(struct buf *out, const struct smpp_dest *dest, uint32_t status);

/* Borrows a string from the input. Gives "" and fails the reader if no NUL ends it. */
const char *smpp_read_string(struct reader *r);
