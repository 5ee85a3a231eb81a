/* Drafts, and the rules that make one a whole version. */
#include "gw/broadcast/draft.h"

#include <errno.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/nearest.h"
#include "protocols/cbs/push.h"

enum {
	DEFAULT_REPEAT_SECONDS = 60
};

const char *names_next(const struct buf *names, const char *name)
{
	size_t at = name ? (size_t)(name - (const char *)names->ptr) + strlen(name) + 1 : 0;
	return at < names->len ? (const char *)names->ptr + at : NULL;
}

void names_add(struct buf *names, const char *name)
{
	buf_add(names, bytes_of(name, strlen(name) + 1));
}

void draft_init(struct draft *draft)
{
	*draft = (struct draft){ .version = xcalloc(1, sizeof(*draft->version)),
				 .message_id = DRAFT_UNSET,
				 .category = DRAFT_UNSET,
				 .count = DRAFT_UNSET };
}

void draft_clear(struct draft *draft)
{
	version_free(draft->version);
	buf_free(&draft->push);
	buf_free(&draft->identity);
	buf_free(&draft->name);
	buf_free(&draft->references);
	*draft = (struct draft){ 0 };
}

int place_add_area(struct place *place, const struct area_conf *area, struct why *why)
{
	int err = 0;
	for (size_t i = 0; !err && i < area->cells.count; i++)
		err = place_parse_cell(place, area->cells.items[i], why);
	for (size_t i = 0; !err && i < area->polygons.count; i++)
		err = place_parse_polygon(place, area->polygons.items[i], why);
	for (size_t i = 0; !err && i < area->circles.count; i++)
		err = place_parse_circle(place, area->circles.items[i], why);
	return err;
}

static int refuse_area(const struct config *config, const char *name, struct why *why)
{
	struct nearest nearest = { .word = name };
	for (size_t i = 0; i < config->area_count; i++)
		nearest_offer(&nearest, config->areas[i].name);
	return why_set(why, -ENXIO, "there is no area \"%.64s\"%s", name, nearest_hint(&nearest));
}

int draft_add_area(struct draft *draft, const struct config *config, const char *name,
		   struct why *why)
{
	struct version *version = draft->version;
	const struct area_conf *area = config_area(config, bytes_of_string(name));
	bool everywhere = !strcmp(name, "*");
	if (!area && !everywhere)
		return refuse_area(config, name, why);
	for (const char *known = NULL; (known = names_next(&version->area_names, known));)
		if (!strcmp(known, name))
			return 0;
	names_add(&version->area_names, name);
	version->asked.whole_network |= everywhere;
	return everywhere ? 0 : place_add_area(&version->asked, area, why);
}

int draft_add_text(struct draft *draft, struct bytes text, const char *tag, struct why *why)
{
	struct version *version = draft->version;
	if (version->message_count == BROADCAST_LANGUAGES_MAX)
		return why_set(why, -EMSGSIZE, "a broadcast has at most %d languages",
			       BROADCAST_LANGUAGES_MAX);
	struct broadcast_message *message = &version->messages[version->message_count++];
	struct why cause;
	int err = tag ? cbs_language_parse(message->language, tag, why) : 0;
	if (err)
		return err;
	err = cbs_text_encode(&message->content, text, message->language, &cause);
	return err ? why_set(why, err, "%.20s%s%s", tag ? tag : "", tag ? ": " : "", cause.text)
		   : 0;
}

int draft_set_push(struct draft *draft, int type_code, struct bytes body, struct why *why)
{
	if (type_code < 0 || type_code > 0x7F)
		return why_set(why, -EINVAL,
			       "Push/CBS carries only content types that have a WSP number");
	if (!body.len)
		return why_set(why, -EINVAL, "the push has no content");
	draft->push_type = (uint8_t)type_code;
	buf_add(&draft->push, body);
	draft->version->message_count = 1;
	return 0;
}

