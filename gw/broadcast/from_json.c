/* The JSON of /v1/broadcasts as a draft. An unknown member, perhaps a misspelling, is refused. */
#include <errno.h>
#include <jansson.h>
#include <stdio.h>

#include "base/civil.h"
#include "base/json_load.h"
#include "base/nearest.h"
#include "base/textfile.h"
#include "gw/broadcast/draft.h"
#include "gw/push/from_json.h"

struct reading {
	struct draft *draft;
	const struct config *config;
	json_t *root;
	const char *key;
	struct why *why;
};

static int expect(const struct reading *r, const char *what)
{
	return why_set(r->why, -EINVAL, "%s must be %s", r->key, what);
}

static int read_number(const struct reading *r, json_t *value, int min, int max, int *out)
{
	json_int_t number = json_integer_value(value);
	if (!json_is_integer(value) || number < min || number > max)
		return why_set(r->why, -EINVAL, "%s must be a whole number from %d to %d", r->key,
			       min, max);
	*out = (int)number;
	return 0;
}

static int read_message_id(struct reading *r, json_t *value)
{
	return read_number(r, value, 0, UINT16_MAX, &r->draft->message_id);
}

static int read_count(struct reading *r, json_t *value)
{
	return read_number(r, value, 0, UINT16_MAX, &r->draft->count);
}

static int read_repeat(struct reading *r, json_t *value)
{
	int seconds = 0;
	int err = read_number(r, value, 1, CBS_REPEAT_MAX_SECONDS, &seconds);
	r->draft->version->schedule.repeat_seconds = (unsigned)seconds;
	return err;
}

static int choice_of(json_t *value, const char *const *names, int count)
{
	for (int i = 0; json_is_string(value) && i < count; i++)
		if (!strcmp(json_string_value(value), names[i]))
			return i;
	return -1;
}

static int read_category(struct reading *r, json_t *value)
{
	r->draft->category = choice_of(value, cbs_category_names, CBS_CATEGORIES);
	return r->draft->category < 0 ? expect(r, "normal, high_priority or background") : 0;
}

static struct bytes bytes_of_json(const json_t *string)
{
	return bytes_of(json_string_value(string), json_string_length(string));
}

static int read_time(struct reading *r, json_t *value)
{
	struct cbs_schedule *schedule = &r->draft->version->schedule;
	int64_t *ms = strcmp(r->key, "start") ? &schedule->end_ms : &schedule->start_ms;
	if (civil_parse(ms, bytes_of_json(value), NULL) || *ms <= 0)
		return expect(
			r, "an RFC 3339 time with its offset, such as 2026-03-01T14:05:00+08:00");
	return 0;
}

static int read_area(struct reading *r, json_t *value)
{
	if (!json_is_string(value))
		return expect(r, "a list of names, or \"*\"");
	return draft_add_area(r->draft, r->config, json_string_value(value), r->why);
}

static int read_cell(struct reading *r, json_t *value)
{
	if (!json_is_string(value))
		return expect(r, "a list of strings such as \"460-00-4660-22136\"");
	return place_parse_cell(&r->draft->version->asked, json_string_value(value), r->why);
}

/* Shapes are strings, as in CAP and the configuration: the order of a pair would be in doubt. */
static int read_polygon(struct reading *r, json_t *value)
{
	if (!json_is_string(value))
		return expect(r, "a list of strings, each \"LAT,LON LAT,LON LAT,LON …\"");
	return place_parse_polygon(&r->draft->version->asked, json_string_value(value), r->why);
}

static int read_circle(struct reading *r, json_t *value)
{
	if (!json_is_string(value))
		return expect(r, "a list of strings, each \"LAT,LON RADIUS_KM\"");
	return place_parse_circle(&r->draft->version->asked, json_string_value(value), r->why);
}

static int read_translation(struct reading *r, const char *language, json_t *text)
{
	if (!language || !json_is_string(text))
		return expect(r,
			      "{\"LANGUAGE\": \"TEXT\", …} or a list of {\"language\", \"text\"}");
	return draft_add_text(r->draft, bytes_of_json(text), language, r->why);
}

static int read_translations(struct reading *r, json_t *value)
{
	if (!r->draft->version->message_count)
		return why_set(r->why, -EINVAL, "translations need a text");
	if (!json_is_object(value) && !json_is_array(value))
		return read_translation(r, NULL, NULL);
	const char *language;
	size_t index;
	json_t *item;
	int err = 0;
	json_object_foreach(value, language, item)
		err = err ? err : read_translation(r, language, item);
	json_array_foreach(value, index, item)
		err = err ? err
			  : read_translation(r,
					     json_string_value(json_object_get(item, "language")),
					     json_object_get(item, "text"));
	return err;
}

