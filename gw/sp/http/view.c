/* Messages as JSON, written directly: a tree would cost more than the message's whole way. */
#include "gw/sp/http/view.h"

#include "base/base64.h"
#include "base/civil.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/escape.h"
#include "base/hex.h"

static void add_name(struct buf *out, const char *name)
{
	buf_add_string(out, ",\"");
	buf_add_string(out, name);
	buf_add_string(out, "\":");
}

static void add_bytes(struct buf *out, const char *name, struct bytes text)
{
	add_name(out, name);
	escape_json(out, text);
}

static void add_text(struct buf *out, const char *name, const char *text)
{
	add_bytes(out, name, bytes_of_string(text));
}

static void add_encoded(struct buf *out, const char *name, struct bytes data,
			void (*encode)(struct buf *, struct bytes))
{
	add_name(out, name);
	buf_add_u8(out, '"');
	encode(out, data);
	buf_add_u8(out, '"');
}

static void add_number(struct buf *out, const char *name, uint64_t value)
{
	char digits[DECIMAL_SIZE];
	add_name(out, name);
	buf_add_string(out, decimal_format(digits, value));
}

static void add_time(struct buf *out, const char *name, int64_t ms)
{
	char text[CIVIL_TEXT_SIZE];
	add_text(out, name, civil_format_local(text, ms));
}

static void open_message(struct buf *out, const struct message *message)
{
	char digits[DECIMAL_SIZE];
	buf_add_string(out, "{\"id\":\"");
	buf_add_string(out, decimal_format(digits, message->item.id));
	buf_add_u8(out, '"');
	add_text(out, "to", *message->spelled ? message->spelled : message->to);
}

void view_accepted(struct buf *out, const struct message *message)
{
	open_message(out, message);
	add_number(out, "parts", message->segments);
	buf_add_u8(out, '}');
}

void view_state(struct buf *out, const struct message *message, struct bytes reference)
{
	open_message(out, message);
	add_text(out, "from", message->from);
	add_text(out, "status", message_status_name(message, clock_wall_ms()));
	add_number(out, "parts", message->segments);
	if (message->bearer != BEARER_SMS)
		add_text(out, "bearer", "sip");
	add_time(out, "submitted_at", message->accepted_ms);
	if (message_has_ended(message)) {
		char error[OUTCOME_ERROR_SIZE];
		add_time(out, "finished_at", message->finished_ms);
		if (*outcome_error(error, &message->outcome))
			add_text(out, "error", error);
	}
	if (reference.len)
		add_bytes(out, "reference", reference);
	buf_add_u8(out, '}');
}

/* What cannot be given as text without loss is given as it came. */
static void view_inbound(struct buf *out, const struct message *message)
{
	const struct sms_content *content = &message->content;
	open_message(out, message);
	add_text(out, "from", message->from);
	add_number(out, "parts", message->segments);
	struct buf text = { 0 };
	if (!sms_to_utf8(&text, content, NULL)) {
		add_bytes(out, "text", buf_bytes(&text));
	} else {
		add_encoded(out, "content_base64", content->data, base64_encode);
		add_number(out, "dcs", sms_dcs(content));
	}
	if (content->udh.len)
		add_encoded(out, "udh", content->udh, hex_encode);
	buf_add_u8(out, '}');
	buf_free(&text);
}

void view_callback(struct buf *out, const struct message *message, struct bytes reference)
{
	bool inbound = message->state == MESSAGE_INBOUND;
	buf_add_string(out, inbound ? "{\"type\":\"inbound\"" : "{\"type\":\"report\"");
	add_time(out, "timestamp", inbound ? message->accepted_ms : message->finished_ms);
	add_name(out, "data");
	if (inbound)
		view_inbound(out, message);
	else
		view_state(out, message, reference);
	buf_add_u8(out, '}');
}
