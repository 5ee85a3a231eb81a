/* MSRP URIs and paths. */
#include "protocols/msrp/uri.h"

#include <ctype.h>
#include <errno.h>

#include "base/decimal.h"
#include "protocols/mime/header.h"
#include "protocols/sdp/sdp.h"

/* Takes the letters, digits and `others` at the front. */
static struct bytes read_run(struct reader *r, const char *others)
{
	size_t len = 0;
	while (len < r->left &&
	       (isalnum(r->ptr[len]) || (r->ptr[len] && strchr(others, r->ptr[len]))))
		len++;
	return read_bytes(r, len);
}

static bool skip(struct reader *r, const char *text)
{
	bool there = mime_starts_with(bytes_of(r->ptr, r->left), text);
	if (there)
		read_bytes(r, strlen(text));
	return there;
}

static bool read_authority(struct msrp_uri *uri, struct reader *r)
{
	struct reader with_user = *r;
	read_run(&with_user, "-._~%!$&'()*+,=:");
	if (skip(&with_user, "@"))
		*r = with_user;

	bool brackets = skip(r, "[");
	uri->host = read_run(r, brackets ? ":." : "-._");
	if (!uri->host.len || uri->host.len > 253 || (brackets && !skip(r, "]")))
		return false;
	uint64_t port = MSRP_DEFAULT_PORT;
	if (skip(r, ":") && (!decimal_parse(&port, read_run(r, "")) || port > UINT16_MAX))
		return false;
	uri->port = (uint16_t)port;
	return true;
}

static bool decode_uri(struct msrp_uri *uri, struct bytes text)
{
	struct reader r = reader_of(text);
	*uri = (struct msrp_uri){ .tls = skip(&r, "msrps://") };
	if ((!uri->tls && !skip(&r, "msrp://")) || !read_authority(uri, &r))
		return false;
	if (skip(&r, "/"))
		uri->session = read_run(&r, "-._~+=/%");
	if (!skip(&r, ";") || !mime_equal(read_run(&r, ""), "tcp"))
		return false;
	read_run(&r, ";=-.!%*_+`'~");
	return !r.left;
}

int msrp_path_decode(struct msrp_path *out, struct bytes text)
{
	*out = (struct msrp_path){ 0 };
	if (text.len > MSRP_MAX_PATH_BYTES)
		return -EBADMSG;
	for (struct bytes word; (word = sdp_next_word(&text)).len;) {
		if (!decode_uri(&out->last, word))
			return -EBADMSG;
		if (!out->hops++)
			out->first = out->last;
	}
	return out->hops ? 0 : -EBADMSG;
}

void msrp_uri_encode(struct buf *out, const struct msrp_uri *uri)
{
	bool v6 = memchr(uri->host.ptr, ':', uri->host.len);
	buf_printf(out, "%s://%s", uri->tls ? "msrps" : "msrp", v6 ? "[" : "");
	buf_add(out, uri->host);
	buf_printf(out, "%s:%u/", v6 ? "]" : "", uri->port);
	buf_add(out, uri->session);
	buf_add_string(out, ";tcp");
}
