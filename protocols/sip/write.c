/* Headers and responses. */
#include "base/decimal.h"
#include "protocols/mime/header.h"
#include "protocols/sip/message.h"

static const struct {
	int status;
	const char *reason;
} reasons[] = {
	{ 100, "Trying" },
	{ 200, "OK" },
	{ 202, "Accepted" },
	{ 302, "Moved Temporarily" },
	{ 400, "Bad Request" },
	{ 401, "Unauthorized" },
	{ 403, "Forbidden" },
	{ 404, "Not Found" },
	{ 405, "Method Not Allowed" },
	{ 406, "Not Acceptable" },
	{ 407, "Proxy Authentication Required" },
	{ 408, "Request Timeout" },
	{ 410, "Gone" },
	{ 413, "Request Entity Too Large" },
	{ 415, "Unsupported Media Type" },
	{ 416, "Unsupported URI Scheme" },
	{ 420, "Bad Extension" },
	{ 423, "Interval Too Brief" },
	{ 469, "Bad Info Package" },
	{ 480, "Temporarily Unavailable" },
	{ 481, "Call/Transaction Does Not Exist" },
	{ 486, "Busy Here" },
	{ 487, "Request Terminated" },
	{ 488, "Not Acceptable Here" },
	{ 489, "Bad Event" },
	{ 491, "Request Pending" },
	{ 500, "Server Internal Error" },
	{ 501, "Not Implemented" },
	{ 503, "Service Unavailable" },
	{ 504, "Server Time-out" },
	{ 505, "Version Not Supported" },
	{ 513, "Message Too Large" },
	{ 603, "Decline" },
	{ 604, "Does Not Exist Anywhere" },
	{ 606, "Not Acceptable" },
};

static const char *sip_reason(int status)
{
	for (size_t i = 0; i < ARRAY_SIZE(reasons); i++)
		if (reasons[i].status == status)
			return reasons[i].reason;
	return status < 300 ? "OK" : "Refused";
}

static void open_header(struct buf *out, const char *name, struct bytes value)
{
	buf_add_string(out, name);
	buf_add_string(out, ": ");
	uint8_t *copy = buf_reserve(out, value.len);
	for (size_t i = 0; i < value.len; i++)
		copy[i] = value.ptr[i] < ' ' || value.ptr[i] == 0x7F ? ' ' : value.ptr[i];
	out->len += value.len;
}

void sip_add_header(struct buf *out, const char *name, struct bytes value)
{
	open_header(out, name, value);
	buf_add_string(out, "\r\n");
}

void sip_add_body(struct buf *out, const char *content_type, struct bytes body)
{
	char digits[DECIMAL_SIZE];
	if (content_type)
		sip_add_header(out, "Content-Type", bytes_of_string(content_type));
	sip_add_header(out, "Content-Length", bytes_of_string(decimal_format(digits, body.len)));
	buf_add_string(out, "\r\n");
	buf_add(out, body);
}

/* RFC 3261, 18.2.1, and RFC 3581. */
static void add_top_via(struct buf *out, struct bytes vias, const struct sip_message *request,
			const char *source_ip, uint16_t source_port)
{
	struct bytes via = sip_cut(&vias, ',');
	open_header(out, "Via", sip_cut(&via, ';'));
	while (via.len) {
		struct bytes parameter = sip_cut(&via, ';');
		buf_add_u8(out, ';');
		buf_add(out, parameter);
		if (mime_equal(parameter, "rport"))
			buf_printf(out, "=%u", source_port);
	}
	if (request->via_rport || strcmp(request->via_host, source_ip) != 0)
		buf_printf(out, ";received=%s", source_ip);
	buf_add_string(out, "\r\n");
	if (vias.len)
		sip_add_header(out, "Via", mime_trim(vias));
}

static void add_to(struct buf *out, struct bytes value, const char *tag)
{
	open_header(out, "To", value);
	if (tag && !sip_parameter(value, "tag").ptr) {
		buf_add_string(out, ";tag=");
		buf_add_string(out, tag);
	}
	buf_add_string(out, "\r\n");
}

void sip_reply_encode(struct buf *out, const struct sip_message *request,
		      const struct sip_reply *reply, const char *source_ip, uint16_t source_port)
{
	static const char *const copied[] = { "Record-Route", "Via", "From", "Call-ID", "CSeq" };
	buf_printf(out, "SIP/2.0 %d %s\r\n", reply->status, sip_reason(reply->status));
	struct bytes lines = request->headers, name, value;
	while (mime_next_header(&lines, &name, &value)) {
		if (source_ip && sip_is_header(name, "Via")) {
			add_top_via(out, value, request, source_ip, source_port);
			source_ip = NULL;
			continue;
		}
		if (sip_is_header(name, "To"))
			add_to(out, value, reply->to_tag);
		for (size_t i = reply->status >= 300; i < ARRAY_SIZE(copied); i++)
			if (sip_is_header(name, copied[i]))
				sip_add_header(out, copied[i], value);
	}
	buf_add(out, reply->headers);
	sip_add_body(out, reply->content_type, reply->body);
}
