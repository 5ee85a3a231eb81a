/* Writing CAP. */
#include "protocols/cap/write.h"

#include <errno.h>

#include "base/civil.h"
#include "protocols/xml/write.h"

int cap_order_check(const struct cbs_order *order, struct why *why)
{
	if (order->has_etws || cbs_dcs_alphabet(order->content.dcs) == CBS_8BIT)
		return why_set(why, -ENOTSUP, "the cap dialect carries only text");
	/* The CBC would pick a warning's identifier for it. */
	if (!cbs_id_is_warning(order->message_id))
		return why_set(
			why, -ENOTSUP,
			"the cap dialect carries only warnings, and identifier %u is not one",
			order->message_id);
	if (order->place.whole_network || order->place.cell_count)
		return why_set(why, -ENOTSUP, "the cap dialect carries only polygons and circles");
	return 0;
}

static void add_element(struct buf *out, const char *name, const char *text)
{
	buf_printf(out, "<%s>", name);
	xml_escape(out, bytes_of_string(text));
	buf_printf(out, "</%s>\n", name);
}

/* CAP has no fractions and no "Z". */
static void add_time(struct buf *out, int64_t ms)
{
	struct civil t = civil_from_ms(ms, 0);
	buf_printf(out, "%04d-%02d-%02dT%02d:%02d:%02d-00:00", t.year, t.month, t.day, t.hour,
		   t.minute, t.second);
}

static void add_time_element(struct buf *out, const char *name, int64_t ms)
{
	buf_printf(out, "<%s>", name);
	add_time(out, ms);
	buf_printf(out, "</%s>\n", name);
}

static void add_parameter(struct buf *out, const char *name, unsigned value)
{
	buf_printf(out, "<parameter><valueName>%s</valueName><value>%u</value></parameter>\n", name,
		   value);
}

/* Some CBCs choose the identifier by the event, others by WEA's table of the three levels. */
static void add_levels(struct buf *out, uint16_t id)
{
	if (id >= 4383 && id <= 4395)
		id -= 13;
	unsigned level = id >= 4371 && id <= 4378 ? id - 4371U : 0;
	bool ranked = id >= CBS_ID_NATIONAL && id <= 4378;
	const char *event = ranked ? "Alert" : cbs_id_name(id);
	if (id == CBS_ID_NATIONAL)
		event = "EAN";
	else if (id == CBS_ID_MONTHLY_TEST)
		event = "RMT";
	else if (id == 4382)
		event = "OPR";
	add_element(out, "event", event);
	add_element(out, "urgency", !ranked ? "Unknown" : level & 2 ? "Expected" : "Immediate");
	add_element(out, "severity", !ranked ? "Unknown" : level & 4 ? "Severe" : "Extreme");
	add_element(out, "certainty", !ranked ? "Unknown" : level & 1 ? "Likely" : "Observed");
}

static void add_area(struct buf *out, const struct place *place)
{
	buf_add_string(out, "<area>\n<areaDesc>Broadcast area</areaDesc>\n");
	for (size_t i = 0; i < place->polygon_count; i++) {
		buf_add_string(out, "<polygon>");
		polygon_format(out, &place->polygons[i]);
		buf_add_string(out, "</polygon>\n");
	}
	for (size_t i = 0; i < place->circle_count; i++) {
		buf_add_string(out, "<circle>");
		circle_format(out, &place->circles[i]);
		buf_add_string(out, "</circle>\n");
	}
	buf_add_string(out, "</area>\n");
}

static void add_info(struct buf *out, const struct cbs_order *order)
{
	struct buf text = { 0 };
	char language[CBS_LANGUAGE_SIZE];
	cbs_text_decode(&text, language, &order->content);
	buf_add_string(out, "<info>\n");
	if (*language)
		add_element(out, "language", language);
	add_element(out, "category", "Safety");
	add_levels(out, order->message_id);
	add_time_element(out, "effective", order->schedule.start_ms);
	add_time_element(out, "expires", order->schedule.end_ms + 999);
	add_element(out, "description", buf_string(&text));
	add_parameter(out, "cbs_message_id", order->message_id);
	add_parameter(out, "cbs_serial", order->serial);
	add_parameter(out, "cbs_repeat_seconds", order->schedule.repeat_seconds);
	add_parameter(out, "cbs_count", order->schedule.count);
	add_area(out, &order->place);
	buf_add_string(out, "</info>\n");
	buf_free(&text);
}

void cap_order_encode(struct buf *out, const struct cbs_order *order,
		      const struct cap_envelope *envelope)
{
	bool kill = order->primitive == CBS_KILL;
	buf_add_string(out,
		       XML_DECLARATION "<alert xmlns=\"urn:oasis:names:tc:emergency:cap:1.2\">\n");
	add_element(out, "identifier", order->request_id);
	add_element(out, "sender", envelope->sender);
	add_time_element(out, "sent", envelope->sent_ms);
	add_element(out, "status", order->primitive == CBS_LINK_TEST ? "Test" : "Actual");
	add_element(out, "msgType", kill ? "Cancel" : order->replaces ? "Update" : "Alert");
	add_element(out, "scope", "Public");
	if (kill || order->replaces) {
		buf_add_string(out, "<references>");
		xml_escape(out, bytes_of_string(envelope->sender));
		buf_printf(out, ",%s,", envelope->old_identifier);
		add_time(out, envelope->old_sent_ms);
		buf_add_string(out, "</references>\n");
	}
	if (order->primitive == CBS_WRITE)
		add_info(out, order);
	buf_add_string(out, "</alert>\n");
}
