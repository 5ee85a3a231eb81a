/* Callbacks, signed as Standard Webhooks does it. */
#include "gw/sp/http/callback.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/base64.h"
#include "base/clock.h"
#include "base/digest.h"
#include "gw/sp/http/dlr.h"
#include "gw/sp/http/view.h"

/*
 * Appends the value of webhook-signature. A secret of the form "whsec_BASE64" stands for the bytes
 * that it encodes, as it does in the Standard Webhooks libraries.
 */
static void sign(struct buf *out, const char *secret, const char *id, int64_t timestamp,
		 struct bytes body)
{
	static const char prefix[] = "whsec_";
	struct buf decoded = { 0 }, signed_text = { 0 };
	struct bytes key = bytes_of_string(secret);
	if (!strncmp(secret, prefix, strlen(prefix)) &&
	    !base64_decode(&decoded, bytes_of_string(secret + strlen(prefix))) && decoded.len)
		key = buf_bytes(&decoded);

	buf_printf(&signed_text, "%s.%" PRId64 ".", id, timestamp);
	buf_add(&signed_text, body);
	uint8_t mac[DIGEST_SHA256_SIZE];
	digest_hmac_sha256(mac, key, buf_bytes(&signed_text));
	buf_add_string(out, "v1,");
	base64_encode(out, bytes_of(mac, sizeof(mac)));
	buf_free(&decoded);
	buf_free(&signed_text);
}

static void post_json(struct caller_job *job, const struct message *message, struct bytes reference)
{
	const struct account_conf *account = message->account->conf;
	struct buf body = { 0 }, signature = { 0 };
	view_callback(&body, message, reference);

	char id[32], id_header[48], time_header[48];
	int64_t now = clock_wall_ms() / 1000;
	snprintf(id, sizeof(id), "msg_%" PRIu64, message->deliver_id);
	snprintf(id_header, sizeof(id_header), "webhook-id: %s", id);
	snprintf(time_header, sizeof(time_header), "webhook-timestamp: %" PRId64, now);
	buf_add_string(&signature, "webhook-signature: ");
	sign(&signature, account->callback_secret, id, now, buf_bytes(&body));

	const char *headers[] = { id_header, time_header, buf_string(&signature), NULL };
	struct http_call_options call = {
		.url = account->callback_url,
		.content_type = "application/json",
		.body = buf_bytes(&body),
		.headers = headers,
	};
	caller_send(job, &call);
	buf_free(&body);
	buf_free(&signature);
}

static void get_dlr_url(struct caller_job *job, const struct message *message,
			const struct http_extra *extra)
{
	struct buf url = { 0 };
	if (dlr_url_for(&url, message, extra))
		caller_send(job, &(struct http_call_options){ .url = buf_string(&url) });
	else
		caller_skip(job);
	buf_free(&url);
}

void callback_take(void *user, struct caller_job *job, struct message *message)
{
	struct http_extra extra = { 0 };
	if (message->state != MESSAGE_INBOUND && http_extra_decode(&extra, message->extra)) {
		caller_put_off(job, "its record is damaged, or was written by a later release");
		return;
	}
	if (extra.dlr_url.len)
		get_dlr_url(job, message, &extra);
	else if (message->account->conf->callback_url && message->state != MESSAGE_NOTICE)
		post_json(job, message, extra.reference);
	else
		caller_skip(job);
}
