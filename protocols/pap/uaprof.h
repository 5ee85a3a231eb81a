/* A handset's capabilities as UAProf RDF (WAP-248): the push characteristics only. */
#pragma once

#include "protocols/pap/request.h"

#define PAP_CCQ_CONTENT_TYPE "multipart/related; boundary=pap-ccq; type=\"application/xml\""

struct uaprof {
	const char *model;
	const char *url; /* of the maker's profile; NULL or "" for none */
	const char *const *types;
	size_t type_count;
	const char *const *applications;
	size_t application_count;
	int max_push_bytes; /* or 0 */
};

/* The successful answer to a ccq-message, of PAP_CCQ_CONTENT_TYPE. */
void pap_write_capabilities(struct buf *out, const struct pap_request *request,
			    const struct uaprof *profile);

enum uaprof_property {
	UAPROF_TYPE,
	UAPROF_APPLICATION,
	UAPROF_SIZE,
};

/* Calls fn with each value of those properties until it returns nonzero, and returns that. */
int uaprof_each(const struct xml_doc *profile,
		int (*fn)(void *arg, enum uaprof_property property, const char *value), void *arg);
