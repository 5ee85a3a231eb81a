/* Reading CAP as real feeds write it: any prefix, children in any order, empty elements. */
#include "protocols/cap/cap.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "protocols/xml/grammar.h"

#define SPACES " \t\r\n"

enum {
	IDENTIFIER_MAX = 512
};

/* The first fault sticks. */
struct decoder {
	int err;
	struct why *why;
};

static char *text_of(const struct xml_element *element)
{
	struct buf text = { 0 };
	if (element)
		xml_text(&text, element);
	char *copy = xstrdup(buf_string(&text));
	buf_free(&text);
	return copy;
}

static char *child_text(const struct xml_element *parent, const char *name)
{
	return text_of(xml_child(parent, name));
}

static size_t count_children(const struct xml_element *parent, const char *name)
{
	size_t count = 0;
	for (const struct xml_element *child = xml_child(parent, name); child;
	     child = xml_next(child, name))
		count++;
	return count;
}

static void fail_at(struct decoder *d, int err, const struct xml_element *element,
		    const char *cause)
{
	if (err && !d->err)
		d->err = why_set(d->why, err, "line %u: <%s>: %s", element->line, element->name,
				 cause);
}

/* Two of these could be read differently by whoever approved the alert. */
static char *required_text(struct decoder *d, const struct xml_element *alert, const char *name)
{
	char *text = child_text(alert, name);
	if (!d->err && (!*text || strlen(text) > IDENTIFIER_MAX || count_children(alert, name) > 1))
		d->err = why_set(d->why, -EBADMSG, "the alert needs one <%s> of 1 to %d characters",
				 name, IDENTIFIER_MAX);
	return text;
}

static int64_t read_time(struct decoder *d, const struct xml_element *parent, const char *name)
{
	int64_t ms = 0;
	struct why why;
	const struct xml_element *element = xml_child(parent, name);
	char *text = text_of(element);
	if (element && *text && civil_parse(&ms, bytes_of_string(text), &why))
		fail_at(d, -EBADMSG, element, why.text);
	free(text);
	return ms;
}

static void read_pairs(struct cap_pairs *pairs, const struct xml_element *parent, const char *name)
{
	pairs->items = xcalloc(count_children(parent, name) + 1, sizeof(*pairs->items));
	for (const struct xml_element *pair = xml_child(parent, name); pair;
	     pair = xml_next(pair, name))
		pairs->items[pairs->count++] = (struct cap_pair){ child_text(pair, "valueName"),
								  child_text(pair, "value") };
}

static bool has_no_radius(const char *circle)
{
	const char *radius = circle + strlen(circle);
	while (radius > circle && strchr("0.", radius[-1]))
		radius--;
	return *radius && radius > circle && isspace((unsigned char)radius[-1]);
}

static void read_shape(struct decoder *d, struct cap_area *area, const struct xml_element *element)
{
	struct why why;
	char *text = text_of(element);
	if (*text && xml_is(element, "polygon"))
		fail_at(d, place_parse_polygon(&area->shapes, text, &why), element, why.text);
	else if (has_no_radius(text))
		area->has_point = true;
	else if (*text)
		fail_at(d, place_parse_circle(&area->shapes, text, &why), element, why.text);
	free(text);
}

static void read_area(struct decoder *d, struct cap_area *area, const struct xml_element *element)
{
	area->description = child_text(element, "areaDesc");
	read_pairs(&area->geocodes, element, "geocode");
	for (const struct xml_element *child = xml_child(element, NULL); child && !d->err;
	     child = xml_next(child, NULL))
		if (xml_is(child, "polygon") || xml_is(child, "circle"))
			read_shape(d, area, child);
}

static bool has_child_text(const struct xml_element *parent, const char *name, const char *value)
{
	bool found = false;
	for (const struct xml_element *child = xml_child(parent, name); child;
	     child = xml_next(child, name)) {
		char *text = text_of(child);
		found |= !strcasecmp(text, value);
		free(text);
	}
	return found;
}

