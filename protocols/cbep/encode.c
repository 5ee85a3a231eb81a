/* Writing CBEP. */
#include "base/civil.h"
#include "base/hex.h"
#include "protocols/cbep/cbep.h"
#include "protocols/xml/write.h"

static void open_document(struct buf *out, const char *request_id)
{
	buf_add_string(out, XML_DECLARATION "<cbep version=\"1\"");
	xml_add_attribute(out, "request-id", request_id);
	buf_add_string(out, ">\n");
}

static void encode_area(struct buf *out, const struct place *place)
{
	char text[CELL_TEXT_SIZE];
	buf_add_string(out, place->whole_network ? "<area><plmn/>" : "<area>");
	for (size_t i = 0; i < place->cell_count; i++) {
		const char *name = place->cells[i].ci == CELL_ANY ? "lai" : "cgi";
		buf_printf(out, "<%s>%s</%s>", name, cell_format(text, &place->cells[i]), name);
	}
	for (size_t i = 0; i < place->polygon_count; i++) {
		buf_add_string(out, "<polygon>");
		polygon_format(out, &place->polygons[i]);
		buf_add_string(out, "</polygon>");
	}
	for (size_t i = 0; i < place->circle_count; i++) {
		buf_add_string(out, "<circle>");
		circle_format(out, &place->circles[i]);
		buf_add_string(out, "</circle>");
	}
	buf_add_string(out, "</area>\n");
}

static void encode_write(struct buf *out, const struct cbs_order *order)
{
	const struct cbs_schedule *schedule = &order->schedule;
	const struct cbs_content *content = &order->content;
	char start[CIVIL_TEXT_SIZE], end[CIVIL_TEXT_SIZE];

	buf_printf(out, "<write-replace message-id=\"%u\" serial=\"%u\"", order->message_id,
		   order->serial);
	if (order->replaces)
		buf_printf(out, " old-serial=\"%u\"", order->old_serial);
	if (content->page_count)
		buf_printf(out, " dcs=\"%u\"", content->dcs);
	buf_printf(out, " category=\"%s\" repeat-seconds=\"%u\" count=\"%u\"",
		   cbs_category_names[schedule->category], schedule->repeat_seconds,
		   schedule->count);
	buf_printf(out, " start=\"%s\" end=\"%s\">\n", civil_format(start, schedule->start_ms, 0),
		   civil_format(end, schedule->end_ms, 0));
	encode_area(out, &order->place);
	if (order->has_etws)
		buf_printf(out, "<etws type=\"%s\" alert=\"%s\" popup=\"%s\"/>\n",
			   etws_type_names[order->etws.type], order->etws.alert ? "true" : "false",
			   order->etws.popup ? "true" : "false");
	for (size_t i = 0; i < content->page_count; i++) {
		buf_printf(out, "<page parameter=\"%u\" length=\"%u\">",
			   cbs_page_parameter(i, content->page_count), content->pages[i].length);
		hex_encode(out, bytes_of(content->pages[i].content, CBS_CONTENT_SIZE));
		buf_add_string(out, "</page>\n");
	}
	buf_add_string(out, "</write-replace>\n");
}

void cbep_order_encode(struct buf *out, const struct cbs_order *order)
{
	open_document(out, order->request_id);
	if (order->primitive == CBS_WRITE)
		encode_write(out, order);
	else if (order->primitive == CBS_LINK_TEST)
		buf_add_string(out, "<link-test/>\n");
	else
		buf_printf(out, "<%s message-id=\"%u\" serial=\"%u\"/>\n",
			   order->primitive == CBS_KILL ? "kill" : "status", order->message_id,
			   order->serial);
	buf_add_string(out, "</cbep>\n");
}

void cbep_result_encode(struct buf *out, const char *request_id, enum cbep_code code,
			const char *cause, const struct cell *failed, size_t failed_count)
{
	static const char *const codes[] = { "ok", "partial", "failed" };
	char text[CELL_TEXT_SIZE];
	open_document(out, request_id);
	buf_printf(out, "<result code=\"%s\"", codes[code]);
	xml_add_attribute(out, "cause", cause);
	buf_add_string(out, failed_count ? ">" : "/>\n");
	for (size_t i = 0; i < failed_count; i++) {
		buf_printf(out, "<cell id=\"%s\"", cell_format(text, &failed[i]));
		xml_add_attribute(out, "cause", cause);
		buf_add_string(out, "/>");
	}
	buf_add_string(out, failed_count ? "</result>\n</cbep>\n" : "</cbep>\n");
}
