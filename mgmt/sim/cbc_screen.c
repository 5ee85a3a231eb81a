/* The phone behind the simulated CBC. It reads the pages as they came, not the gateway's intent. */
#include "mgmt/sim/cbc_screen.h"

#include "base/escape.h"
#include "protocols/cbs/push.h"
#include "protocols/wsp/explain.h"

enum {
	CELLS_SHOWN = 3
};

static void show_place(struct buf *out, const struct place *place)
{
	char cell[CELL_TEXT_SIZE];
	buf_add_string(out, place->whole_network ? " in the whole network" : " in");
	for (size_t i = 0; i < MIN(place->cell_count, CELLS_SHOWN); i++)
		buf_printf(out, " %s", cell_format(cell, &place->cells[i]));
	if (place->cell_count > CELLS_SHOWN)
		buf_printf(out, " and %zu more", place->cell_count - CELLS_SHOWN);
	size_t shapes = place->polygon_count + place->circle_count;
	if (shapes)
		buf_printf(out, " %zu shape%s", shapes, shapes == 1 ? "" : "s");
	buf_add_string(out, ":\n");
}

static void show_text(struct buf *out, const char *language, const char *text)
{
	do {
		size_t len = strcspn(text, "\n");
		buf_add_string(out, "  ");
		if (*language) {
			buf_add_u8(out, '[');
			escape_line(out, bytes_of_string(language));
			buf_add_string(out, "] ");
		}
		escape_line(out, bytes_of(text, len));
		buf_add_u8(out, '\n');
		text += len;
	} while (*text++);
}

static void show_content(struct buf *out, const struct cbs_content *content)
{
	struct buf data = { 0 };
	char language[CBS_LANGUAGE_SIZE];
	uint8_t type;
	if (!cbs_text_decode(&data, language, content)) {
		show_text(out, language, buf_string(&data));
	} else if (content->dcs == CBS_DCS_PUSH && !cbs_push_decode(&data, &type, content)) {
		buf_printf(out, "  Push/CBS, %zu octets\n", data.len);
		wsp_explain_body(&(struct explain){ .out = out, .depth = 1 }, type,
				 buf_bytes(&data));
	} else {
		buf_printf(out, "  (DCS 0x%02x: a phone shows nothing)\n", content->dcs);
	}
	buf_free(&data);
}

void screen_write(struct buf *out, const struct cbs_order *order)
{
	buf_printf(out, "%u (%s), serial %u", order->message_id, cbs_id_name(order->message_id),
		   order->serial);
	if (order->replaces)
		buf_printf(out, " replacing %u", order->old_serial);
	buf_add_u8(out, ',');
	show_place(out, &order->place);
	if (order->has_etws)
		buf_printf(out, "  ETWS %s%s%s\n", etws_type_names[order->etws.type],
			   order->etws.alert ? ", alarm" : "", order->etws.popup ? ", pop-up" : "");
	if (order->content.page_count)
		show_content(out, &order->content);
}

void screen_kill(struct buf *out, uint16_t message_id, uint16_t serial)
{
	buf_printf(out, "%u (%s), serial %u, stopped\n", message_id, cbs_id_name(message_id),
		   serial);
}

void screen_alert(struct buf *out, const struct cap_alert *alert)
{
	for (size_t i = 0; i < alert->reference_count; i++) {
		buf_add_string(out, "CAP ");
		escape_line(out, bytes_of_string(alert->references[i]));
		buf_add_string(out, " stopped\n");
	}
	for (const struct cap_info *info = alert->infos; info < alert->infos + alert->info_count;
	     info++) {
		buf_add_string(out, "CAP ");
		escape_line(out, bytes_of_string(alert->identifier));
		buf_add_string(out, " (");
		escape_line(out, bytes_of_string(info->event));
		buf_add_string(out, "),");
		show_place(out, info->area_count ? &info->areas[0].shapes : &(struct place){ 0 });
		show_text(out, info->language, info->description);
	}
}