static int read_text(struct reading *r, json_t *value)
{
	if (!json_is_string(value))
		return expect(r, "a string");
	return draft_add_text(r->draft, bytes_of_json(value),
			      json_string_value(json_object_get(r->root, "language")), r->why);
}

static int read_language(struct reading *r, json_t *value)
{
	if (!json_is_string(value) || !r->draft->version->message_count)
		return expect(r, "a code such as \"en\", beside a text");
	return 0;
}

static int read_etws(struct reading *r, json_t *value)
{
	struct version *version = r->draft->version;
	json_t *type = NULL;
	int alert = true, popup = true;
	int err = json_unpack(value, "{s?o,s?b,s?b!}", "type", &type, "alert", &alert, "popup",
			      &popup);
	/* Without a type, the identifier will tell it. */
	int choice = type ? choice_of(type, etws_type_names, ETWS_TYPES) : ETWS_TYPES;
	if (err || choice < 0)
		return expect(r,
			      "an object with type (earthquake, tsunami, earthquake_and_tsunami, "
			      "test or other), and alert and popup (true or false)");
	version->has_etws = true;
	version->etws = (struct etws){ choice, alert, popup };
	version->message_count = MAX(version->message_count, 1);
	return 0;
}

static int read_push(struct reading *r, json_t *value)
{
	if (r->draft->version->message_count)
		return why_set(r->why, -EINVAL, "push cannot go together with text or etws");
	struct push_content push = { 0 };
	int err = push_from_json(&push, value, r->why) ? -EINVAL : 0;
	if (!err)
		err = draft_set_push(r->draft, push.type_code, buf_bytes(&push.body), r->why);
	push_content_free(&push);
	return err;
}

/* They are read in this order. */
static const struct member {
	const char *key;
	int (*read)(struct reading *r, json_t *value);
	bool list; /* `read` gets each of its items; a lone item needs no brackets */
} members[] = {
	{ "message_id", read_message_id, false },
	{ "areas", read_area, true },
	{ "cells", read_cell, true },
	{ "polygons", read_polygon, true },
	{ "circles", read_circle, true },
	{ "text", read_text, false },
	{ "language", read_language, false },
	{ "translations", read_translations, false },
	{ "etws", read_etws, false },
	{ "push", read_push, false },
	{ "start", read_time, false },
	{ "end", read_time, false },
	{ "repeat_seconds", read_repeat, false },
	{ "count", read_count, false },
	{ "category", read_category, false },
};

static int check_key(struct reading *r, const char *key)
{
	struct nearest nearest = { .word = key };
	for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
		if (!strcmp(key, members[i].key))
			return 0;
		nearest_offer(&nearest, members[i].key);
	}
	r->key = key;
	return why_set(r->why, -EBADMSG, "unknown member \"%.40s\"%s", key, nearest_hint(&nearest));
}

static int read_members(struct reading *r)
{
	const char *key;
	json_t *value;
	int err = 0;
	bool names_place = false;
	json_object_foreach(r->root, key, value)
		err = err ? err : check_key(r, key);
	for (const struct member *member = members; !err && member < members + ARRAY_SIZE(members);
	     member++) {
		r->key = member->key;
		value = json_object_get(r->root, member->key);
		if (!value || json_is_null(value))
			continue;
		names_place |= member->list;
		if (!member->list || !json_is_array(value))
			err = member->read(r, value);
		for (size_t i = 0; member->list && !err && i < json_array_size(value); i++)
			err = member->read(r, json_array_get(value, i));
	}
	if (err)
		snprintf(r->draft->field, sizeof(r->draft->field), "%s", r->key);
	/* In an update, an empty area must not pass for the old one. */
	if (!err && names_place && place_is_empty(&r->draft->version->asked))
		return why_set(r->why, -ENXIO,
			       "the area is empty; the whole network is the area \"*\"");
	return err;
}

static json_t *parse(struct bytes body, struct why *why)
{
	struct buf text = { 0 };
	json_error_t error;
	json_t *root = NULL;
	if (textfile_decode(&text, body, NULL))
		why_set(why, 0, "the body is not UTF-8");
	else if (!(root = json_load_bounded(buf_bytes(&text), &error)))
		why_set(why, 0, "the body is not JSON: line %d: %s", error.line, error.text);
	buf_free(&text);
	return root;
}

int draft_from_json(struct draft *draft, struct bytes body, const struct config *config,
		    struct why *why)
{
	struct reading r = { draft, config, parse(body, why), NULL, why };
	if (!r.root)
		return -EBADMSG;
	int err = json_is_object(r.root) ? read_members(&r)
					 : why_set(why, -EBADMSG, "the body must be a JSON object");
	json_decref(r.root);
	return err;
}
