/* Sends a push: in a MESSAGE if it fits, and otherwise in a session or as a URL (YD/T 1937, 8.3).
 */
#include "gw/handset/content.h"
#include "gw/link/sip/delivery.h"
#include "gw/link/sip/transfer.h"
#include "protocols/mime/header.h"
#include "protocols/sip/mbms.h"
#include "protocols/sip/registration.h"

/* A content referral is for the IMS client itself (TS 26.237, 21.2), and no push application. */
bool delivery_is_referral(const struct delivery *delivery)
{
	return mime_equal(mime_type(buf_bytes(&delivery->content.type)), MBMS_REFERRAL_TYPE);
}

static void write_headers(struct delivery *delivery)
{
	const struct link_conf *conf = delivery->pushes->sip->link.conf;
	struct buf *out = &delivery->headers;
	buf_reserve(out, 256);
	buf_add_string(out, "P-Asserted-Identity: <");
	buf_add_string(out, conf->identity);
	buf_add_string(out, ">\r\n");
	if (delivery_is_referral(delivery))
		return;
	sip_add_header(out, "P-Asserted-Service", bytes_of_string(conf->asserted_service));
	buf_add_string(out, "Accept-Contact: *;" SIP_PUSH_TAG "=\"");
	buf_add(out, buf_bytes(&delivery->content.application));
	buf_add_string(out, "\"\r\n");
}

static struct sip_request request_of(const struct delivery *delivery, const char *content_type,
				     struct bytes body)
{
	return (struct sip_request){
		.method = "MESSAGE",
		.uri = delivery->target,
		.to = delivery->to,
		.headers = buf_bytes(&delivery->headers),
		.content_type = content_type,
		.body = body,
	};
}

static void on_answer(void *user, int status, const struct sip_message *response)
{
	struct delivery *delivery = user;
	delivery->client = NULL;
	if (status == 513)
		delivery_send_large(delivery);
	else
		delivery_settle(delivery, status, response);
}

static void send_message(struct delivery *delivery, const char *content_type, struct bytes body)
{
	struct sip_request request = request_of(delivery, content_type, body);
	delivery->sent = true;
	delivery->client = sip_send(delivery->pushes->sip, &request, on_answer, delivery);
}

static void on_published(void *user, const char *content_type, struct bytes body)
{
	struct delivery *delivery = user;
	delivery->publication = NULL;
	send_message(delivery, content_type, body);
}

static bool publish(struct delivery *delivery)
{
	if (delivery->ways_ruled_out & WAY_INDIRECTION)
		return false;
	delivery->ways_ruled_out |= WAY_INDIRECTION;
	delivery->publication =
		handset_content_publish(delivery->pushes->sip->link.gateway,
					bytes_of_string(delivery->content.content_type),
					delivery->content.body, on_published, delivery);
	return delivery->publication;
}

static void on_transferred(void *user, int status, const struct sip_message *response)
{
	struct delivery *delivery = user;
	delivery->transfer = NULL;
	bool has_no_sessions = status == 405 || status == 501 || status == 488;
	if (!has_no_sessions || !publish(delivery))
		delivery_settle(delivery, status, response);
}

static bool open_session(struct delivery *delivery)
{
	struct sip_link *sip = delivery->pushes->sip;
	if (delivery->ways_ruled_out & WAY_SESSION)
		return false;
	if (!sip_transfer_has_room(sip)) {
		delivery_hold(delivery);
		return true;
	}
	struct sip_request request =
		request_of(delivery, delivery->content.content_type, delivery->content.body);
	delivery->ways_ruled_out |= WAY_SESSION;
	delivery->sent = true;
	delivery->transfer = sip_transfer_start(sip, &request, on_transferred, delivery);
	return true;
}

void delivery_send_large(struct delivery *delivery)
{
	bool by_url = delivery->pushes->sip->link.conf->large_content == LINK_LARGE_INDIRECTION;
	delivery->sent = false;
	if (!(by_url && publish(delivery)) && !open_session(delivery) && !publish(delivery))
		delivery_give_up(delivery, CAUSE_SIP_REFUSED, 413);
}

void delivery_send(struct delivery *delivery)
{
	write_headers(delivery);
	if (delivery->content.body.len > SIP_PAGE_MAX)
		delivery_send_large(delivery);
	else
		send_message(delivery, delivery->content.content_type, delivery->content.body);
}

void delivery_abandon(struct delivery *delivery)
{
	sip_forget(delivery->client);
	sip_transfer_cancel(delivery->transfer);
	handset_content_cancel(delivery->publication);
}
