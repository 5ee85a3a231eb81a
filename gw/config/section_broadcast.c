/* The settings of groups and cell broadcasts: alias, area, broadcast and cap_rule. */
#include <errno.h>

#include "gw/broadcast/cell_file.h"
#include "gw/config/build.h"
#include "protocols/cbs/ident.h"
#include "protocols/cbs/place.h"
#include "routing/number.h"

static int check_number(const char *text, struct why *why)
{
	struct number number;
	return number_parse(&number, bytes_of_string(text), false, NULL, why);
}

static int check_message_id(const char *text, struct why *why)
{
	return cbs_id_check((uint16_t)setting_number(text, NULL), why);
}

static const struct setting alias_settings[] = {
	{ FIELD(alias_conf, numbers, TEXT), .list = true, .check = check_number,
	  .doc = "The destinations that it stands for." },
	{ FIELD(alias_conf, areas, TEXT), .list = true,
	  .doc = "In their place, names of areas, or `*` for the whole network. A submit to the "
		 "alias is then a broadcast." },
	{ FIELD(alias_conf, message_id, INT), .max = UINT16_MAX, .check = check_message_id,
	  .doc = "The identifier of that broadcast. Required with `areas`." },
};

static void finish_alias(struct build *build, void *object)
{
	struct alias_conf *alias = object;
	if (!alias->numbers.count == !alias->areas.count)
		build_error(build, NULL, "it needs either numbers or areas");
	else if (build_has(build, "message_id") != (alias->areas.count > 0))
		build_error(build, "message_id", "areas and message_id go together");
	for (size_t i = 0; i < alias->areas.count; i++) {
		const char *name = alias->areas.items[i];
		struct why why;
		if (!strcmp(name, "*"))
			alias->whole_network = true;
		else if (!build_reference(build, &area_section, name, &why))
			build_error(build, "areas", "areas = \"%s\": %s", name, why.text);
	}
}

const struct section alias_section = {
	"alias",
	"A name that SPs may use as a destination, in any letter case.",
	SETTINGS(alias_settings),
	TITLED(struct alias_conf, aliases, alias_count),
	.plural = "aliases",
	.names_ignore_case = true,
	.finish = finish_alias,
};

static int check_place(int (*parse)(struct place *place, const char *text, struct why *why),
		       const char *text, struct why *why)
{
	struct place place = { 0 };
	int err = parse(&place, text, why);
	place_free(&place);
	return err;
}

static int check_cell(const char *text, struct why *why)
{
	return check_place(place_parse_cell, text, why);
}

static int check_polygon(const char *text, struct why *why)
{
	return check_place(place_parse_polygon, text, why);
}

static int check_circle(const char *text, struct why *why)
{
	return check_place(place_parse_circle, text, why);
}

static int check_code(const char *text, struct why *why)
{
	const char *sign = strchr(text, '=');
	if (!sign || sign == text || !sign[1])
		return why_set(why, -EINVAL, "must be NAME=VALUE");
	return 0;
}

static const struct setting area_settings[] = {
	{ FIELD(area_conf, cells, TEXT), .list = true, .check = check_cell,
	  .doc = "Cells (`MCC-MNC-LAC-CI`) and location areas (`MCC-MNC-LAC`), in decimal." },
	{ FIELD(area_conf, polygons, TEXT), .list = true, .check = check_polygon,
	  .doc = "Each is `LAT,LON LAT,LON …` in degrees." },
	{ FIELD(area_conf, circles, TEXT), .list = true, .check = check_circle,
	  .doc = "Each is `LAT,LON RADIUS`, the radius in kilometres." },
	{ FIELD(area_conf, geocodes, TEXT), .list = true, .check = check_code,
	  .doc = "The codes by which CAP alerts name it, such as `NUTS3=FR821`." },
};

static void finish_area(struct build *build, void *object)
{
	const struct area_conf *area = object;
	if (!area->cells.count && !area->polygons.count && !area->circles.count)
		build_error(build, NULL, "it needs cells, polygons or circles");
}

const struct section area_section = {
	"area",
	"A named place to broadcast to: the union of its parts.",
	SETTINGS(area_settings),
	TITLED(struct area_conf, areas, area_count),
	.plural = "areas",
	.finish = finish_area,
};

static const struct setting broadcast_settings[] = {
	{ FIELD(broadcast_conf, cell_table, PATH),
	  .doc = "A CSV file of the network's cells with their positions. With it, shapes become "
		 "cells." },
	{ FIELD(broadcast_conf, approval_ids, TEXT), .list = true, .fallback = "4370 4383",
	  .check = cbs_id_pattern_check,
	  .doc = "The [identifiers](#broadcast-identifiers) that need a second person's "
		 "approval." },
	{ FIELD(broadcast_conf, cbs_layout, CHOICE), .fallback = "whole",
	  .choices = CHOICES("whole", "per_page"),
	  .doc = "Whether a Push/CBS message has its headers once, or on each page." },
	{ FIELD(broadcast_conf, cap_text, TEXT), .list = true,
	  .fallback = "headline description instruction",
	  .choices = CHOICES("headline", "description", "instruction"),
	  .doc = "The CAP elements that make the text of an alert without CMAMlongtext or "
		 "CMAMtext." },
};

static void finish_broadcast(struct build *build, void *object)
{
	struct broadcast_conf *broadcast = object;
	struct sites *sites = &build->config->index->file->sites;
	struct why why;
	if (broadcast->cell_table && build_reads_files(build) &&
	    cell_table_load(sites, broadcast->cell_table, &why))
		build_error(build, "cell_table", "%s", why.text);
	broadcast->sites = *sites;
}

const struct section broadcast_section = {
	"broadcast",
	"What holds for all cell broadcasts.",
	SETTINGS(broadcast_settings),
	.offset = offsetof(struct config, broadcast),
	.finish = finish_broadcast,
};

static const struct setting cap_rule_settings[] = {
	{ FIELD(cap_rule_conf, message_id, INT), .required = true, .max = UINT16_MAX,
	  .check = check_message_id, .doc = "The identifier for the alerts that match." },
	{ FIELD(cap_rule_conf, events, TEXT), .list = true, .doc = "Matches `event`." },
	{ FIELD(cap_rule_conf, event_codes, TEXT), .list = true, .check = check_code,
	  .doc = "Matches `eventCode`, such as `SAME=CAE`." },
	{ FIELD(cap_rule_conf, severities, TEXT), .list = true,
	  .choices = CHOICES("Extreme", "Severe", "Moderate", "Minor", "Unknown"),
	  .doc = "Matches `severity`." },
	{ FIELD(cap_rule_conf, urgencies, TEXT), .list = true,
	  .choices = CHOICES("Immediate", "Expected", "Future", "Past", "Unknown"),
	  .doc = "Matches `urgency`." },
	{ FIELD(cap_rule_conf, certainties, TEXT), .list = true,
	  .choices = CHOICES("Observed", "Likely", "Possible", "Unlikely", "Unknown"),
	  .doc = "Matches `certainty`." },
	{ FIELD(cap_rule_conf, statuses, TEXT), .list = true, .fallback = "Actual",
	  .choices = CHOICES("Actual", "Exercise", "System", "Test", "Draft"),
	  .doc = "Matches `status`." },
};

const struct section cap_rule_section = {
	"cap_rule",
	"Gives CAP alerts their message identifier. The first rule in the file that matches wins, "
	"and an empty list matches anything.",
	SETTINGS(cap_rule_settings),
	TITLED(struct cap_rule_conf, cap_rules, cap_rule_count),
};
