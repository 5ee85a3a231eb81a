/* Sends a push: in a MESSAGE if it fits, or else in a session or as a URL (YD/T 1937, 8.3). */
#include "gw/handset/content.h"
#include "gw/link/sip/errand.h"
#include "gw/link/sip/transfer.h"
#include "protocols/mime/header.h"
#include "protocols/sip/mbms.h"
#include "protocols/sip/registration.h"

/* A content referral is for the IMS client itself (TS 26.237, 21.2), and no push application. */
bool errand_is_referral(const struct errand *errand)
{
	return mime_equal(mime_type(buf_bytes(&errand->content.type)), MBMS_REFERRAL_TYPE);
}

static void write_headers(struct errand *errand)
{
	const struct link_conf *conf = errand->pushes->sip->link.conf;
	struct buf *out = &errand->headers;
	buf_reserve(out, 256);
	buf_add_string(out, "P-Asserted-Identity: <");
	buf_add_string(out, conf->identity);
	buf_add_string(out, ">\r\n");
	if (errand_is_referral(errand))
		return;
	sip_add_header(out, "P-Asserted-Service", bytes_of_string(conf->asserted_service));
	buf_add_string(out, "Accept-Contact: *;" SIP_PUSH_TAG "=\"");
	buf_add(out, buf_bytes(&errand->content.application));
	buf_add_string(out, "\"\r\n");
}

static struct sip_request request_of(const struct errand *errand, const char *content_type,
				     struct bytes body)
{
	return (struct sip_request){
		.method = "MESSAGE",
		.uri = errand->target,
		.to = errand->to,
		.headers = buf_bytes(&errand->headers),
		.content_type = content_type,
		.body = body,
	};
}

static void on_answer(void *user, int status, const struct sip_message *response)
{
	struct errand *errand = user;
	errand->client = NULL;
	if (status == 513)
		errand_send_large(errand);
	else
		errand_settle(errand, status, response);
}

static void send_message(struct errand *errand, const char *content_type, struct bytes body)
{
	struct sip_request request = request_of(errand, content_type, body);
	errand->sent = true;
	errand->client = sip_send(errand->pushes->sip, &request, on_answer, errand);
}

static void on_published(void *user, const char *content_type, struct bytes body)
{
	struct errand *errand = user;
	errand->publication = NULL;
	send_message(errand, content_type, body);
}

static bool publish(struct errand *errand)
{
	if (errand->ways_ruled_out & WAY_INDIRECTION)
		return false;
	errand->ways_ruled_out |= WAY_INDIRECTION;
	errand->publication = handset_content_publish(errand->pushes->sip->link.gateway,
						      bytes_of_string(errand->content.content_type),
						      errand->content.body, on_published, errand);
	return errand->publication;
}

static void on_transferred(void *user, int status, const struct sip_message *response)
{
	struct errand *errand = user;
	errand->transfer = NULL;
	bool has_no_sessions = status == 405 || status == 501 || status == 488;
	/* What was to go over TLS must not be offered at a URL that may have none. */
	if (!has_no_sessions || errand->pushes->sip->link.conf->msrp_tls || !publish(errand))
		errand_settle(errand, status, response);
}

static bool open_session(struct errand *errand)
{
	struct sip_link *sip = errand->pushes->sip;
	if (errand->ways_ruled_out & WAY_SESSION)
		return false;
	if (!sip_transfer_has_room(sip)) {
		errand_hold(errand);
		return true;
	}
	struct sip_request request =
		request_of(errand, errand->content.content_type, errand->content.body);
	errand->ways_ruled_out |= WAY_SESSION;
	errand->sent = true;
	errand->transfer = sip_transfer_start(sip, &request, on_transferred, errand);
	return true;
}

void errand_send_large(struct errand *errand)
{
	bool by_url = errand->pushes->sip->link.conf->large_content == LINK_LARGE_INDIRECTION;
	errand->sent = false;
	if (!(by_url && publish(errand)) && !open_session(errand) && !publish(errand))
		errand_give_up(errand, CAUSE_SIP_REFUSED, 413);
}

void errand_send(struct errand *errand)
{
	write_headers(errand);
	if (errand->content.body.len > SIP_PAGE_MAX)
		errand_send_large(errand);
	else
		send_message(errand, errand->content.content_type, errand->content.body);
}

void errand_abandon(struct errand *errand)
{
	sip_forget(errand->client);
	sip_transfer_cancel(errand->transfer);
	handset_content_cancel(errand->publication);
}
