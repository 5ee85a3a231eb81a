/* MSRP streams in SDP. */
#include "protocols/msrp/media.h"

#include <errno.h>
#include <inttypes.h>
#include <strings.h>

#include "base/decimal.h"
#include "protocols/mime/header.h"
#include "protocols/sdp/sdp.h"

static const char *const setups[] = {
	[MSRP_SETUP_ACTIVE] = "active",
	[MSRP_SETUP_PASSIVE] = "passive",
	[MSRP_SETUP_ACTPASS] = "actpass",
};

static const char *const directions[] = {
	[MSRP_SENDRECV] = "sendrecv",
	[MSRP_SENDONLY] = "sendonly",
	[MSRP_RECVONLY] = "recvonly",
	[MSRP_INACTIVE] = "inactive",
};

static const char *proto_of(bool tls)
{
	return tls ? "TCP/TLS/MSRP" : "TCP/MSRP";
}

static const struct sdp_media *find_stream(const struct sdp *sdp)
{
	for (size_t i = 0; i < sdp->media_count; i++) {
		const struct sdp_media *media = &sdp->media[i];
		if (media->port && mime_equal(media->type, "message") &&
		    (mime_equal(media->proto, proto_of(false)) ||
		     mime_equal(media->proto, proto_of(true))))
			return media;
	}
	return NULL;
}

int msrp_media_decode(struct msrp_media *out, struct bytes text, struct why *why)
{
	struct sdp sdp;
	int err = sdp_decode(&sdp, text, why);
	if (err)
		return err;
	const struct sdp_media *media = find_stream(&sdp);
	if (!media)
		return why_set(why, -ECONNREFUSED, "the SDP has no MSRP stream, or refuses it");
	*out = (struct msrp_media){
		.path_text = sdp_attribute(&sdp, media, "path"),
		.accept_types = sdp_attribute(&sdp, media, "accept-types"),
		.fingerprint = sdp_attribute(&sdp, media, "fingerprint"),
	};
	if (msrp_path_decode(&out->path, out->path_text) || !out->path.last.session.len)
		return why_set(why, -EBADMSG, "the SDP's a=path is missing or malformed");
	if (!decimal_parse(&out->max_size, sdp_attribute(&sdp, media, "max-size")))
		out->max_size = 0;
	for (size_t i = MSRP_SETUP_ACTIVE; i < ARRAY_SIZE(setups); i++)
		if (mime_equal(sdp_attribute(&sdp, media, "setup"), setups[i]))
			out->setup = (enum msrp_setup)i;
	for (size_t i = MSRP_SENDONLY; i < ARRAY_SIZE(directions); i++)
		if (sdp_attribute(&sdp, media, directions[i]).ptr)
			out->direction = (enum msrp_direction)i;
	return 0;
}

static void add_attribute(struct buf *out, const char *name, struct bytes value)
{
	if (!value.len)
		return;
	buf_printf(out, "a=%s:", name);
	buf_add(out, value);
	buf_add_string(out, "\r\n");
}

void msrp_media_encode(struct buf *out, const struct msrp_media *media, uint64_t session_id)
{
	struct msrp_path path;
	char host[256];
	msrp_path_decode(&path, media->path_text);
	bytes_to_string(host, sizeof(host), path.last.host);

	sdp_add_head(out, host, session_id, 1);
	buf_printf(out, "m=message %u %s *\r\n", path.last.port, proto_of(path.last.tls));
	sdp_add_connection(out, host);
	add_attribute(out, "accept-types", media->accept_types);
	add_attribute(out, "path", media->path_text);
	add_attribute(out, "fingerprint", media->fingerprint);
	if (media->max_size)
		buf_printf(out, "a=max-size:%" PRIu64 "\r\n", media->max_size);
	if (media->setup)
		buf_printf(out, "a=setup:%s\r\n", setups[media->setup]);
	buf_printf(out, "a=%s\r\n", directions[media->direction]);
}

static bool type_matches(struct bytes pattern, struct bytes type)
{
	if (mime_equal(pattern, "*") || mime_equal(pattern, "*/*"))
		return true;
	bool family = pattern.len > 2 && !memcmp(pattern.ptr + pattern.len - 2, "/*", 2);
	size_t len = pattern.len - family;
	return len && (family ? type.len > len : type.len == len) &&
	       !strncasecmp((const char *)pattern.ptr, (const char *)type.ptr, len);
}

bool msrp_media_accepts(const struct msrp_media *media, struct bytes content_type)
{
	struct bytes rest = media->accept_types;
	for (struct bytes word; (word = sdp_next_word(&rest)).len;)
		if (type_matches(mime_type(word), mime_type(content_type)))
			return true;
	return !media->accept_types.len;
}