static void read_info(struct decoder *d, struct cap_info *info, const struct xml_element *element)
{
	info->language = child_text(element, "language");
	if (!*info->language) {
		free(info->language);
		info->language = xstrdup("en-US");
	}
	info->event = child_text(element, "event");
	info->urgency = child_text(element, "urgency");
	info->severity = child_text(element, "severity");
	info->certainty = child_text(element, "certainty");
	info->headline = child_text(element, "headline");
	info->description = child_text(element, "description");
	info->instruction = child_text(element, "instruction");
	info->effective_ms = read_time(d, element, "effective");
	info->expires_ms = read_time(d, element, "expires");
	info->all_clear = has_child_text(element, "responseType", "AllClear") ||
			  !strcasecmp(info->urgency, "Past");
	read_pairs(&info->event_codes, element, "eventCode");
	read_pairs(&info->parameters, element, "parameter");
	info->areas = xcalloc(count_children(element, "area") + 1, sizeof(*info->areas));
	for (const struct xml_element *area = xml_child(element, "area"); area;
	     area = xml_next(area, "area"))
		read_area(d, &info->areas[info->area_count++], area);
}

/* Each is "sender,identifier,sent". Feeds are careless with the sender, so it is not kept. */
static void read_references(struct decoder *d, struct cap_alert *alert,
			    const struct xml_element *element)
{
	char *text = text_of(element), *rest;
	alert->references = xcalloc(CAP_REFERENCES_MAX, sizeof(*alert->references));
	for (char *triple = strtok_r(text, SPACES, &rest); triple && !d->err;
	     triple = strtok_r(NULL, SPACES, &rest)) {
		char *comma = strchr(triple, ',');
		char *identifier = comma ? comma + 1 : triple;
		identifier[strcspn(identifier, ",")] = '\0';
		if (!*identifier || strlen(identifier) > IDENTIFIER_MAX)
			fail_at(d, -EBADMSG, element, "each must be sender,identifier,sent");
		else if (alert->reference_count == CAP_REFERENCES_MAX)
			fail_at(d, -EMSGSIZE, element, "there are more than 256");
		else if (strcmp(identifier, alert->identifier) != 0)
			alert->references[alert->reference_count++] = xstrdup(identifier);
	}
	free(text);
}

static void check_choice(struct decoder *d, const char *name, const char *value,
			 const char *choices)
{
	if (!d->err && xml_choice(choices, value) < 0)
		d->err = why_set(d->why, -EBADMSG, "<%s> is \"%.30s\", not one of %s", name, value,
				 choices);
}

static void read_alert(struct decoder *d, struct cap_alert *alert,
		       const struct xml_element *element)
{
	static const char types[] = "Alert, Update, Cancel, Ack, Error";
	alert->identifier = required_text(d, element, "identifier");
	alert->sender = required_text(d, element, "sender");
	free(required_text(d, element, "sent"));
	alert->sent_ms = read_time(d, element, "sent");
	alert->status = required_text(d, element, "status");
	check_choice(d, "status", alert->status, "Actual, Exercise, System, Test, Draft");
	alert->scope = required_text(d, element, "scope");
	check_choice(d, "scope", alert->scope, "Public, Restricted, Private");
	char *type = required_text(d, element, "msgType");
	check_choice(d, "msgType", type, types);
	alert->type = MAX(xml_choice(types, type), 0);
	free(type);
	if (xml_child(element, "references"))
		read_references(d, alert, xml_child(element, "references"));

	size_t count = count_children(element, "info");
	if (count > CAP_INFOS_MAX)
		fail_at(d, -EMSGSIZE, element, "it has more than 64 info blocks");
	alert->infos = xcalloc(count + 1, sizeof(*alert->infos));
	for (const struct xml_element *info = xml_child(element, "info"); info && !d->err;
	     info = xml_next(info, "info"))
		read_info(d, &alert->infos[alert->info_count++], info);
}

/* Counts the alerts in a tree, and points *found at one. */
static size_t find_alerts(const struct xml_element *root, const struct xml_element **found)
{
	size_t count = 0;
	for (const struct xml_element *node = root; node;) {
		bool is_alert = xml_is(node, "alert");
		if (is_alert && !count++)
			*found = node;
		const struct xml_element *next = is_alert ? NULL : xml_child(node, NULL);
		for (; !next && node != root; node = node->parent)
			next = xml_next(node, NULL);
		node = next;
	}
	return count;
}

static int check_version(const struct xml_element *alert, struct why *why)
{
	const char *name = alert->namespace_uri ? alert->namespace_uri : "";
	if (!strcmp(name, "urn:oasis:names:tc:emergency:cap:1.2") ||
	    !strcmp(name, "urn:oasis:names:tc:emergency:cap:1.1"))
		return 0;
	return why_set(why, -EBADMSG,
		       "the namespace of <alert> is \"%.60s\", not "
		       "urn:oasis:names:tc:emergency:cap:1.2 or 1.1",
		       name);
}

