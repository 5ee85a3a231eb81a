/* Push service registration. */
#include "gw/handset/register.h"

#include <stdio.h>
#include <strings.h>

#include "base/decimal.h"
#include "base/random.h"
#include "gw/channel/channel.h"
#include "gw/handset/handsets.h"
#include "gw/net/http_reply.h"
#include "protocols/mime/header.h"
#include "protocols/pap/registration.h"
#include "protocols/wsp/names.h"

struct answer {
	const struct gateway *gateway;
	char boundary[25];
	struct buf root;
	struct buf parts; /* those after the root */
};

static const char *without_urn(const char *id)
{
	return strncasecmp(id, "urn:", 4) != 0 ? id : id + 4;
}

/* An id is a URI, a bare name or a number. 0 stands for any application. */
static bool matches(const struct channel_conf *channel, const char *application)
{
	const char *wanted = without_urn(application);
	int wanted_code = wsp_application_code(bytes_of_string(wanted));
	if (!*application || wanted_code == 0)
		return true;
	if (!channel->application_id)
		return false;
	const char *own = without_urn(channel->application_id);
	int own_code = wsp_application_code(bytes_of_string(own));
	return own_code == 0 || (own_code > 0 && own_code == wanted_code) ||
	       !strcasecmp(own, wanted);
}

/* With the documents that it refers to, so that the handset need fetch nothing. */
static void add_description(struct answer *answer, const struct channel_conf *channel,
			    const char *id)
{
	struct buf *out = &answer->parts;
	for (size_t i = 0; i < CHANNEL_DOCUMENTS; i++) {
		const struct channel_document *document = &channel_documents[i];
		buf_printf(out,
			   "\r\n--%s\r\nContent-Type: %s\r\nContent-Location: ", answer->boundary,
			   document->type);
		channel_url(out, answer->gateway, channel, document->url);
		if (document->url == CHANNEL_URL_USD)
			buf_printf(out, "\r\nContent-ID: <%s>", id);
		buf_add_string(out, "\r\n\r\n");
		document->write(out, answer->gateway, channel);
	}
}

static void add_profile(struct answer *answer, const struct channel_conf *channel,
			enum channel_bearer bearer)
{
	struct connection_profile profile = {
		.bearer = channel_bearer_name(bearer),
		.contact_point = channel->uri,
	};
	char id[DECIMAL_SIZE + sizeof("usd@ismg")];
	struct buf sdp = { 0 };
	if (bearer == BEARER_CBS) {
		profile.cbs_message_id = decimal_format(id, (uint64_t)channel->message_id);
	} else if (bearer == BEARER_MBMS) {
		snprintf(id, sizeof(id), "usd%td@ismg",
			 channel - answer->gateway->config->channels);
		profile.description_id = id;
		add_description(answer, channel, id);
	} else {
		channel_write_sdp(&sdp, channel);
		profile.bcast_sdp = buf_string(&sdp);
	}
	registration_add_profile(&answer->root, &profile);
	buf_free(&sdp);
}

static void write_answer(struct answer *answer, const struct registration *registration)
{
	registration_open_response(&answer->root, registration);
	for (size_t i = 0; !registration->leaving && i < answer->gateway->config->channel_count;
	     i++) {
		const struct channel_conf *channel = &answer->gateway->config->channels[i];
		if (!channel_is_open(channel) || !matches(channel, registration->application))
			continue;
		for (enum channel_bearer bearer = 0; bearer < BEARERS; bearer++)
			if (channel_has_bearer(channel, bearer))
				add_profile(answer, channel, bearer);
	}
	registration_close_response(&answer->root, registration);
}

static void reply_related(struct http_request *request, const struct answer *answer)
{
	struct buf type = { 0 }, body = { 0 };
	buf_printf(&type, "multipart/related; boundary=%s; type=\"" REGISTRATION_TYPE "\"",
		   answer->boundary);
	buf_printf(&body, "--%s\r\nContent-Type: " REGISTRATION_TYPE "\r\n\r\n", answer->boundary);
	buf_add(&body, buf_bytes(&answer->root));
	buf_add(&body, buf_bytes(&answer->parts));
	buf_printf(&body, "\r\n--%s--\r\n", answer->boundary);
	http_reply(request, 200, buf_string(&type), buf_bytes(&body));
	buf_free(&type);
	buf_free(&body);
}

static bool read_request(struct registration *out, struct http_request *request)
{
	if (!http_content_type_is(request, REGISTRATION_TYPE)) {
		http_reply_problem(request, 415, "the Content-Type must be " REGISTRATION_TYPE);
		return false;
	}
	char charset[64];
	struct why why;
	struct bytes type = bytes_of_string(http_header(request, "Content-Type"));
	bytes_to_string(charset, sizeof(charset), mime_parameter(type, "charset"));
	if (!registration_decode(out, request->body, charset, &why))
		return true;
	http_reply_problem(request, 400, "%s", why.text);
	return false;
}

void handset_register(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	struct registration registration;
	if (!handset_admit(gateway, request, REGISTRATION_MAX_BYTES) ||
	    !read_request(&registration, request))
		return;
	struct answer answer = { .gateway = gateway };
	random_hex(answer.boundary, sizeof(answer.boundary));
	write_answer(&answer, &registration);
	handset_charge(gateway, request, answer.root.len + answer.parts.len);
	if (answer.parts.len)
		reply_related(request, &answer);
	else
		http_reply(request, 200, REGISTRATION_TYPE, buf_bytes(&answer.root));
	buf_free(&answer.root);
	buf_free(&answer.parts);
}
