/* Vendor TLVs in Kannel's meta-data. */
#pragma once

#include "gw/config/config.h"
#include "gw/sp/http/sendsms_form.h"

/*
 * Appends the TLVs that meta-data, "?smpp?NAME=VALUE&…", asks for. A name is that of a `tlv`
 * section; as in Kannel, others are left out, which is logged.
 */
bool sendsms_tlvs(struct buf *out, const struct config *config, struct bytes meta_data,
		  struct sendsms_refusal *refusal);

/* The reverse, for a receipt: appends "NAME=VALUE&" for each TLV that has a section. */
void sendsms_tlv_pairs(struct buf *out, const struct config *config, struct bytes tlvs);
