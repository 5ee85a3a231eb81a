/* The MAC that authenticates a provisioning document (OMA Provisioning Bootstrap, 5.2). */
#pragma once

#include "base/bytes.h"
#include "base/why.h"
#include "protocols/wsp/names.h"

#define WSP_MAC_DIGITS 40

/*
 * Writes the HMAC-SHA1 of body in upper-case hex. The method says which of pin and imsi make the
 * key; -EBADMSG if one of those is missing or malformed. why quotes neither.
 */
int wsp_mac(char mac[WSP_MAC_DIGITS + 1], enum wsp_security method, struct bytes pin,
	    struct bytes imsi, struct bytes body, struct why *why);
