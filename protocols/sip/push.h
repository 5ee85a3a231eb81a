/* A compiled push as the content of a SIP request. */
#pragma once

#include "base/buf.h"

/* A zeroed one is empty. */
struct sip_push {
	struct buf application;	  /* for the feature tag, such as "mms.ua" */
	struct buf type;	  /* of the push, with its parameters */
	const char *content_type; /* of `body`: that, or message/vnd.oma.push around it */
	struct bytes body;

	struct buf wrapped; /* private */
};

/* From a connectionless WSP PDU, into which the result may point. -EBADMSG if it is none. */
int sip_push_read(struct sip_push *push, struct bytes pdu);
void sip_push_free(struct sip_push *push);

/* Whether a comma-separated list has that application, under any of its names. */
bool sip_list_has_application(const char *list, struct bytes application);

/* Whether such a list has that word, in any letter case. */
bool sip_list_has(const char *list, const char *word);
