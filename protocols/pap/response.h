/* Writes what a gateway sends: its answers, in the request's version, and result notifications. */
#pragma once

#include "protocols/pap/request.h"

#define PAP_CONTENT_TYPE "application/xml"

/* What became of a push for one address. */
struct pap_result {
	const char *address; /* or NULL */
	enum pap_state state;
	enum pap_code code;
	const char *desc;
	int64_t event_ms;	    /* or 0 */
	const char *bearer;	    /* the one used; NULL leaves out the quality of service */
	enum pap_priority priority; /* likewise */
};

struct pap_notification {
	enum pap_version version;
	const char *push_id;
	int64_t received_ms;
	struct pap_result result;
	const char *successful; /* for a group: lists of addresses, or NULL */
	const char *unsuccessful;
};

/* The whole answer to a request of any operation, where one code says it all. */
void pap_write_answer(struct buf *out, const struct pap_request *request, enum pap_code code,
		      const char *desc, int64_t now_ms);

/* The answer to a cancel or a status query, with one result or more between the two calls. */
void pap_open_results(struct buf *out, const struct pap_request *request);
void pap_add_result(struct buf *out, const struct pap_request *request,
		    const struct pap_result *result);
void pap_close_results(struct buf *out, const struct pap_request *request);

void pap_write_notification(struct buf *out, const struct pap_notification *notification);
