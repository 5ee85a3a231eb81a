/* The bodies of IMS control for the MBMS download service (3GPP TS 26.237). All of these append. */
#pragma once

#include "base/string_list.h"
#include "protocols/flute/announce.h"
#include "protocols/sdp/sdp.h"

#define MBMS_DISCOVERY_TYPE "application/3gpp-ims-pss-mbms-service-discovery+xml"
#define MBMS_REFERRAL_TYPE "application/3gpp-ims-pss-mbms-contentreferral+xml"

/* Annex H: where the service descriptions can be fetched. */
void mbms_write_discovery(struct buf *out, const char *domain, uint8_t version,
			  const struct string_list *urls);

/* Annex O. sender and reason may be NULL. */
void mbms_write_referral(struct buf *out, const char *content, const char *sender,
			 const char *reason);

/* The first stream of an offer that asks for a FLUTE session, or for repair by HTTP; or NULL. */
const struct sdp_media *mbms_flute_stream(const struct sdp *offer);
const struct sdp_media *mbms_repair_stream(const struct sdp *offer);

/* Whether the stream has that session's group and port, and its TSI and source if it names any. */
bool mbms_offers_session(const struct sdp *offer, const struct sdp_media *stream,
			 const struct flute_session *session);

struct mbms_addresses {
	const char *fdt;
	const char *repair;
	const char *reports;
	bool reports_by_sip;
	const char *http_host; /* the three are on this server */
	uint16_t http_port;
	bool http_tls;
};

/* What follows sdp_add_head() in the answer (14.2.4 and 14.2.6). Other streams are refused. */
void mbms_write_answer(struct buf *out, const struct sdp *offer, const struct sdp_media *stream,
		       const struct mbms_addresses *addresses);
