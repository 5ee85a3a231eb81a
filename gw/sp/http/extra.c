/* The stored form of struct http_extra. */
#include "gw/sp/http/extra.h"

#include <errno.h>

enum {
	EXTRA_VERSION = 1
};

void http_extra_encode(struct buf *out, const struct http_extra *extra)
{
	if (!extra->reference.len && !extra->dlr_url.len)
		return;
	buf_add_u8(out, EXTRA_VERSION);
	buf_add_counted(out, extra->reference);
	buf_add_counted(out, extra->dlr_url);
	buf_add_varint(out, extra->dlr_mask);
	buf_add_counted(out, extra->account);
}

int http_extra_decode(struct http_extra *out, struct bytes data)
{
	*out = (struct http_extra){ 0 };
	if (!data.len)
		return 0;
	struct reader r = reader_of(data);
	if (read_u8(&r) > EXTRA_VERSION)
		return -EPROTONOSUPPORT;
	out->reference = read_counted(&r);
	out->dlr_url = read_counted(&r);
	out->dlr_mask = (unsigned)read_varint(&r);
	out->account = read_counted(&r);
	return r.failed ? -EBADMSG : 0;
}
