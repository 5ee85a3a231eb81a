/* A broadcast in JSON. */
#include "mgmt/api/broadcast_json.h"

#include "base/hex.h"
#include "gw/broadcast/broadcast.h"
#include "mgmt/api/routes.h"

/* More cells or points than this are only counted, so that no answer holds up the loop. */
enum {
	LISTED_MAX = 10000
};

static json_t *text_or_null(const char *text)
{
	return *text ? api_json_text(text) : json_null();
}

/* Takes the text out of the buffer. */
static void append_text(json_t *array, struct buf *text)
{
	json_array_append_new(array, json_string(buf_string(text)));
	text->len = 0;
}

static json_t *pages_json(const struct cbs_content *content)
{
	json_t *pages = json_array();
	struct buf hex = { 0 };
	for (size_t i = 0; i < content->page_count; i++) {
		hex_encode(&hex, bytes_of(content->pages[i].content, CBS_CONTENT_SIZE));
		append_text(pages, &hex);
	}
	buf_free(&hex);
	return pages;
}

static json_t *message_json(const struct broadcast_message *message, bool whole)
{
	const struct cbs_content *content = &message->content;
	json_t *json = json_pack("{s:i,s:i,s:o,s:i}", "message_id", message->message_id, "serial",
				 message->serial, "language", text_or_null(message->language),
				 "page_count", content->page_count);
	if (whole)
		json_object_set_new(json, "pages", pages_json(content));
	if (!content->page_count)
		return json;
	struct buf text = { 0 };
	char language[CBS_LANGUAGE_SIZE];
	bool readable = !cbs_text_decode(&text, language, content);
	json_object_update_new(
		json, json_pack("{s:i,s:s,s:i,s:s?}", "dcs", content->dcs, "encoding",
				cbs_alphabet_names[cbs_dcs_alphabet(content->dcs)], "room_left",
				content->room_left, "text", readable ? buf_string(&text) : NULL));
	buf_free(&text);
	return json;
}

static void add_parts(json_t *json, const struct version *version)
{
	const struct place *asked = &version->asked, *place = version_place(version);
	json_t *cells = json_array(), *polygons = json_array(), *circles = json_array();
	struct buf text = { 0 };
	char cell[CELL_TEXT_SIZE];
	for (size_t i = 0; i < MIN(place->cell_count, LISTED_MAX); i++)
		json_array_append_new(cells, json_string(cell_format(cell, &place->cells[i])));
	for (size_t i = 0; asked->point_count <= LISTED_MAX && i < asked->polygon_count; i++) {
		polygon_format(&text, &asked->polygons[i]);
		append_text(polygons, &text);
	}
	for (size_t i = 0; i < asked->circle_count; i++) {
		circle_format(&text, &asked->circles[i]);
		append_text(circles, &text);
	}
	buf_free(&text);
	json_object_update_new(json, json_pack("{s:o,s:o,s:o}", "cells", cells, "polygons",
					       polygons, "circles", circles));
}

static void add_place(json_t *json, const struct version *version, bool whole)
{
	json_t *areas = json_array();
	for (const char *name = NULL; (name = names_next(&version->area_names, name));)
		json_array_append_new(areas, api_json_text(name));
	size_t shapes = version->asked.polygon_count + version->asked.circle_count;
	json_object_update_new(json, json_pack("{s:o,s:i,s:i}", "areas", areas, "cell_count",
					       (int)version_place(version)->cell_count,
					       "shape_count", (int)shapes));
	if (whole)
		add_parts(json, version);
}

static const char *kind_of(uint16_t id)
{
	if (cbs_id_is_test(id))
		return "test";
	return cbs_id_is_warning(id) ? "warning" : "general";
}

static json_t *version_json(const struct version *version, bool whole)
{
	const struct cbs_schedule *schedule = &version->schedule;
	uint16_t id = version->messages[0].message_id;
	json_t *json = json_pack(
		"{s:i,s:o,s:o,s:i,s:s,s:o,s:o,s:i,s:i,s:s}", "version", (int)version->number,
		"author", api_json_text(version->author), "approver",
		text_or_null(version->approver), "message_id", id, "purpose", cbs_id_name(id),
		"start", api_json_time(schedule->start_ms), "end", api_json_time(schedule->end_ms),
		"repeat_seconds", (int)schedule->repeat_seconds, "count",
		(int)version_count(version), "category", cbs_category_names[schedule->category]);
	json_object_set_new(json, "kind", json_string(kind_of(id)));
	add_place(json, version, whole);
	if (version->has_etws)
		json_object_set_new(json, "etws",
				    json_pack("{s:s,s:b,s:b}", "type",
					      etws_type_names[version->etws.type], "alert",
					      version->etws.alert, "popup", version->etws.popup));
	json_t *messages = json_array();
	for (size_t i = 0; i < version->message_count; i++)
		json_array_append_new(messages, message_json(&version->messages[i], whole));
	json_object_set_new(json, "messages", messages);
	return json;
}

static json_t *links_json(const struct broadcast *broadcast)
{
	json_t *links = json_array();
	for (size_t i = 0; i < broadcast->delivery_count; i++) {
		const struct delivery *delivery = &broadcast->deliveries[i];
		json_array_append_new(
			links, json_pack("{s:o,s:s,s:o,s:o}", "name", api_json_text(delivery->link),
					 "state", broadcast_link_state(broadcast, delivery),
					 "detail", text_or_null(delivery->detail.text),
					 "accepted_at", api_json_time(delivery->accepted_ms)));
	}
	return links;
}

static json_t *id_or_null(uint64_t id)
{
	return id ? api_json_id(id) : json_null();
}

json_t *broadcast_json(const struct broadcast *broadcast, bool whole)
{
	json_t *json = json_pack("{s:o,s:s,s:o,s:o,s:o,s:o}", "id", id_or_null(broadcast->item.id),
				 "state", broadcast_state_names[broadcast->state], "reason",
				 text_or_null(broadcast->reason.text), "created_at",
				 api_json_time(broadcast->created_ms), "created_by",
				 api_json_text(broadcast->creator), "submit_id",
				 id_or_null(broadcast->message_id));
	json_object_update_new(json, version_json(broadcast_shown(broadcast), whole));
	json_object_set_new(json, "links", links_json(broadcast));
	if (broadcast->current && broadcast->pending && broadcast_is_open(broadcast))
		json_object_set_new(json, "pending_update",
				    version_json(broadcast->pending, whole));
	return json;
}

static void add_sites(json_t *array, const struct site *const *sites, size_t count, bool chosen)
{
	char cell[CELL_TEXT_SIZE];
	for (size_t i = 0; i < count; i++)
		json_array_append_new(array, json_pack("{s:s,s:f,s:f,s:b}", "cell",
						       cell_format(cell, &sites[i]->cell), "lat",
						       sites[i]->position.lat, "lon",
						       sites[i]->position.lon, "chosen", chosen));
}

json_t *broadcast_map_json(const struct version *version, const struct area_sample *sample)
{
	json_t *sites = json_array();
	add_sites(sites, sample->around, sample->around_count, false);
	add_sites(sites, sample->inside, sample->inside_count, true);
	json_t *json = json_pack("{s:b,s:o}", "whole_network", version->asked.whole_network,
				 "sites", sites);
	add_place(json, version, true);
	return json;
}
