/* Versions of a broadcast. */
#include "gw/broadcast/version.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"

void version_free(struct version *version)
{
	if (!version)
		return;
	buf_free(&version->area_names);
	place_free(&version->asked);
	place_free(&version->cells);
	free(version);
}

static void message_encode(struct buf *out, const struct broadcast_message *message)
{
	const struct cbs_content *content = &message->content;
	buf_add_varint(out, message->message_id);
	buf_add_counted_string(out, message->language);
	buf_add_u8(out, content->dcs);
	buf_add_varint(out, content->room_left);
	buf_add_u8(out, content->page_count);
	for (size_t i = 0; i < content->page_count; i++) {
		buf_add_u8(out, content->pages[i].length);
		buf_add(out, bytes_of(content->pages[i].content, CBS_CONTENT_SIZE));
	}
}

static void message_decode(struct broadcast_message *message, struct reader *r)
{
	struct cbs_content *content = &message->content;
	message->message_id = (uint16_t)read_varint(r);
	read_counted_string(r, message->language, sizeof(message->language));
	content->dcs = read_u8(r);
	content->room_left = (uint16_t)read_varint(r);
	content->page_count = read_u8(r) & CBS_PAGES_MAX;
	for (size_t i = 0; i < content->page_count; i++) {
		content->pages[i].length = read_u8(r);
		r->failed |= content->pages[i].length > CBS_CONTENT_SIZE;
		struct bytes octets = read_bytes(r, CBS_CONTENT_SIZE);
		if (octets.len)
			memcpy(content->pages[i].content, octets.ptr, octets.len);
	}
}

/* The part that reaches a CBC, less the serial numbers. */
static void substance_encode(struct buf *out, const struct version *version)
{
	buf_add_u8(out, version->schedule.category);
	buf_add_varint(out, version->schedule.repeat_seconds);
	buf_add_varint(out, version->schedule.count);
	buf_add_varint(out, (uint64_t)version->schedule.start_ms);
	buf_add_varint(out, (uint64_t)version->schedule.end_ms);
	place_encode(out, &version->asked);
	place_encode(out, &version->cells);
	buf_add_u8(out, version->has_etws);
	buf_add_u8(out, version->etws.type);
	buf_add_u8(out, version->etws.alert);
	buf_add_u8(out, version->etws.popup);
	buf_add_u8(out, (uint8_t)version->message_count);
	for (size_t i = 0; i < version->message_count; i++)
		message_encode(out, &version->messages[i]);
}

static void substance_decode(struct version *version, struct reader *r)
{
	version->schedule.category = read_u8(r) % CBS_CATEGORIES;
	version->schedule.repeat_seconds = (unsigned)read_varint(r);
	version->schedule.count = (unsigned)read_varint(r);
	version->schedule.start_ms = read_time_ms(r);
	version->schedule.end_ms = read_time_ms(r);
	place_decode(&version->asked, r);
	place_decode(&version->cells, r);
	version->has_etws = read_u8(r);
	version->etws.type = read_u8(r) % ETWS_TYPES;
	version->etws.alert = read_u8(r);
	version->etws.popup = read_u8(r);
	size_t count = read_u8(r);
	r->failed |= !count || count > BROADCAST_LANGUAGES_MAX || !version->schedule.repeat_seconds;
	while (!r->failed && version->message_count < count)
		message_decode(&version->messages[version->message_count++], r);
}

void version_encode(struct buf *out, const struct version *version)
{
	buf_add_varint(out, version->number);
	buf_add_varint(out, (uint64_t)version->made_ms);
	buf_add_counted_string(out, version->author);
	buf_add_counted_string(out, version->approver);
	buf_add_counted(out, buf_bytes(&version->area_names));
	substance_encode(out, version);
	for (size_t i = 0; i < version->message_count; i++)
		buf_add_varint(out, version->messages[i].serial);
	buf_add_varint(out, version->blocked_by);
	buf_add_u8(out, (uint8_t)version->supersedes_count);
	for (size_t i = 0; i < version->supersedes_count; i++)
		buf_add_varint(out, version->supersedes[i]);
}

