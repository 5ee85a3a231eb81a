/* Reads and writes PDUs by expanding the layouts of layout.def. */
#include "protocols/smpp/pdu.h"

#include <assert.h>
#include <errno.h>

#include "protocols/smpp/tlv.h"

const char *smpp_read_string(struct reader *r)
{
	const uint8_t *end = r->left ? memchr(r->ptr, 0, r->left) : NULL;
	struct bytes text = read_bytes(r, end ? (size_t)(end - r->ptr) + 1 : SIZE_MAX);
	return text.len ? (const char *)text.ptr : "";
}

void smpp_dest_read(struct smpp_dest *dest, struct reader *r)
{
	*dest = (struct smpp_dest){ .dest_flag = read_u8(r) };
	if (dest->dest_flag == DFID_SME_Address) {
		dest->ton = read_u8(r);
		dest->npi = read_u8(r);
	} else if (dest->dest_flag != DFID_Distribution_List_Name) {
		r->failed = true;
	}
	dest->address = smpp_read_string(r);
}

static struct bytes read_dests(struct reader *r, unsigned count)
{
	struct reader start = *r;
	struct smpp_dest dest;
	while (count--)
		smpp_dest_read(&dest, r);
	return bytes_of(start.ptr, start.left - r->left);
}

static struct bytes read_unsuccess(struct reader *r, unsigned count)
{
	struct reader start = *r;
	while (count--) {
		read_u16(r);
		smpp_read_string(r);
		read_u32(r);
	}
	return bytes_of(start.ptr, start.left - r->left);
}

static void read_body(struct smpp_pdu *pdu, struct reader *r)
{
#define U08(inst, field, check) pdu->field = read_u8(r)
#define C_OCTET(inst, field, size) pdu->field = smpp_read_string(r)
#define OCTET8(inst, field, size, length) pdu->field = read_bytes(r, pdu->sm_length)
#define DAD(inst, field, each) pdu->field = read_dests(r, pdu->number_of_dests)
#define UDAD(inst, field, each) pdu->field = read_unsuccess(r, pdu->no_unsuccess)
	switch (pdu->command_id) {
#include "protocols/smpp/layout.def"
	default:
		break;
	}
}

int smpp_decode(struct smpp_pdu *pdu, struct bytes data)
{
	struct reader r = reader_of(data);
	*pdu = (struct smpp_pdu){ 0 };
	read_u32(&r);
	pdu->command_id = read_u32(&r);
	pdu->command_status = read_u32(&r);
	pdu->sequence_number = read_u32(&r);
	if (r.failed)
		return -EBADMSG;
	if (!smpp_command_name(pdu->command_id))
		return -ENOTSUP;

	read_body(pdu, &r);
	bool whole = !r.failed;
	pdu->tlvs = read_bytes(&r, r.left);
	bool tlvs_whole = smpp_tlvs_trim(&pdu->tlvs);
	if (pdu->command_id & SMPP_RESPONSE)
		return 0;
	if (!whole)
		return -EBADMSG;
	return tlvs_whole ? 0 : -EPROTO;
}

uint32_t smpp_decode_status(int err)
{
	if (err == -ENOTSUP)
		return ESME_RINVCMDID;
	return err == -EPROTO ? ESME_RINVOPTPARSTREAM : ESME_RINVCMDLEN;
}

static inline void add_string(struct buf *out, const char *text)
{
	if (text && *text)
		buf_add(out, bytes_of(text, strlen(text) + 1));
	else
		buf_add_u8(out, 0);
}

static void add_short_message(struct buf *out, struct bytes text)
{
	assert(text.len <= SMPP_SHORT_MESSAGE_MAX);
	out->ptr[out->len - 1] = (uint8_t)text.len; /* sm_length comes just before */
	buf_add(out, text);
}

static void add_body(struct buf *out, const struct smpp_pdu *pdu)
{
#define U08(inst, field, check) buf_add_u8(out, pdu->field)
#define C_OCTET(inst, field, size) add_string(out, pdu->field)
#define OCTET8(inst, field, size, length) add_short_message(out, pdu->field)
#define DAD(inst, field, each) buf_add(out, pdu->field)
#define UDAD(inst, field, each) buf_add(out, pdu->field)
	switch (pdu->command_id) {
#include "protocols/smpp/layout.def"
	default:
		break;
	}
	buf_add(out, pdu->tlvs);
}

void smpp_encode(struct buf *out, const struct smpp_pdu *pdu)
{
	size_t start = out->len;
	buf_reserve(out, SMPP_HEADER_SIZE);
	out->len += SMPP_HEADER_SIZE;
	/* A refusal is the header alone, but deliver_sm_resp always has its NUL (3.4, 4.6.2). */
	if (pdu->command_status == ESME_ROK || pdu->command_id == DELIVER_SM_RESP)
		add_body(out, pdu);

	struct writer header = writer_of(out->ptr + start, SMPP_HEADER_SIZE);
	write_u32(&header, (uint32_t)(out->len - start));
	write_u32(&header, pdu->command_id);
	write_u32(&header, pdu->command_status);
	write_u32(&header, pdu->sequence_number);
}

void smpp_encode_response(struct buf *out, uint32_t request_id, uint32_t sequence_number,
			  uint32_t command_status, const char *message_id)
{
	uint32_t command_id = request_id | SMPP_RESPONSE;
	struct smpp_pdu response = {
		.command_id = smpp_command_name(command_id) ? command_id : GENERIC_NACK,
		.command_status = command_status,
		.sequence_number = sequence_number,
		.message_id = message_id,
	};
	smpp_encode(out, &response);
}

static void add_address(struct buf *out, const struct smpp_dest *dest)
{
	buf_add_u8(out, dest->ton);
	buf_add_u8(out, dest->npi);
	add_string(out, dest->address);
}

void smpp_dest_add(struct buf *out, const struct smpp_dest *dest)
{
	buf_add_u8(out, dest->dest_flag);
	if (dest->dest_flag == DFID_SME_Address)
		add_address(out, dest);
	else
		add_string(out, dest->address);
}

void smpp_unsuccess_add(struct buf *out, const struct smpp_dest *dest, uint32_t status)
{
	add_address(out, dest);
	buf_add_uint(out, status, 4);
}
