/* ECBE. Only payload_encoded carries pages: osmo-cbc garbles the text that it pages itself. */
#include "protocols/cbep/ecbe.h"

#include <ctype.h>
#include <errno.h>
#include <jansson.h>

#include "base/hex.h"

int ecbe_check(const struct cbs_order *order, struct why *why)
{
	if (!order->place.whole_network)
		return why_set(why, -ENOTSUP, "the ecbe dialect reaches only the whole network");
	if (order->has_etws && order->content.page_count)
		return why_set(why, -ENOTSUP,
			       "the ecbe dialect carries an ETWS notification or text, not both");
	return 0;
}

/* osmo-cbc fills short pages with zeros, and gets the length of all but the last one wrong. */
static void encode_pages(struct buf *out, const struct cbs_content *content)
{
	bool binary = cbs_dcs_alphabet(content->dcs) == CBS_8BIT;
	buf_printf(out, "\"payload_encoded\":{\"dcs\":%u,\"pages\":[", content->dcs);
	for (size_t i = 0; i < content->page_count; i++) {
		const struct cbs_page *page = &content->pages[i];
		bool trim = binary && i + 1 == content->page_count;
		buf_add_string(out, i ? ",\"" : "\"");
		hex_encode(out, bytes_of(page->content, trim ? page->length : CBS_CONTENT_SIZE));
		buf_add_u8(out, '"');
	}
	buf_add_string(out, "]}");
}

void ecbe_encode(struct buf *out, const struct cbs_order *order, const char *cbe_name,
		 bool gsm_units)
{
	const struct cbs_schedule *schedule = &order->schedule;
	unsigned period = schedule->repeat_seconds;
	if (gsm_units)
		period = MAX(1, (period * 1000 + 941) / 1883);

	/* Any other character in the name gets a 409. */
	buf_add_string(out, "{\"cbe_name\":\"");
	for (const char *c = cbe_name; *c; c++)
		buf_add_u8(out, isalnum((unsigned char)*c) || *c == '-' ? (uint8_t)*c : '_');
	buf_printf(out,
		   "\",\"category\":\"%s\",\"repetition_period\":%u,\"num_of_bcast\":%u,"
		   "\"scope\":{\"scope_plmn\":{}},\"smscb_message\":{\"message_id\":%u,"
		   "\"serial_nr\":{\"serial_nr_encoded\":%u},\"payload\":{",
		   cbs_category_names[schedule->category], period, schedule->count,
		   order->message_id, order->serial);
	if (order->has_etws)
		buf_printf(out,
			   "\"payload_etws\":{\"warning_type\":{\"warning_type_encoded\":%d},"
			   "\"emergency_user_alert\":%s,\"popup_on_display\":%s}",
			   order->etws.type, order->etws.alert ? "true" : "false",
			   order->etws.popup ? "true" : "false");
	else
		encode_pages(out, &order->content);
	buf_add_string(out, "}}}");
}

static bool decode_page(struct cbs_page *page, const json_t *hex)
{
	struct buf octets = { 0 };
	bool good = json_is_string(hex) &&
		    !hex_decode(&octets, bytes_of_string(json_string_value(hex)), NULL) &&
		    octets.len && octets.len <= CBS_CONTENT_SIZE;
	if (good) {
		memcpy(page->content, octets.ptr, octets.len);
		page->length = (uint8_t)octets.len;
	}
	buf_free(&octets);
	return good;
}

static bool decode_payload(struct cbs_order *order, json_t *payload)
{
	int type, alert = 0, popup = 0, dcs;
	json_t *pages;
	if (!json_unpack(payload, "{s:{s:{s:i},s?b,s?b}}", "payload_etws", "warning_type",
			 "warning_type_encoded", &type, "emergency_user_alert", &alert,
			 "popup_on_display", &popup)) {
		order->has_etws = true;
		order->etws = (struct etws){ type, alert, popup };
		return type >= 0 && type < ETWS_TYPES;
	}
	if (json_unpack(payload, "{s:{s:i,s:o}}", "payload_encoded", "dcs", &dcs, "pages", &pages))
		return false;
	size_t count = json_array_size(pages);
	bool good = count && count <= CBS_PAGES_MAX && dcs == (uint8_t)dcs;
	for (size_t i = 0; good && i < count; i++)
		good = decode_page(&order->content.pages[i], json_array_get(pages, i));
	order->content.dcs = (uint8_t)dcs;
	order->content.page_count = (uint8_t)count;
	return good;
}

int ecbe_decode(struct cbs_order *order, struct bytes text, struct why *why)
{
	*order = (struct cbs_order){ .primitive = CBS_WRITE, .place.whole_network = true };
	json_error_t error;
	json_t *payload, *root = json_loadb((const char *)text.ptr, text.len, 0, &error);
	const char *name, *category = "normal";
	int period = 0, count = 0, id = 0, serial = 0, err = 0;
	if (!root ||
	    json_unpack_ex(root, &error, 0, "{s:s,s?s,s:i,s?i,s:{s:{}},s:{s:i,s:{s:i},s:o}}",
			   "cbe_name", &name, "category", &category, "repetition_period", &period,
			   "num_of_bcast", &count, "scope", "scope_plmn", "smscb_message",
			   "message_id", &id, "serial_nr", "serial_nr_encoded", &serial, "payload",
			   &payload))
		err = why_set(why, -EBADMSG, "%s", error.text);
	else if (id != (uint16_t)id || serial != (uint16_t)serial || count != (uint16_t)count ||
		 period < 0 || period > CBS_REPEAT_MAX_SECONDS)
		err = why_set(why, -EBADMSG, "a number is out of range");
	else if (!decode_payload(order, payload))
		err = why_set(why, -EBADMSG, "the payload is not valid");
	for (enum cbs_category c = 0; c < CBS_CATEGORIES; c++)
		if (!strcmp(category, cbs_category_names[c]))
			order->schedule.category = c;
	order->schedule.repeat_seconds = (unsigned)period;
	order->schedule.count = (unsigned)count;
	order->message_id = (uint16_t)id;
	order->serial = (uint16_t)serial;
	json_decref(root);
	return err;
}
