/* A CAP alert as a draft: its identifier, its text in each language, its area and its times. */
#include <errno.h>
#include <strings.h>

#include "base/civil.h"
#include "base/strmap.h"
#include "gw/broadcast/draft.h"
#include "protocols/cap/cap.h"

/* An alert that gives no end is not news after this. */
enum {
	STALE_MS = 24 * 3600 * 1000
};

/* What the info blocks of one language say together. */
struct edition {
	const char *language;
	struct buf text;
	struct place place;
	uint16_t message_id;
};

struct reading {
	const struct cap_alert *alert;
	const struct config *config;
	struct strmap geocodes; /* "NAME=VALUE" in lower case, to an area */
	int64_t now_ms;
	int64_t start_ms, end_ms;
	struct edition editions[CAP_INFOS_MAX];
	size_t edition_count;
	struct why *why;
};

static bool list_allows(const struct string_list *list, const char *value)
{
	for (size_t i = 0; i < list->count; i++)
		if (!strcasecmp(list->items[i], value))
			return true;
	return !list->count;
}

static const char *pair_text(struct buf *out, const struct cap_pair *pair)
{
	out->len = 0;
	buf_printf(out, "%s=%s", pair->name, pair->value);
	return buf_string(out);
}

static bool rule_matches(const struct cap_rule_conf *rule, const char *status,
			 const struct cap_info *info)
{
	struct buf text = { 0 };
	bool coded = !rule->event_codes.count;
	for (size_t i = 0; !coded && i < info->event_codes.count; i++)
		coded = list_allows(&rule->event_codes,
				    pair_text(&text, &info->event_codes.items[i]));
	buf_free(&text);
	return coded && list_allows(&rule->statuses, status) &&
	       list_allows(&rule->events, info->event) &&
	       list_allows(&rule->severities, info->severity) &&
	       list_allows(&rule->urgencies, info->urgency) &&
	       list_allows(&rule->certainties, info->certainty);
}