int cap_decode(struct cap_alert *alert, struct bytes text, const char *charset, struct why *why)
{
	*alert = (struct cap_alert){ 0 };
	if (text.len > CAP_MAX_BYTES)
		return why_set(why, -EMSGSIZE, "the alert is %zu bytes over the limit of %d",
			       text.len - CAP_MAX_BYTES, CAP_MAX_BYTES);
	struct xml_doc *doc;
	struct decoder d = { .err = xml_parse(&doc, text, charset, why), .why = why };
	if (d.err)
		return d.err;
	const struct xml_element *element = NULL;
	size_t count = find_alerts(doc->root, &element);
	if (doc->public_id)
		d.err = why_set(why, -EBADMSG, "a CAP alert must not have a DOCTYPE");
	else if (count != 1)
		d.err = why_set(why, -EBADMSG, "the document holds %zu CAP alerts; send one",
				count);
	else if (!(d.err = check_version(element, why)))
		read_alert(&d, alert, element);
	xml_free(doc);
	return d.err;
}

static void pairs_free(struct cap_pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++) {
		free(pairs->items[i].name);
		free(pairs->items[i].value);
	}
	free(pairs->items);
}

static void info_free(struct cap_info *info)
{
	char *strings[] = { info->language,  info->event,    info->urgency,	info->severity,
			    info->certainty, info->headline, info->description, info->instruction };
	for (size_t i = 0; i < ARRAY_SIZE(strings); i++)
		free(strings[i]);
	pairs_free(&info->event_codes);
	pairs_free(&info->parameters);
	for (size_t i = 0; i < info->area_count; i++) {
		free(info->areas[i].description);
		place_free(&info->areas[i].shapes);
		pairs_free(&info->areas[i].geocodes);
	}
	free(info->areas);
}

void cap_alert_free(struct cap_alert *alert)
{
	free(alert->identifier);
	free(alert->sender);
	free(alert->status);
	free(alert->scope);
	for (size_t i = 0; i < alert->reference_count; i++)
		free(alert->references[i]);
	free(alert->references);
	for (size_t i = 0; i < alert->info_count; i++)
		info_free(&alert->infos[i]);
	free(alert->infos);
	*alert = (struct cap_alert){ 0 };
}

const char *cap_value(const struct cap_pairs *pairs, const char *name)
{
	for (size_t i = 0; i < pairs->count; i++)
		if (!strcasecmp(pairs->items[i].name, name) && *pairs->items[i].value)
			return pairs->items[i].value;
	return NULL;
}

bool cap_has(const struct cap_pairs *pairs, const char *name, const char *value)
{
	for (size_t i = 0; i < pairs->count; i++)
		if (!strcasecmp(pairs->items[i].name, name) &&
		    !strcasecmp(pairs->items[i].value, value))
			return true;
	return false;
}

uint16_t cap_wea_id(const struct cap_info *info)
{
	int severity = xml_choice("Extreme, Severe", info->severity);
	int urgency = xml_choice("Immediate, Expected", info->urgency);
	int certainty = xml_choice("Observed, Likely, Very Likely", info->certainty);
	if (severity < 0 || urgency < 0 || certainty < 0)
		return 0;
	return (uint16_t)(4371 + 4 * severity + 2 * urgency + MIN(certainty, 1));
}

/* Some feeds put HTML's line breaks in plain text. */
static size_t break_tag_len(const char *text)
{
	static const char *const tags[] = { "<br>", "<br/>", "<br />" };
	for (size_t i = 0; *text == '<' && i < ARRAY_SIZE(tags); i++)
		if (!strncasecmp(text, tags[i], strlen(tags[i])))
			return strlen(tags[i]);
	return 0;
}

void cap_unwrap(struct buf *out, const char *text)
{
	size_t start = out->len, line_ends = 0;
	bool gap = false;
	while (*text) {
		size_t tag = break_tag_len(text);
		if (tag || strchr(SPACES, *text)) {
			gap = true;
			line_ends += tag ? 2 : *text == '\n';
			text += MAX(tag, 1);
			continue;
		}
		if (gap && out->len > start)
			buf_add_u8(out, line_ends > 1 ? '\n' : ' ');
		buf_add_u8(out, (uint8_t)*text++);
		gap = false;
		line_ends = 0;
	}
}
