/* Optional parameters, walked and appended in their wire form: tag, length, value. */
#pragma once

#include "base/buf.h"

struct smpp_tlv {
	uint16_t tag;
	struct bytes value;
};

/* Reads the next TLV. False at the end, and at a broken one, which also fails the reader. */
static inline bool smpp_tlv_next(struct smpp_tlv *tlv, struct reader *r)
{
	if (!r->left)
		return false;
	tlv->tag = read_u16(r);
	tlv->value = read_bytes(r, read_u16(r));
	return !r->failed;
}

/* Cuts off what follows the last whole TLV. False unless that was nothing or NUL padding. */
bool smpp_tlvs_trim(struct bytes *tlvs);

/* Finds the first TLV with this tag. */
bool smpp_tlv_find(struct bytes *value, struct bytes tlvs, uint16_t tag);

/* The value as a number, whichever width from 1 to 4 octets the peer chose. Otherwise -1. */
int64_t smpp_tlv_number(struct bytes value);

/* The number in the first TLV with this tag, or -1. */
int64_t smpp_tlv_find_number(struct bytes tlvs, uint16_t tag);

/* Appends a tag and a length of at most 65,535. The caller appends the value. */
void smpp_tlv_add_header(struct buf *out, uint16_t tag, size_t len);
void smpp_tlv_add(struct buf *out, uint16_t tag, struct bytes value);
void smpp_tlv_add_number(struct buf *out, uint16_t tag, uint32_t value, size_t width);

/* Appends the vendors' TLVs (0x1400 to 0x3FFF) among tlvs, which a gateway passes through. */
void smpp_tlvs_add_vendor(struct buf *out, struct bytes tlvs);
