/* Framing and decoding. */
#include "protocols/sip/message.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "protocols/mime/header.h"
#include "protocols/sip/library.h"

/* The length of the start line and headers with the empty line, or 0. A bare LF ends a line too. */
static size_t head_length(struct bytes data)
{
	const uint8_t *end = data.ptr + MIN(data.len, SIP_HEAD_MAX);
	for (const uint8_t *at = data.ptr;
	     at < end && (at = memchr(at, '\n', (size_t)(end - at)));) {
		at++;
		const uint8_t *next = at + (at < end && *at == '\r');
		if (next < end && *next == '\n')
			return (size_t)(next + 1 - data.ptr);
	}
	return 0;
}

static bool is_number(struct bytes text)
{
	for (size_t i = 0; i < text.len; i++)
		if (!isdigit(text.ptr[i]))
			return false;
	return text.len;
}

/* Gives -ENOENT without one. Two that differ could make two readers cut a stream differently. */
static int64_t content_length(struct bytes headers)
{
	struct sip_values values = { .name = "Content-Length", .lines = headers };
	struct bytes value;
	int64_t length = -ENOENT;
	while (sip_next_value(&values, &value)) {
		if (!is_number(value) || (length >= 0 && length != sip_number(value, 0)))
			return -EBADMSG;
		length = sip_number(value, 0);
	}
	return length > SIP_BODY_MAX ? -EMSGSIZE : length;
}

static struct bytes after_first_line(struct bytes text)
{
	const uint8_t *end = memchr(text.ptr, '\n', text.len);
	size_t len = end ? (size_t)(end + 1 - text.ptr) : text.len;
	return bytes_of(text.ptr + len, text.len - len);
}

ssize_t sip_frame(struct bytes data)
{
	size_t head = data.len ? head_length(data) : 0;
	if (!head)
		return data.len >= SIP_HEAD_MAX ? -EMSGSIZE : 0;
	int64_t length = content_length(after_first_line(bytes_of(data.ptr, head)));
	if (length < 0)
		return length == -ENOENT ? -EBADMSG : length;
	return head + (size_t)length <= data.len ? (ssize_t)head + length : 0;
}

/* Turns a folded line's break into spaces. False if there is a control character besides. */
static bool unfold(uint8_t *head, size_t len)
{
	bool clean = true;
	for (size_t i = 0; i < len; i++) {
		if (head[i] >= ' ' || head[i] == '\t')
			continue;
		size_t end = i + (head[i] == '\r');
		if (head[end] != '\n') {
			clean = false;
			head[i] = ' ';
		} else if (end + 1 < len && isblank(head[end + 1])) {
			head[i] = head[end] = ' ';
		}
	}
	return clean;
}

static int read_start_line(struct sip_message *message, struct bytes line, struct why *why)
{
	line = mime_trim(line);
	const uint8_t *first = memchr(line.ptr, ' ', line.len), *end = line.ptr + line.len;
	if (mime_starts_with(line, "SIP/")) {
		int64_t status = first ? sip_number(bytes_of(first, (size_t)(end - first)), 0) : 0;
		message->status = status >= 100 && status < 700 ? (int)status : -1;
		return message->status < 0 ? why_set(why, -EBADMSG, "bad status line") : 0;
	}
	const uint8_t *last = memrchr(line.ptr, ' ', line.len);
	if (first == last || memchr(first + 1, ' ', (size_t)(last - first - 1)))
		return why_set(why, -EBADMSG, "bad request line");
	message->uri = bytes_of(first + 1, (size_t)(last - first - 1));
	struct bytes version = bytes_of(last + 1, (size_t)(end - last - 1));
	if (mime_equal(version, "SIP/2.0"))
		return 0;
	if (mime_starts_with(version, "SIP/"))
		return why_set(why, -EPROTONOSUPPORT, "only SIP/2.0 is spoken");
	return why_set(why, -EBADMSG, "bad request line");
}

/* The library reads only what makes a transaction, so a header that we never use refuses nothing.
 */
static int copy_essentials(struct buf *out, struct bytes lines, struct why *why)
{
	static const char *const essentials[] = { "Via", "From", "To", "Call-ID", "CSeq" };
	struct bytes name, value;
	unsigned seen = 0;
	for (unsigned count = 0; mime_next_header(&lines, &name, &value); count++) {
		if (count == SIP_HEADERS_MAX)
			return why_set(why, -EMSGSIZE, "more than %d headers", SIP_HEADERS_MAX);
		for (size_t i = 0; i < ARRAY_SIZE(essentials); i++) {
			if (!sip_is_header(name, essentials[i]))
				continue;
			if (i && seen & BIT(i))
				return why_set(why, -EBADMSG, "%s is repeated", essentials[i]);
			if (!(seen & BIT(i)))
				sip_add_header(out, essentials[i], value);
			seen |= BIT(i);
		}
	}
	if (mime_trim(lines).len)
		return why_set(why, -EBADMSG, "a header line has no name and colon");
	for (size_t i = 0; i < ARRAY_SIZE(essentials); i++)
		if (!(seen & BIT(i)))
			return why_set(why, -EBADMSG, "%s is missing", essentials[i]);
	buf_add_string(out, "\r\n");
	return 0;
}