int draft_find_cells(struct draft *draft, const struct sites *sites, struct why *why)
{
	struct version *version = draft->version;
	place_tidy(&version->asked);
	if (!sites->count || !place_has_shapes(&version->asked))
		return 0;
	int err = area_cells(&version->cells, &version->asked, sites, why);
	return err == -EINVAL ? -ENXIO : err;
}

static int page_push(const struct draft *draft, struct version *version,
		     const struct config *config, struct why *why)
{
	struct broadcast_message *message = &version->messages[0];
	unsigned turn = cbs_serial_code(message->serial) + cbs_serial_update(message->serial);
	return cbs_push_encode(&message->content, draft->push_type, buf_bytes(&draft->push),
			       config->broadcast.cbs_layout,
			       (uint8_t)((turn + CBS_PACKET_IDS - 1) % CBS_PACKET_IDS + 1), why);
}

void draft_page_push(const struct draft *draft, struct version *version,
		     const struct config *config)
{
	if (draft->push.len)
		page_push(draft, version, config, NULL);
}

static int complete_place(struct version *version, const struct version *from, struct why *why)
{
	if (place_is_empty(&from->asked))
		return why_set(why, -ENXIO,
			       "the area is missing: give areas, cells, polygons or circles; the "
			       "whole network is the area \"*\"");
	buf_add(&version->area_names, buf_bytes(&from->area_names));
	int err = place_add(&version->asked, &from->asked, why);
	return err ? err : place_add(&version->cells, &from->cells, why);
}

static int choose_id(const struct draft *draft, const struct version *version,
		     const struct version *base)
{
	if (draft->message_id != DRAFT_UNSET)
		return draft->message_id;
	if (draft->version->has_etws && version->etws.type != ETWS_TYPES)
		return CBS_ID_ETWS_FIRST + (int)version->etws.type;
	return base ? base->messages[0].message_id : DRAFT_UNSET;
}

/* A type that contradicts the identifier would show a test as an earthquake, or the reverse. */
static int complete_etws(struct version *version, uint16_t id, struct why *why)
{
	if (!cbs_id_is_etws(id))
		return why_set(why, -EINVAL, "etws needs an identifier from 4352 to 4359, not %u",
			       id);
	enum etws_type type = MIN(id - CBS_ID_ETWS_FIRST, ETWS_OTHER);
	if (version->etws.type != ETWS_TYPES && version->etws.type != type)
		return why_set(why, -EINVAL, "identifier %u is for the ETWS type %s, not %s", id,
			       etws_type_names[type], etws_type_names[version->etws.type]);
	version->etws.type = type;
	return 0;
}

static int complete_content(struct version *version, const struct draft *draft,
			    const struct version *base, const struct config *config,
			    struct why *why)
{
	const struct version *from = draft->version->message_count || !base ? draft->version : base;
	if (!from->message_count)
		return why_set(why, -EINVAL, "the content is missing: give text, push or etws");
	version->has_etws = from->has_etws;
	version->etws = from->etws;
	version->message_count = from->message_count;
	memcpy(version->messages, from->messages, sizeof(version->messages));

	int chosen = choose_id(draft, version, base);
	if (chosen == DRAFT_UNSET)
		return why_set(why, -EINVAL, "message_id is missing");
	uint16_t id = (uint16_t)chosen;
	for (size_t i = 0; i < version->message_count; i++)
		version->messages[i].message_id = i ? cbs_id_additional(id) : id;
	int err = cbs_id_check(id, why);
	if (!err && version->has_etws)
		err = complete_etws(version, id, why);
	if (!err && draft->push.len) {
		version->messages[0].serial = base ? base->messages[0].serial : 0;
		err = page_push(draft, version, config, why);
	}
	if (!err && version->messages[0].content.dcs == CBS_DCS_PUSH && cbs_id_is_warning(id))
		return why_set(
			why, -EINVAL,
			"identifier %u is for warnings, which must be text: phones drop a push",
			id);
	return err;
}

