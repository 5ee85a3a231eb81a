/* Explains a short message's user data: the header's elements, then the text or the WSP push. */
#pragma once

#include "protocols/explain.h"
#include "protocols/sms/content.h"

void sms_explain(struct explain *x, const struct sms_content *content);

/* The same from user data as on the wire. Only coding is read from `labelled`. */
void sms_explain_user_data(struct explain *x, const struct sms_content *labelled, bool udhi,
			   struct bytes user_data);
