/* Vendor TLVs in Kannel's meta-data. */
#include "gw/sp/http/sendsms_tlv.h"

#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/decimal.h"
#include "gw/core/message.h"
#include "gw/net/http_form.h"
#include "protocols/smpp/tlv.h"

static const struct tlv_conf *tlv_named(const struct config *config, struct bytes name)
{
	for (size_t i = 0; i < config->tlv_count; i++)
		if (strlen(config->tlvs[i].name) == name.len &&
		    !strncasecmp(config->tlvs[i].name, (const char *)name.ptr, name.len))
			return &config->tlvs[i];
	return NULL;
}

static bool add_tlv(struct buf *out, const struct tlv_conf *tlv, struct bytes value,
		    struct sendsms_refusal *refusal)
{
	const char *misformed = sendsms_misformed(PARAM_META_DATA);
	uint64_t number, max = UINT32_MAX >> (32 - 8 * tlv->length);
	if (out->len + 4 + MAX(value.len + 1, 4) > MESSAGE_EXTRA_MAX)
		return sendsms_refuse(refusal, 400, misformed, "the TLVs are longer than %d bytes",
				      MESSAGE_EXTRA_MAX);
	if (tlv->type != TLV_INTEGER)
		smpp_tlv_add(out, (uint16_t)tlv->tag,
			     bytes_of(value.ptr, value.len + (tlv->type == TLV_STRING)));
	else if (decimal_parse(&number, value) && number <= max)
		smpp_tlv_add_number(out, (uint16_t)tlv->tag, (uint32_t)number, (size_t)tlv->length);
	else
		return sendsms_refuse(refusal, 400, misformed, "%s must be a number from 0 to %u",
				      tlv->name, (unsigned)max);
	return true;
}

bool sendsms_tlvs(struct buf *out, const struct config *config, struct bytes meta_data,
		  struct sendsms_refusal *refusal)
{
	static const char group[] = "?smpp?";
	const char *start = meta_data.len ? strstr((const char *)meta_data.ptr, group) : NULL;
	if (!start)
		return true;
	start += strlen(group);
	const uint8_t *end = meta_data.ptr + meta_data.len;
	const uint8_t *next_group = memchr(start, '?', (size_t)(end - (const uint8_t *)start));
	struct bytes pairs =
		bytes_of(start, (size_t)((next_group ? next_group : end) - (const uint8_t *)start));

	uint8_t *decoded = xmalloc(pairs.len + 1);
	bool valid = true;
	for (struct bytes name, value; valid && form_next(&pairs, &name, &value);) {
		const struct tlv_conf *tlv = tlv_named(config, name);
		if (!tlv) {
			log_warn("sendsms: meta-data names \"%.*s\", which no tlv section defines; "
				 "it is left out",
				 (int)MIN(name.len, CONFIG_NAME_MAX), name.ptr);
			continue;
		}
		value = bytes_of(decoded, form_decode(decoded, value));
		decoded[value.len] = '\0';
		valid = add_tlv(out, tlv, value, refusal);
	}
	free(decoded);
	return valid;
}

void sendsms_tlv_pairs(struct buf *out, const struct config *config, struct bytes tlvs)
{
	char digits[DECIMAL_SIZE];
	for (size_t i = 0; i < config->tlv_count; i++) {
		const struct tlv_conf *tlv = &config->tlvs[i];
		struct bytes value;
		if (!smpp_tlv_find(&value, tlvs, (uint16_t)tlv->tag))
			continue;
		if (tlv->type == TLV_STRING && value.len && !value.ptr[value.len - 1])
			value.len--;
		buf_printf(out, "%s=", tlv->name);
		if (tlv->type == TLV_INTEGER && smpp_tlv_number(value) >= 0)
			buf_add_string(out,
				       decimal_format(digits, (uint64_t)smpp_tlv_number(value)));
		else
			percent_encode(out, value);
		buf_add_u8(out, '&');
	}
}