struct version *version_decode(struct reader *r)
{
	struct version *version = xcalloc(1, sizeof(*version));
	version->number = (uint32_t)read_varint(r);
	version->made_ms = read_time_ms(r);
	read_counted_string(r, version->author, sizeof(version->author));
	read_counted_string(r, version->approver, sizeof(version->approver));
	struct bytes names = read_counted(r);
	r->failed |= names.len && names.ptr[names.len - 1];
	buf_add(&version->area_names, names);
	substance_decode(version, r);
	for (size_t i = 0; i < version->message_count; i++)
		version->messages[i].serial = (uint16_t)read_varint(r);
	version->blocked_by = read_varint(r);
	size_t count = read_u8(r);
	r->failed |= count > BROADCAST_SUPERSEDES_MAX;
	while (!r->failed && version->supersedes_count < count)
		version->supersedes[version->supersedes_count++] = read_varint(r);
	return version;
}

bool version_same(const struct version *a, const struct version *b)
{
	struct buf left = { 0 }, right = { 0 };
	substance_encode(&left, a);
	substance_encode(&right, b);
	bool same = bytes_equal(buf_bytes(&left), buf_bytes(&right));
	buf_free(&left);
	buf_free(&right);
	return same;
}

unsigned version_pages(const struct version *version)
{
	unsigned pages = 0;
	for (size_t i = 0; i < version->message_count; i++)
		pages += version->messages[i].content.page_count;
	return pages;
}

unsigned version_count(const struct version *version)
{
	const struct cbs_schedule *schedule = &version->schedule;
	int64_t period_ms = (int64_t)schedule->repeat_seconds * 1000;
	int64_t fitting = (schedule->end_ms - schedule->start_ms + period_ms - 1) / period_ms;
	if (schedule->count)
		return schedule->count;
	return fitting > UINT16_MAX ? 0 : (unsigned)fitting;
}

const struct place *version_place(const struct version *version)
{
	return version->cells.cell_count ? &version->cells : &version->asked;
}

const char *version_destination(const struct version *version, char cell[CELL_TEXT_SIZE])
{
	if (version->area_names.len)
		return (const char *)version->area_names.ptr;
	return version->asked.cell_count ? cell_format(cell, version->asked.cells) : "shapes";
}

bool broadcast_ids_hold(const struct string_list *patterns, uint16_t id)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (cbs_id_pattern_matches(patterns->items[i], id))
			return true;
	return false;
}

void version_order(struct cbs_order *order, const struct version *version, size_t index,
		   const struct link_conf *link)
{
	const struct broadcast_message *message = &version->messages[index];
	*order = (struct cbs_order){
		.primitive = CBS_WRITE,
		.message_id = message->message_id,
		.serial = message->serial,
		.schedule = version->schedule,
		.place = cbc_dialect(link)->wants_shapes ? version->asked : *version_place(version),
		.content = message->content,
		.has_etws = version->has_etws && !index,
		.etws = version->etws,
	};
	order->schedule.count = version_count(version);
}

static int check_identifiers(const struct version *version, struct why *why)
{
	if (version->blocked_by)
		return why_set(
			why, -ENOTSUP,
			"the CBC takes one message for each identifier, and broadcast %" PRIu64
			" has this one; update or cancel that",
			version->blocked_by);
	for (size_t i = 1; i < version->message_count; i++)
		if (version->messages[i].message_id == version->messages[i - 1].message_id)
			return why_set(why, -ENOTSUP,
				       "the CBC takes one message for each identifier, and two "
				       "languages share %u",
				       version->messages[i].message_id);
	return 0;
}

int version_check_link(const struct version *version, const struct link_conf *link, struct why *why)
{
	const struct cbc_dialect *dialect = cbc_dialect(link);
	int err = 0;
	for (size_t i = 0; dialect->check && !err && i < version->message_count; i++) {
		struct cbs_order order;
		version_order(&order, version, i, link);
		err = dialect->check(&order, why);
	}
	return !err && dialect->one_per_identifier ? check_identifiers(version, why) : err;
}
