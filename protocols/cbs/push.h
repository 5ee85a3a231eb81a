/* Push/CBS (OMA Push 2.3): a compiled push in cell broadcast pages. */
#pragma once

#include "protocols/cbs/page.h"

enum {
	CBS_DCS_PUSH = 0x95,
	CBS_PACKET_IDS = 63
};

/* Two readings of the standard, which agree up to 73 octets. */
enum cbs_layout {
	CBS_LAYOUT_WHOLE,    /* the UDH and header once, then the data across the pages */
	CBS_LAYOUT_PER_PAGE, /* each page a segment with a UDH and header of its own */
};

/*
 * content_type is a WSP token without its top bit. packet_id, 1 to CBS_PACKET_IDS, marks the
 * segments of one push. Fails with -EINVAL, or with -EMSGSIZE and how much is over.
 */
int cbs_push_encode(struct cbs_content *out, uint8_t content_type, struct bytes data,
		    enum cbs_layout layout, uint8_t packet_id, struct why *why);

/* Appends the data of a push in either layout. -EBADMSG if the pages are not one. */
int cbs_push_decode(struct buf *data, uint8_t *content_type, const struct cbs_content *content);