static const char *parameter_of(osip_list_t *list, const char *name)
{
	osip_generic_param_t *found = NULL;
	osip_generic_param_get_byname(list, (char *)name, &found);
	return found && found->gvalue ? found->gvalue : "";
}

static int take_fields(struct sip_message *message, struct why *why)
{
	osip_message_t *parsed = message->parsed;
	osip_via_t *via = osip_list_get(&parsed->vias, 0);
	if (!via || !via->host || !parsed->from || !parsed->to || !parsed->cseq ||
	    !parsed->cseq->method || !parsed->cseq->number || !parsed->call_id)
		return why_set(why, -EBADMSG, "Via, From, To, Call-ID or CSeq is empty");
	struct bytes number = bytes_of_string(parsed->cseq->number);
	if (!is_number(number) || sip_number(number, 0) > INT32_MAX)
		return why_set(why, -EBADMSG, "CSeq has no number below 2^31");
	if (!message->status &&
	    (!parsed->sip_method || strcmp(parsed->sip_method, parsed->cseq->method) != 0))
		return why_set(why, -EBADMSG, "CSeq names another method");
	int64_t port = via->port ? sip_number(bytes_of_string(via->port), -1) : 0;
	if (port < 0 || port > UINT16_MAX)
		return why_set(why, -EBADMSG, "Via has a bad port");

	osip_generic_param_t *rport = NULL;
	osip_via_param_get_byname(via, "rport", &rport);
	message->method = parsed->cseq->method;
	message->cseq = (uint32_t)sip_number(number, 0);
	message->from_tag = parameter_of(&parsed->from->gen_params, "tag");
	message->to_tag = parameter_of(&parsed->to->gen_params, "tag");
	message->branch = parameter_of(&via->via_params, "branch");
	message->via_host = via->host;
	message->via_port = (uint16_t)port;
	message->via_rport = rport;
	return 0;
}

static int parse(struct sip_message *message, struct bytes start_line, struct why *why)
{
	struct buf text = { 0 };
	buf_reserve(&text, start_line.len + message->headers.len);
	buf_add(&text, start_line);
	int err = copy_essentials(&text, message->headers, why);
	sip_library_init();
	if (!err && (osip_message_init(&message->parsed) ||
		     osip_message_parse(message->parsed, buf_string(&text), text.len)))
		err = why_set(why, -EBADMSG, "the first line, Via, From, To or CSeq is malformed");
	buf_free(&text);
	return err ? err : take_fields(message, why);
}

/* A datagram needs no Content-Length, and what follows the body is dropped (RFC 3261, 18.3). */
static int find_body(struct sip_message *message, struct bytes rest, struct why *why)
{
	int64_t length = content_length(message->headers);
	if (length == -EMSGSIZE)
		return why_set(why, -EMSGSIZE, "a body has at most %d bytes", SIP_BODY_MAX);
	if (length == -EBADMSG)
		return why_set(why, -EBADMSG, "Content-Length is not one number");
	if (length > (int64_t)rest.len)
		return why_set(why, -EBADMSG, "the body is shorter than its Content-Length");
	message->body = bytes_of(rest.ptr, length < 0 ? rest.len : (size_t)length);
	return 0;
}

/* The room after the text is for the Call-ID, which the library keeps in two halves. */
static int keep_call_id(struct sip_message *message, char *room, struct why *why)
{
	struct bytes call_id = sip_header(message, "Call-ID");
	if (!bytes_to_string(room, SIP_URI_MAX + 1, call_id) || strpbrk(room, " \t"))
		return why_set(why, -EBADMSG, "Call-ID is not one word of up to %d bytes",
			       SIP_URI_MAX);
	message->call_id = room;
	return 0;
}

int sip_decode(struct sip_message *message, struct bytes data, struct why *why)
{
	*message = (struct sip_message){ .method = "",
					 .call_id = "",
					 .from_tag = "",
					 .to_tag = "",
					 .branch = "",
					 .via_host = "" };
	data = bytes_of(data.ptr, MIN(data.len, SIP_HEAD_MAX + SIP_BODY_MAX));
	if (!data.len)
		return why_set(why, -EBADMSG, "it is empty");
	uint8_t *text = message->text = xmalloc(data.len + 1 + SIP_URI_MAX + 1);
	memcpy(text, data.ptr, data.len);
	text[data.len] = '\0';

	size_t whole_head = head_length(data);
	size_t head = whole_head ? whole_head : MIN(data.len, SIP_HEAD_MAX);
	bool clean = unfold(text, head);
	message->headers = after_first_line(bytes_of(text, head));
	struct bytes start_line = bytes_of(text, head - message->headers.len);
	int err = read_start_line(message, start_line, why);
	if (err)
		return err;
	if (!whole_head && head == SIP_HEAD_MAX)
		return why_set(why, -EMSGSIZE, "the headers have more than %d bytes", SIP_HEAD_MAX);
	if (!whole_head)
		return why_set(why, -EBADMSG, "no empty line ends the headers");
	if (!clean)
		return why_set(why, -EBADMSG, "a header holds a control character");
	err = parse(message, start_line, why);
	if (!err)
		err = keep_call_id(message, (char *)text + data.len + 1, why);
	return err ? err : find_body(message, bytes_of(text + head, data.len - head), why);
}

void sip_message_free(struct sip_message *message)
{
	osip_message_free(message->parsed);
	free(message->text);
	message->parsed = NULL;
	message->text = NULL;
}
