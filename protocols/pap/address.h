/* PAP's client addresses: WAPPUSH=value/TYPE=type@ppg-host (WAP-249, 6.1). */
#pragma once

#include "base/buf.h"
#include "base/why.h"
#include "protocols/pap/pap.h"

enum pap_address_type {
	PAP_PLMN,
	PAP_USER,
	PAP_LAI,
	PAP_CGI,
	PAP_IPV4,
	PAP_IPV6,
};

struct pap_address {
	enum pap_address_type type;
	char value[PAP_ADDRESS_MAX + 1]; /* unescaped */
};

/* Returns 0 or PAP_ADDRESS_ERROR. */
int pap_address_decode(struct pap_address *out, const char *text, struct why *why);

/* Appends the address of a number, at the same gateway as `sibling`, which must be valid. */
void pap_address_of_number(struct buf *out, const char *number, const char *sibling);

/* Appends an address up to its host, with the value escaped. */
void pap_address_write(struct buf *out, enum pap_address_type type, const char *value);

/* The end of a valid address from its '@', or "". */
const char *pap_address_host(const char *text);
