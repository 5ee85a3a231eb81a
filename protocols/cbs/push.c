/* Push/CBS pages in both layouts. */
#include "protocols/cbs/push.h"

#include <errno.h>

/* Application port addressing: to 2948, from 0. */
static const uint8_t port_udh[] = { 0x06, 0x05, 0x04, 0x0B, 0x84, 0x00, 0x00 };

enum {
	PLAIN_HEADER = sizeof(port_udh) + 2,
	SEGMENT_HEADER = PLAIN_HEADER + 3,
	SEGMENT_DATA = CBS_CONTENT_SIZE - SEGMENT_HEADER,
	MESSAGE_SIZE = CBS_PAGES_MAX * CBS_CONTENT_SIZE,
};

/* Adds one packet, over as many pages as it needs. Packet id 0 has the short header. */
static void add_packet(struct cbs_content *out, uint8_t content_type, uint8_t packet_id,
		       uint8_t parameter, struct bytes data)
{
	uint8_t packet[MESSAGE_SIZE];
	struct writer w = writer_of(packet, sizeof(packet));
	write_bytes(&w, bytes_of(port_udh, sizeof(port_udh)));
	write_u8(&w, packet_id);
	write_u8(&w, content_type | 0x80);
	if (packet_id) {
		write_u8(&w, parameter);
		write_u16(&w, (uint16_t)data.len);
	}
	write_bytes(&w, data);

	for (size_t at = 0; at < w.len; at += CBS_CONTENT_SIZE) {
		struct cbs_page *page = &out->pages[out->page_count++];
		page->length = (uint8_t)MIN(w.len - at, CBS_CONTENT_SIZE);
		memcpy(page->content, packet + at, page->length);
	}
}

int cbs_push_encode(struct cbs_content *out, uint8_t content_type, struct bytes data,
		    enum cbs_layout layout, uint8_t packet_id, struct why *why)
{
	*out = (struct cbs_content){ .dcs = CBS_DCS_PUSH };
	if (!data.len)
		return why_set(why, -EINVAL, "the push has no content");

	/* The short header has no length, so a last zero could not be told from padding. */
	bool needs_length = data.ptr[data.len - 1] == 0;
	size_t limit = MESSAGE_SIZE - (needs_length ? SEGMENT_HEADER : PLAIN_HEADER);
	if (layout == CBS_LAYOUT_PER_PAGE)
		limit = (size_t)CBS_PAGES_MAX * SEGMENT_DATA;
	if (data.len > limit)
		return why_set(why, -EMSGSIZE,
			       "the push is %zu octets over: it has %zu, and 15 pages hold %zu",
			       data.len - limit, data.len, limit);
	out->room_left = (uint16_t)(limit - data.len);

	bool fits_a_page = data.len <= CBS_CONTENT_SIZE - PLAIN_HEADER && !needs_length;
	if (layout == CBS_LAYOUT_WHOLE || fits_a_page) {
		add_packet(out, content_type, needs_length ? packet_id : 0, 0x11, data);
		return 0;
	}
	struct reader r = reader_of(data);
	size_t count = (data.len + SEGMENT_DATA - 1) / SEGMENT_DATA;
	for (size_t i = 0; i < count; i++)
		add_packet(out, content_type, packet_id, cbs_page_parameter(i, count),
			   read_bytes(&r, MIN(r.left, SEGMENT_DATA)));
	return 0;
}

int cbs_push_decode(struct buf *data, uint8_t *content_type, const struct cbs_content *content)
{
	uint8_t joined[MESSAGE_SIZE];
	struct writer w = writer_of(joined, sizeof(joined));
	for (size_t i = 0; i < content->page_count; i++)
		write_bytes(&w, bytes_of(content->pages[i].content, CBS_CONTENT_SIZE));

	struct reader r = reader_of(writer_bytes(&w));
	for (bool last = false; !last;) {
		size_t before = r.left;
		read_bytes(&r, read_u8(&r));
		uint8_t packet_id = read_u8(&r) & 0x3F;
		*content_type = read_u8(&r) & 0x7F;
		if (!packet_id) {
			struct bytes rest = read_bytes(&r, r.left);
			while (rest.len && !rest.ptr[rest.len - 1])
				rest.len--;
			buf_add(data, rest);
			break;
		}
		uint8_t parameter = read_u8(&r);
		buf_add(data, read_bytes(&r, read_u16(&r)));
		last = parameter >> 4 >= (parameter & 0xF);
		if (!last)
			read_bytes(&r, CBS_CONTENT_SIZE - (before - r.left));
	}
	return r.failed || content->dcs != CBS_DCS_PUSH ? -EBADMSG : 0;
}
