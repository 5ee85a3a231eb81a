/* Offers, answers and documents of the MBMS download service. */
#include "protocols/sip/mbms.h"

#include <arpa/inet.h>

#include "base/decimal.h"
#include "protocols/mime/header.h"
#include "protocols/xml/write.h"

static void add_element(struct buf *out, const char *name, const char *text)
{
	if (!text)
		return;
	buf_printf(out, "<%s>", name);
	xml_escape(out, bytes_of_string(text));
	buf_printf(out, "</%s>", name);
}

void mbms_write_discovery(struct buf *out, const char *domain, uint8_t version,
			  const struct string_list *urls)
{
	buf_printf(out,
		   XML_DECLARATION
		   "<SSF ID=\"1\" Technology=\"openmobilealliance.org_bcast\" Version=\"%u\">\n"
		   "<ServiceProvider",
		   version);
	xml_add_attribute(out, "DomainName", domain);
	buf_add_string(out, "><Name Language=\"eng\">");
	xml_escape(out, bytes_of_string(domain));
	buf_add_string(out, "</Name></ServiceProvider>\n");
	for (size_t i = 0; i < urls->count; i++) {
		buf_add_string(out, "<Pull");
		xml_add_attribute(out, "Location", urls->items[i]);
		buf_add_string(out, "><DataType Type=\"0\"/></Pull>\n");
	}
	buf_add_string(out, "</SSF>\n");
}

/* The schema leaves the children unqualified. */
void mbms_write_referral(struct buf *out, const char *content, const char *sender,
			 const char *reason)
{
	buf_add_string(out,
		       XML_DECLARATION "<r:ContentReferral "
				       "xmlns:r=\"urn:3gpp:contentreferral:2010:IMS-PSS-MBMS\">");
	add_element(out, "ReferralSender", sender);
	add_element(out, "ReferredContentIdentifier", content);
	add_element(out, "ReferralReason", reason);
	buf_add_string(out, "</r:ContentReferral>\n");
}

static bool is_flute(const struct sdp_media *stream)
{
	return mime_equal(stream->proto, "FLUTE/UDP");
}

static bool is_repair(const struct sdp_media *stream)
{
	return (mime_equal(stream->proto, "TCP") || mime_equal(stream->proto, "TCP/TLS")) &&
	       mime_equal(stream->formats, "3gpp_http");
}

static const struct sdp_media *find_stream(const struct sdp *offer,
					   bool (*fits)(const struct sdp_media *stream))
{
	for (size_t i = 0; i < offer->media_count; i++)
		if (offer->media[i].port && fits(&offer->media[i]))
			return &offer->media[i];
	return NULL;
}

const struct sdp_media *mbms_flute_stream(const struct sdp *offer)
{
	return find_stream(offer, is_flute);
}

const struct sdp_media *mbms_repair_stream(const struct sdp *offer)
{
	return find_stream(offer, is_repair);
}

/* An IPv6 address has many spellings. */
static bool is_address(struct bytes text, const char *ip)
{
	char offered[FLUTE_IP_SIZE];
	uint8_t a[16] = { 0 }, b[16] = { 0 };
	int family = strchr(ip, ':') ? AF_INET6 : AF_INET;
	return bytes_to_string(offered, sizeof(offered), text) &&
	       inet_pton(family, offered, a) == 1 && inet_pton(family, ip, b) == 1 &&
	       !memcmp(a, b, sizeof(a));
}

/* "incl IN IP4 * SOURCE…" (RFC 4570). */
static bool filter_includes(struct bytes filter, const char *source)
{
	if (!mime_equal(sdp_next_word(&filter), "incl"))
		return false;
	for (int i = 0; filter.len; i++)
		if (is_address(sdp_next_word(&filter), source) && i >= 3)
			return true;
	return false;
}

bool mbms_offers_session(const struct sdp *offer, const struct sdp_media *stream,
			 const struct flute_session *session)
{
	struct bytes tsi_text = sdp_attribute(offer, stream, "flute-tsi");
	struct bytes filter = sdp_attribute(offer, stream, "source-filter");
	uint64_t tsi;
	return stream->port == session->port &&
	       is_address(sdp_address(offer, stream), session->destination) &&
	       (!tsi_text.ptr || (decimal_parse(&tsi, tsi_text) && tsi == session->tsi)) &&
	       (!filter.ptr || filter_includes(filter, session->source));
}

static void echo(struct buf *out, const char *start, struct bytes value)
{
	if (!value.ptr)
		return;
	buf_add_string(out, start);
	buf_add(out, value);
	buf_add_string(out, "\r\n");
}

static void add_flute(struct buf *out, const struct sdp *offer, const struct sdp_media *stream,
		      const struct mbms_addresses *addresses)
{
	sdp_add_media(out, stream, stream->port);
	echo(out, "c=", sdp_line(offer, stream, 'c'));
	buf_printf(out,
		   "a=fdt_address:%s\r\na=repair-server-address:%s\r\na=report-channel:%s\r\n"
		   "a=report-server-address:%s\r\na=recvonly\r\n",
		   addresses->fdt, addresses->repair, addresses->reports_by_sip ? "SIP" : "HTTP",
		   addresses->reports);
}

static void add_repair(struct buf *out, const struct mbms_addresses *addresses)
{
	buf_printf(out, "m=application %u %s 3gpp_http\r\n", addresses->http_port,
		   addresses->http_tls ? "TCP/TLS" : "TCP");
	sdp_add_connection(out, addresses->http_host);
	buf_printf(out,
		   "b=AS:0\r\na=setup:passive\r\na=connection:new\r\n"
		   "a=repair-server-address:%s\r\n",
		   addresses->repair);
}

void mbms_write_answer(struct buf *out, const struct sdp *offer, const struct sdp_media *stream,
		       const struct mbms_addresses *addresses)
{
	if (is_flute(stream)) {
		echo(out, "a=source-filter: ", sdp_attribute(offer, stream, "source-filter"));
		echo(out, "a=flute-tsi:", sdp_attribute(offer, stream, "flute-tsi"));
		echo(out, "a=mbms_download_service:",
		     sdp_attribute(offer, stream, "mbms_download_service"));
	}
	for (size_t i = 0; i < offer->media_count; i++) {
		if (&offer->media[i] != stream) {
			sdp_add_media(out, &offer->media[i], 0);
			sdp_add_connection(out, addresses->http_host);
		} else if (is_flute(stream)) {
			add_flute(out, offer, stream, addresses);
		} else {
			add_repair(out, addresses);
		}
	}
}
