/*
 * Turns what an SP wants to push into what goes on the air. Every way in uses it: PAP, JSON, an
 * account's push_service, and broadcasts. It reads no clock and no configuration.
 */
#pragma once

#include "base/buf.h"
#include "base/why.h"

#define PUSH_MAX_SOURCE_BYTES ((size_t)256 * 1024) /* of what is compiled */
#define PUSH_MAX_CONTENT_BYTES                                                                     \
	((size_t)1280 * 1024) /* of what passes through, which SIP can carry */

/* The ports element of a push SMS with its length octet: to 2948, from 9200. */
#define PUSH_UDH bytes_of("\x06\x05\x04\x0B\x84\x23\xF0", 7)

/* A zeroed struct is an empty one. The caller frees it, after a failure too. */
struct push_content {
	char type[128];	    /* on the air, in lower case and without parameters */
	int type_code;	    /* its WSP number (0x2E for an SI), or -1 if it has none */
	struct buf headers; /* WSP: the content type with its parameters, then the other headers */
	struct buf body;
};

void push_content_free(struct push_content *content);

/*
 * All of these fail with why set and one of:
 *   -EBADMSG   the content is not what its type says, or a header is wrong
 *   -EMSGSIZE  it is larger than those limits
 */

/*
 * content_type is a Content-Type value with its parameters (charset, and sec, mac, pin and imsi
 * for provisioning). SI, SL, CO, EMN and provisioning XML is compiled; anything else passes
 * through. mime_headers are further "Name: value" lines, and may be empty.
 */
int push_compile(struct push_content *out, struct bytes content_type, struct bytes mime_headers,
		 struct bytes source, struct why *why);

/* The same for XML that is already UTF-8 whatever it declares, as in a JSON string. */
int push_compile_utf8(struct push_content *out, struct bytes content_type, struct bytes source,
		      struct why *why);

/* An XML document in UTF-8, whose root element tells its type. */
int push_compile_document(struct push_content *out, struct bytes text, struct why *why);

/* A Service Indication. Both are UTF-8; text may be empty. */
int push_compile_link(struct push_content *out, struct bytes url, struct bytes text,
		      struct why *why);

/* The UTF-8 text of a push_service submit: an XML document, or a text that ends in a URL. */
int push_compile_text(struct push_content *out, struct bytes text, struct why *why);

/* Appends the connectionless WSP PDU, which follows PUSH_UDH. tid should vary between pushes. */
void push_content_pdu(struct buf *out, const struct push_content *content, uint8_t tid);

/* Whether a header of a push describes its way to us, and does not go on to the handset. */
bool push_header_is_local(struct bytes name);
