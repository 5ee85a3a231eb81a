/* Optional parameters (SMPP 3.4, 5.3). */
#include "protocols/smpp/tlv.h"

#include <assert.h>

bool smpp_tlvs_trim(struct bytes *tlvs)
{
	struct reader r = reader_of(*tlvs), rest = r;
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &r))
		rest = r;
	tlvs->len -= rest.left;
	/* Some peers end short_message with a NUL that sm_length does not count. */
	while (rest.left)
		if (read_u8(&rest))
			return false;
	return true;
}

bool smpp_tlv_find(struct bytes *value, struct bytes tlvs, uint16_t tag)
{
	struct reader r = reader_of(tlvs);
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &r)) {
		if (tlv.tag == tag) {
			*value = tlv.value;
			return true;
		}
	}
	return false;
}

int64_t smpp_tlv_number(struct bytes value)
{
	struct reader r = reader_of(value);
	return value.len >= 1 && value.len <= 4 ? (int64_t)read_uint(&r, value.len) : -1;
}

int64_t smpp_tlv_find_number(struct bytes tlvs, uint16_t tag)
{
	struct bytes value;
	return smpp_tlv_find(&value, tlvs, tag) ? smpp_tlv_number(value) : -1;
}

void smpp_tlv_add_header(struct buf *out, uint16_t tag, size_t len)
{
	assert(len <= UINT16_MAX);
	buf_add_uint(out, (uint32_t)tag << 16 | (uint32_t)len, 4);
}

void smpp_tlv_add(struct buf *out, uint16_t tag, struct bytes value)
{
	smpp_tlv_add_header(out, tag, value.len);
	buf_add(out, value);
}

void smpp_tlv_add_number(struct buf *out, uint16_t tag, uint32_t value, size_t width)
{
	smpp_tlv_add_header(out, tag, width);
	buf_add_uint(out, value, width);
}

void smpp_tlvs_add_vendor(struct buf *out, struct bytes tlvs)
{
	struct reader r = reader_of(tlvs);
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &r))
		if (tlv.tag >= 0x1400 && tlv.tag <= 0x3FFF)
			smpp_tlv_add(out, tlv.tag, tlv.value);
}
