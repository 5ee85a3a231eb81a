/* Reads what a push initiator posts: the MIME framing and the control document. */
#pragma once

#include "protocols/mime/multipart.h"
#include "protocols/pap/pap.h"
#include "protocols/xml/xml.h"

struct pap_qos {
	bool given;
	enum pap_priority priority;
	bool needs_confirmation;
	const char *required_network; /* NULL if any will do */
	const char *required_bearer;  /* likewise */
	const char *bearer;	      /* required or only preferred; or NULL */
};

/* Strings are NULL if absent. All of it points into the document or into the posted body. */
struct pap_request {
	enum pap_operation operation;
	enum pap_version version;
	const char *push_id;
	const char **addresses;
	size_t address_count;

	/* push-message */
	int64_t deliver_after_ms; /* or 0 */
	int64_t deliver_before_ms;
	const char *notify_url;
	const char *replace_push_id;
	bool replace_pending_only;
	bool progress_notes;
	struct pap_qos qos;
	struct mime_part content;     /* with its transfer encoding undone */
	struct xml_doc *capabilities; /* what the initiator assumes of the handsets, or NULL */

	/* ccq-message */
	const char *query_id;
	const char *app_id;

	struct bytes control; /* the document's text, for a bad message's fragment */
	struct xml_doc *doc;
	struct buf decoded[3];
};

/*
 * Returns 0 or a PAP code. After a failure, the request holds as much as an answer needs: its
 * operation, version and ids, where they could be made out. Free it in either case.
 */
int pap_request_decode(struct pap_request *request, struct bytes content_type, struct bytes body,
		       struct why *why);

void pap_request_free(struct pap_request *request);
