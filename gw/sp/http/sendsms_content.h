/* What a sendsms request puts in the SMS: its text and header, and their scheme. */
#pragma once

#include "gw/sp/http/sendsms_form.h"
#include "protocols/sms/content.h"

/* The content borrows from the form and from storage. False with *refusal filled in. */
bool sendsms_content(struct sms_content *out, struct buf *storage, const struct sendsms_form *form,
		     struct sendsms_refusal *refusal);