/* WEA's own mapping. National, abduction and test identifiers never follow from the severity. */
static uint16_t customary_id(const struct cap_info *info)
{
	static const struct {
		const char *same_code, *handling;
		uint16_t id;
	} marks[] = {
		{ "RMT", NULL, CBS_ID_MONTHLY_TEST },
		{ "RWT", "WEA Test", 4398 },
		{ "DMO", NULL, 4398 },
		{ "EAN", "Presidential", CBS_ID_NATIONAL },
		{ "CAE", "Amber", 4379 },
		{ NULL, "Public Safety", 4396 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
		if ((marks[i].same_code &&
		     cap_has(&info->event_codes, "SAME", marks[i].same_code)) ||
		    (marks[i].handling &&
		     cap_has(&info->parameters, "WEAHandling", marks[i].handling)))
			return marks[i].id;
	return cap_wea_id(info);
}

static int choose_id(const struct reading *r, const struct cap_info *info, uint16_t *id)
{
	const char *status = r->alert->status;
	bool actual = !strcasecmp(status, "Actual");
	*id = actual ? customary_id(info) : 0;
	for (size_t i = 0; i < r->config->cap_rule_count; i++) {
		const struct cap_rule_conf *rule = &r->config->cap_rules[i];
		uint16_t ruled = (uint16_t)rule->message_id;
		bool widely_shown = ruled < CBS_ID_OPERATOR_FIRST && !cbs_id_is_test(ruled);
		if (!rule_matches(rule, status, info) ||
		    (widely_shown && (!actual || cbs_id_is_test(*id))))
			continue;
		*id = ruled;
		return 0;
	}
	if (*id)
		return 0;
	if (!actual)
		return why_set(r->why, -EINVAL,
			       "the status is %s, and only Actual may reach a public identifier; a "
			       "cap_rule with that status can give it a test identifier",
			       status);
	return why_set(
		r->why, -EINVAL,
		"severity \"%.12s\", urgency \"%.12s\" and certainty \"%.12s\" have no message "
		"identifier; add a cap_rule to broadcast such alerts (4396 is usual)",
		info->severity, info->urgency, info->certainty);
}

static struct bytes folded(struct buf *text)
{
	for (size_t i = 0; i < text->len; i++)
		if (text->ptr[i] >= 'A' && text->ptr[i] <= 'Z')
			text->ptr[i] += 'a' - 'A';
	return buf_bytes(text);
}

/* Several areas may share a code; the later ones are filed under the code and their rank. */
static void index_geocodes(struct reading *r)
{
	struct buf key = { 0 };
	for (size_t i = 0; i < r->config->area_count; i++) {
		const struct area_conf *area = &r->config->areas[i];
		for (size_t k = 0; k < area->geocodes.count; k++) {
			key.len = 0;
			buf_add_string(&key, area->geocodes.items[k]);
			while (strmap_add(&r->geocodes, folded(&key), area))
				buf_add_u8(&key, 0);
		}
	}
	buf_free(&key);
}

/* Adds the areas of all the codes of one scheme, or points *unknown at a code that has none. */
static int add_scheme(struct reading *r, struct place *place, const struct cap_pairs *codes,
		      const char *scheme, const struct cap_pair **unknown)
{
	struct buf key = { 0 };
	int err = 0;
	for (size_t i = 0; !err && i < codes->count; i++) {
		if (strcasecmp(codes->items[i].name, scheme) != 0)
			continue;
		pair_text(&key, &codes->items[i]);
		const struct area_conf *area = strmap_find(&r->geocodes, folded(&key));
		if (!area) {
			*unknown = &codes->items[i];
			err = -ENXIO;
		}
		for (; area && !err; area = strmap_find(&r->geocodes, buf_bytes(&key))) {
			err = place_add_area(place, area, r->why);
			buf_add_u8(&key, 0);
		}
	}
	buf_free(&key);
	return err;
}

/* The schemes of an area describe the same place, so one that is known in full is enough. */
static int add_geocodes(struct reading *r, struct place *place, const struct cap_area *area)
{
	const struct cap_pairs *codes = &area->geocodes;
	const struct cap_pair *shown = &codes->items[0], *unknown = shown;
	struct strmap tried = { 0 };
	int err = -ENXIO;
	for (size_t i = 0; err == -ENXIO && i < codes->count; i++) {
		if (strmap_add(&tried, bytes_of_string(codes->items[i].name), area))
			continue;
		struct place found = { 0 };
		err = add_scheme(r, &found, codes, codes->items[i].name, &unknown);
		if (!err)
			err = place_add(place, &found, r->why);
		else if (err == -ENXIO && (!i || !place_is_empty(&found)))
			shown = unknown;
		place_free(&found);
	}
	strmap_free(&tried);
	if (err != -ENXIO)
		return err;
	return why_set(
		r->why, err,
		"the geocode \"%.70s=%.30s\" of \"%.50s\" is unknown; list it in the geocodes "
		"of an area",
		shown->name, shown->value, area->description);
}

/* Geocodes beside a shape name what it lies in, often a whole state: they must not widen it. */
static int add_area(struct reading *r, struct place *place, const struct cap_area *area)
{
	if (place_has_shapes(&area->shapes))
		return place_add(place, &area->shapes, r->why);
	if (area->geocodes.count)
		return add_geocodes(r, place, area);
	return why_set(r->why, -ENXIO, "the area \"%.80s\" %s", area->description,
		       area->has_point ? "is a circle of radius 0, which covers nobody"
				       : "has no polygon, circle or geocode");
}

static void add_paragraph(struct buf *text, const char *paragraph)
{
	struct buf plain = { 0 };
	cap_unwrap(&plain, paragraph);
	/* A description often begins by repeating the headline. */
	if (text->len && plain.len >= text->len && !memcmp(plain.ptr, text->ptr, text->len))
		text->len = 0;
	if (text->len && plain.len)
		buf_add_u8(text, '\n');
	buf_add(text, buf_bytes(&plain));
	buf_free(&plain);
}

static void choose_text(struct buf *text, const struct cap_info *info,
			const struct string_list *elements)
{
	const char *made = cap_value(&info->parameters, "CMAMlongtext");
	if (made || (made = cap_value(&info->parameters, "CMAMtext"))) {
		add_paragraph(text, made);
		return;
	}
	if (list_allows(elements, "headline"))
		add_paragraph(text, info->headline);
	if (list_allows(elements, "description"))
		add_paragraph(text, info->description);
	if (list_allows(elements, "instruction"))
		add_paragraph(text, info->instruction);
}

static int read_edition(struct reading *r, struct edition *edition, const struct cap_info *info)
{
	edition->language = info->language;
	choose_text(&edition->text, info, &r->config->broadcast.cap_text);
	int err = choose_id(r, info, &edition->message_id);
	if (!err && !info->area_count)
		err = why_set(r->why, -ENXIO, "the %.20s info block has no area", info->language);
	for (size_t i = 0; !err && i < info->area_count; i++)
		err = add_area(r, &edition->place, &info->areas[i]);
	place_tidy(&edition->place);
	return err;
}

static int refuse_mixture(const struct reading *r, const char *difference)
{
	return why_set(r->why, -EINVAL,
		       "the info blocks %s, so they are not one broadcast; send them as separate "
		       "alerts",
		       difference);
}

/* No text may reach an area that it was not written for. */
static int merge_edition(const struct reading *r, struct edition *into, struct edition *more)
{
	if (bytes_equal(buf_bytes(&into->text), buf_bytes(&more->text))) {
		int err = place_add(&into->place, &more->place, r->why);
		place_tidy(&into->place);
		return err;
	}
	if (!place_equal(&into->place, &more->place))
		return refuse_mixture(r, "have different texts for different areas");
	buf_add_u8(&into->text, '\n');
	buf_add(&into->text, buf_bytes(&more->text));
	return 0;
}

static void edition_free(struct edition *edition)
{
	buf_free(&edition->text);
	place_free(&edition->place);
}

static int add_info(struct reading *r, const struct cap_info *info)
{
	struct edition edition = { 0 };
	int err = read_edition(r, &edition, info);
	size_t at = 0;
	while (at < r->edition_count && strcasecmp(r->editions[at].language, info->language) != 0)
		at++;
	if (!err && r->edition_count && edition.message_id != r->editions[0].message_id)
		err = refuse_mixture(r, "lead to different message identifiers");
	if (!err && at == r->edition_count) {
		r->editions[r->edition_count++] = edition;
		return 0;
	}
	if (!err)
		err = merge_edition(r, &r->editions[at], &edition);
	edition_free(&edition);
	return err;
}

/* 0 if the info block is for us, and otherwise why not. */
static int check_info(const struct reading *r, const struct cap_info *info, struct why *why)
{
	char time[CIVIL_TEXT_SIZE];
	int64_t from_ms = MAX(info->effective_ms, r->alert->sent_ms);
	if (cap_has(&info->parameters, "BLOCKCHANNEL", "CMAS") ||
	    cap_has(&info->parameters, "layer:SOREM:2.0:WirelessImmediate", "no"))
		return why_set(
			why, -EINVAL,
			"the issuer excludes cell broadcast (BLOCKCHANNEL or WirelessImmediate)");
	if (info->expires_ms && info->expires_ms <= r->now_ms)
		return why_set(why, -ERANGE, "the alert expired at %s",
			       civil_format_local(time, info->expires_ms));
	if (!info->expires_ms && from_ms + STALE_MS < r->now_ms)
		return why_set(why, -ERANGE, "the alert is from %s, over a day ago, and has no end",
			       civil_format_local(time, from_ms));
	return 0;
}

/* For an info block that calls off a danger, and has no identifier to say so on: why not. */
static int check_all_clear(const struct reading *r, const struct cap_info *info)
{
	uint16_t id;
	return info->all_clear ? choose_id(r, info, &id) : 0;
}

/* Refusing such an Update would leave the warning on the air. */
static bool calls_off(const struct reading *r)
{
	const struct cap_alert *alert = r->alert;
	for (size_t i = 0; i < alert->info_count; i++)
		if (!check_all_clear(r, &alert->infos[i]))
			return false;
	return alert->type == CAP_UPDATE && alert->info_count && alert->reference_count;
}

static int read_infos(struct reading *r)
{
	int skipped = why_set(r->why, -EINVAL, "the alert has no info block, so nothing to say");
	for (size_t i = 0; i < r->alert->info_count; i++) {
		const struct cap_info *info = &r->alert->infos[i];
		int err = check_info(r, info, r->why);
		if (!err)
			err = check_all_clear(r, info);
		if (err) {
			skipped = err;
			continue;
		}
		int64_t start_ms = MAX(info->effective_ms, r->now_ms);
		r->start_ms = r->start_ms ? MIN(r->start_ms, start_ms) : start_ms;
		r->end_ms = MAX(r->end_ms, info->expires_ms ? info->expires_ms
							    : start_ms + BROADCAST_DEFAULT_MS);
		if ((err = add_info(r, info)))
			return err;
	}
	return r->edition_count ? 0 : skipped;
}

static int fill_draft(struct draft *draft, const struct reading *r)
{
	struct version *version = draft->version;
	draft->message_id = r->editions[0].message_id;
	version->schedule.start_ms = r->start_ms;
	version->schedule.end_ms = r->end_ms;
	int err = place_add(&version->asked, &r->editions[0].place, r->why);
	for (size_t i = 0; !err && i < r->edition_count; i++) {
		const struct edition *edition = &r->editions[i];
		struct why cause;
		if (!place_equal(&edition->place, &version->asked))
			return refuse_mixture(r, "have different areas for different languages");
		err = draft_add_text(draft, buf_bytes(&edition->text), edition->language, &cause);
		if (err)
			why_set(r->why, err, "%s%s", cause.text,
				err == -EMSGSIZE
					? "; CMAMlongtext or the setting cap_text can give "
					  "a shorter text"
					: "");
	}
	return err;
}

/* A test or an exercise has names of its own, so that it can never end a real alert. */
static void add_name(struct buf *names, const struct cap_alert *alert, const char *user,
		     const char *identifier)
{
	buf_printf(names, "%s/%s/", strcasecmp(alert->status, "Actual") ? "drill" : "cap", user);
	names_add(names, identifier);
}

static int read_alert(struct draft *draft, struct reading *r, const char *user)
{
	const struct cap_alert *alert = r->alert;
	if (alert->type == CAP_ACK || alert->type == CAP_ERROR)
		return why_set(r->why, -EINVAL, "an Ack or Error is never broadcast");
	buf_printf(&draft->identity, "%s,", alert->sender);
	add_name(&draft->identity, alert, user, alert->identifier);
	add_name(&draft->name, alert, user, alert->identifier);
	for (size_t i = 0; alert->type != CAP_ALERT && i < alert->reference_count; i++)
		add_name(&draft->references, alert, user, alert->references[i]);

	draft->cancels = alert->type == CAP_CANCEL || calls_off(r);
	if (draft->cancels && !alert->reference_count)
		return why_set(r->why, -EINVAL, "the Cancel has no references to other alerts");
	if (draft->cancels)
		return 0;
	if (strcasecmp(alert->scope, "Public") != 0)
		return why_set(r->why, -EINVAL, "the scope is %s, and only Public is broadcast",
			       alert->scope);
	index_geocodes(r);
	int err = read_infos(r);
	return err ? err : fill_draft(draft, r);
}

int draft_from_cap(struct draft *draft, struct bytes body, const char *charset, const char *user,
		   const struct config *config, int64_t now_ms, struct why *why)
{
	struct cap_alert alert;
	struct reading r = { .alert = &alert, .config = config, .now_ms = now_ms, .why = why };
	int err = cap_decode(&alert, body, charset, why);
	if (!err)
		err = read_alert(draft, &r, user);
	for (size_t i = 0; i < r.edition_count; i++)
		edition_free(&r.editions[i]);
	strmap_free(&r.geocodes);
	cap_alert_free(&alert);
	return err;
}
