/* What a sendsms request puts in the SMS: its text and header, their scheme, and TLVs. */
#pragma once

#include "gw/config/config.h"
#include "gw/sp/http/sendsms_form.h"

/* The content borrows from the form and from storage. False with *refusal filled in. */
bool sendsms_content(struct sms_content *out, struct buf *storage, const struct sendsms_form *form,
		     struct sendsms_refusal *refusal);

/*
 * Appends the TLVs that meta-data, "?smpp?NAME=VALUE&…", asks for. A name is that of a `tlv`
 * section; as in Kannel, others are left out, which is logged.
 */
bool sendsms_tlvs(struct buf *out, const struct config *config, struct bytes meta_data,
		  struct sendsms_refusal *refusal);

/* The reverse, for a receipt: appends "NAME=VALUE&" for each TLV that has a section. */
void sendsms_tlv_pairs(struct buf *out, const struct config *config, struct bytes tlvs);
