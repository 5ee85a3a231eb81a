/* The SDP of a FLUTE session, the user service description, and the bundle of both. */
#include "protocols/flute/announce.h"

#include <inttypes.h>

#include "protocols/xml/write.h"

#define NAMESPACE "urn:3GPP:metadata:2005:MBMS:"

/* No line of a fragment begins with "--". */
#define BOUNDARY "ismg-announcement"

/* The same on every node, and after a restart. */
static uint32_t version_of(struct bytes text)
{
	return bytes_hash(text) % INT32_MAX + 1;
}

static const char *family_of(const char *address)
{
	return strchr(address, ':') ? "IP6" : "IP4";
}

static void write_session(struct buf *out, const struct flute_session *s, const char *name)
{
	buf_printf(out, "s=%s\r\nt=0 0\r\n", name);
	buf_printf(out, "a=source-filter: incl IN %s * %s\r\n", family_of(s->source), s->source);
	buf_printf(out, "a=flute-tsi:%u\r\na=flute-ch:1\r\n", s->tsi);
	if (s->tmgi)
		buf_printf(out, "a=mbms-mode:broadcast-mbsfn %" PRIu64 "\r\n", s->tmgi);
	buf_add_string(out, "a=FEC-declaration:0 encoding-id=0\r\n");
	buf_printf(out, "m=application %u FLUTE/UDP 0\r\n", s->port);
	buf_printf(out, "c=IN %s %s", family_of(s->destination), s->destination);
	/* An IPv6 group has no TTL (RFC 8866, 5.7). */
	if (s->ttl && !strchr(s->destination, ':'))
		buf_printf(out, "/%u", s->ttl);
	buf_printf(out, "\r\nb=AS:%u\r\na=FEC:0\r\n", (s->bits_per_second + 999) / 1000);
}

void flute_write_sdp(struct buf *out, const struct flute_session *session, const char *name)
{
	struct buf rest = { 0 };
	write_session(&rest, session, name);
	buf_printf(out, "v=0\r\no=- %u %u IN %s %s\r\n", version_of(bytes_of_string(name)),
		   version_of(buf_bytes(&rest)), family_of(session->source), session->source);
	buf_add(out, buf_bytes(&rest));
	buf_free(&rest);
}

void flute_open_bundle(struct buf *out)
{
	buf_add_string(out, XML_DECLARATION "<bundleDescription xmlns=\"" NAMESPACE
					    "userServiceDescription\">\n");
}

void flute_write_service(struct buf *out, const struct flute_service *service)
{
	buf_add_string(out, "  <userServiceDescription");
	xml_add_attribute(out, "serviceId", service->id);
	buf_add_string(out, ">\n    <name>");
	xml_escape(out, bytes_of_string(service->name));
	buf_add_string(out, "</name>\n    <deliveryMethod");
	xml_add_attribute(out, "sessionDescriptionURI", service->sdp_url);
	xml_add_attribute(out, "associatedProcedureDescriptionURI", service->procedures_url);
	buf_add_string(out, "/>\n  </userServiceDescription>\n");
}

void flute_close_bundle(struct buf *out)
{
	buf_add_string(out, "</bundleDescription>\n");
}

static void write_procedure(struct buf *out, const char *element, const char *attributes,
			    const char *url, unsigned period_seconds)
{
	buf_printf(out, "  <%s offsetTime=\"0\" randomTimePeriod=\"%u\"%s>\n    <serviceURI>",
		   element, period_seconds, attributes);
	xml_escape(out, bytes_of_string(url));
	buf_printf(out, "</serviceURI>\n  </%s>\n", element);
}

/* A report follows a repair, so each gets a third of the window, and a third is to spare. */
void flute_write_procedures(struct buf *out, const char *repair_url, const char *report_url,
			    unsigned window_seconds)
{
	buf_add_string(out, XML_DECLARATION "<associatedProcedureDescription xmlns=\""
					    "urn:3gpp:metadata:2005:MBMS:associatedProcedure\">\n");
	write_procedure(out, "postFileRepair", "", repair_url, window_seconds / 3);
	if (report_url)
		write_procedure(out, "postReceptionReport", " reportType=\"StaR-all\"", report_url,
				window_seconds / 3);
	buf_add_string(out, "</associatedProcedureDescription>\n");
}

static void write_envelope(struct buf *out, const struct flute_fragment *fragments, size_t count)
{
	buf_add_string(out, XML_DECLARATION
		       "<metadataEnvelope xmlns=\"urn:3gpp:metadata:2005:MBMS:envelope\">\n");
	for (const struct flute_fragment *f = fragments; f < fragments + count; f++) {
		buf_add_string(out, "  <item");
		xml_add_attribute(out, "metadataURI", f->url);
		buf_printf(out, " version=\"%u\"", version_of(f->body));
		xml_add_attribute(out, "contentType", f->content_type);
		buf_add_string(out, "/>\n");
	}
	buf_add_string(out, "</metadataEnvelope>\n");
}

void flute_write_announcement(struct buf *out, struct buf *content_type,
			      const struct flute_fragment *fragments, size_t count)
{
	buf_add_string(content_type, "multipart/related; boundary=" BOUNDARY
				     "; type=\"" FLUTE_ENVELOPE_TYPE "\"");
	buf_add_string(out, "--" BOUNDARY "\r\nContent-Type: " FLUTE_ENVELOPE_TYPE "\r\n\r\n");
	write_envelope(out, fragments, count);
	for (const struct flute_fragment *f = fragments; f < fragments + count; f++) {
		buf_printf(out, "\r\n--" BOUNDARY "\r\nContent-Type: %s\r\n", f->content_type);
		buf_printf(out, "Content-Location: %s\r\n\r\n", f->url);
		buf_add(out, f->body);
	}
	buf_add_string(out, "\r\n--" BOUNDARY "--\r\n");
}