static int complete_period(struct version *version, bool stretch, struct why *why)
{
	unsigned pages = version_pages(version), shortest = cbs_shortest_period(pages);
	unsigned *period = &version->schedule.repeat_seconds;
	if (!*period)
		*period = MAX(shortest, DEFAULT_REPEAT_SECONDS);
	if (stretch)
		*period = MIN(MAX(shortest, *period), CBS_REPEAT_MAX_SECONDS);
	if (*period >= shortest)
		return 0;
	return why_set(
		why, -ERANGE,
		"repeat_seconds must be at least %u: a cell sends a page in 1.883 s, and this "
		"has %u",
		shortest, pages);
}

static int complete_schedule(struct version *version, const struct draft *draft,
			     const struct version *base, int64_t now_ms, struct why *why)
{
	const struct cbs_schedule *given = &draft->version->schedule;
	struct cbs_schedule *schedule = &version->schedule;
	*schedule = base ? base->schedule : (struct cbs_schedule){ .start_ms = now_ms };
	if (draft->category != DRAFT_UNSET)
		schedule->category = draft->category;
	if (draft->count != DRAFT_UNSET)
		schedule->count = (unsigned)draft->count;
	if (given->repeat_seconds)
		schedule->repeat_seconds = given->repeat_seconds;
	if (given->start_ms && (given->start_ms > now_ms || schedule->start_ms > now_ms))
		schedule->start_ms = MAX(given->start_ms, now_ms);
	if (given->end_ms)
		schedule->end_ms = given->end_ms;
	int err = complete_period(version, draft->stretch_period || !given->repeat_seconds, why);
	if (err)
		return err;
	if (!schedule->end_ms)
		schedule->end_ms = schedule->start_ms +
				   MAX((int64_t)schedule->count * schedule->repeat_seconds * 1000,
				       BROADCAST_DEFAULT_MS);

	char end[CIVIL_TEXT_SIZE];
	civil_format_local(end, schedule->end_ms);
	if (schedule->end_ms <= now_ms)
		return why_set(why, -ERANGE, "its end, %s, has passed", end);
	if (schedule->end_ms <= schedule->start_ms)
		return why_set(why, -ERANGE, "its end, %s, is not after its start", end);
	if (schedule->end_ms - now_ms > (int64_t)BROADCAST_DAYS_MAX * 24 * 3600 * 1000)
		return why_set(why, -ERANGE, "its end, %s, is more than %d days away", end,
			       BROADCAST_DAYS_MAX);
	return 0;
}

int draft_complete(struct version **out, const struct draft *draft, const struct version *base,
		   const struct config *config, int64_t now_ms, struct why *why)
{
	struct version *version = xcalloc(1, sizeof(*version));
	version->number = base ? base->number + 1 : 1;
	version->made_ms = now_ms;
	bool keeps_place = base && place_is_empty(&draft->version->asked);
	int err = complete_place(version, keeps_place ? base : draft->version, why);
	if (!err)
		err = complete_content(version, draft, base, config, why);
	if (!err)
		err = complete_schedule(version, draft, base, now_ms, why);
	if (err)
		version_free(version);
	else
		*out = version;
	return err;
}

int version_check_links(const struct version *version, const struct config *config, struct why *why)
{
	const struct link_conf *first = NULL;
	struct why cause;
	for (size_t i = 0; i < config->link_count; i++) {
		const struct link_conf *link = &config->links[i];
		if (link->type != LINK_TYPE_CBC)
			continue;
		if (!version_check_link(version, link, first ? NULL : &cause))
			return 0;
		first = first ? first : link;
	}
	if (!first)
		return why_set(why, -ENOTSUP, "there is no link of type cbc");
	return why_set(why, -ENOTSUP, "no CBC can carry it; %s: %s", first->name, cause.text);
}
