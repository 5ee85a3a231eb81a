/* The JSON of a message to send. A member that is null counts as absent. */
#include "gw/sp/http/draft.h"

#include <errno.h>

#include "base/civil.h"
#include "base/json_members.h"
#include "gw/handset/worded.h"
#include "gw/push/from_json.h"
#include "gw/sp/http/extra.h"
#include "protocols/mime/header.h"

enum {
	REFERENCE_MAX = 255
};

static const struct json_member message_members[] = {
	{ "from", MEMBER_STRING },
	{ "to", MEMBER_STRINGS },
	{ "text", MEMBER_STRING },
	{ "push", MEMBER_OBJECT },
	{ "receipt", MEMBER_BOOLEAN },
	{ "flash", MEMBER_BOOLEAN },
	{ "priority", MEMBER_INTEGER },
	{ "send_at", MEMBER_STRING },
	{ "expires_at", MEMBER_STRING },
	{ "service_id", MEMBER_STRING },
	{ "reference", MEMBER_STRING },
	{ "bearer", MEMBER_STRING },
	{ NULL, 0 },
};

static int read_recipients(struct draft *draft, const json_t *to, struct why *why)
{
	size_t count = json_is_string(to) ? 1 : json_array_size(to);
	draft->field = "to";
	if (!count)
		return why_set(why, -EINVAL, "\"to\" needs at least one number or alias");
	struct recipient *list = (void *)buf_reserve(&draft->recipients, count * sizeof(*list));
	for (size_t i = 0; i < count; i++)
		list[i] = (struct recipient){
			.address = json_bytes(json_is_string(to) ? to : json_array_get(to, i)),
		};
	draft->submission.to = list;
	draft->submission.to_count = count;
	return 0;
}

static int read_push(struct draft *draft, json_t *push, struct why *why)
{
	static uint8_t transaction_id;
	struct push_content compiled = { 0 };
	draft->field = "push";
	int err = worded_kind_of(push) ? worded_compile(&compiled, push, draft->config, why)
				       : push_from_json(&compiled, push, why);
	if (!err) {
		buf_add(&draft->content, PUSH_UDH);
		push_content_pdu(&draft->content, &compiled, ++transaction_id);
		draft->submission.push = true;
		draft->submission.content.coding = SMS_BINARY;
		err = sms_set_user_data(&draft->submission.content, true,
					buf_bytes(&draft->content), why);
	}
	push_content_free(&compiled);
	return err ? -EINVAL : 0;
}

static int read_content(struct draft *draft, const json_t *json, struct why *why)
{
	json_t *text = json_member_of(json, "text"), *push = json_member_of(json, "push");
	bool flash = json_is_true(json_member_of(json, "flash"));
	draft->field = "text";
	if (!text == !push)
		return why_set(why, -EINVAL, "a message has either \"text\" or \"push\"");
	if (text && !json_string_length(text))
		return why_set(why, -EINVAL, "\"text\" is empty");
	draft->field = "flash";
	if (push && flash)
		return why_set(why, -EINVAL, "only a text can be a flash message");
	if (push)
		return read_push(draft, push, why);
	draft->submission.content = sms_utf8(json_bytes(text));
	draft->submission.content.dcs = flash ? SMS_DCS_CLASS(0) : 0;
	return 0;
}

static int read_bearer(struct draft *draft, const json_t *json, struct why *why)
{
	const json_t *bearer = json_member_of(json, "bearer");
	draft->field = "bearer";
	if (worded_kind_of(json_member_of(json, "push")) == WORDED_REFERRAL)
		draft->submission.bearer = WISH_SIP;
	if (!bearer || (mime_equal(json_bytes(bearer), "sms") && !draft->submission.push))
		return 0;
	bool by_sip = mime_equal(json_bytes(bearer), "sip");
	if (!by_sip && !mime_equal(json_bytes(bearer), "sms"))
		return why_set(why, -EINVAL, "\"bearer\" must be \"sip\" or \"sms\"");
	if (!draft->submission.push)
		return why_set(why, -EINVAL, "only a push can go by SIP");
	if (!by_sip && draft->submission.bearer == WISH_SIP)
		return why_set(why, -EINVAL, "a referral can go only by SIP");
	draft->submission.bearer = by_sip ? WISH_SIP : WISH_SMS;
	return 0;
}

static int read_time(struct draft *draft, const json_t *json, const char *name, int64_t *out_ms,
		     struct why *why)
{
	const json_t *value = json_member_of(json, name);
	struct why cause;
	draft->field = name;
	if (!value)
		return 0;
	if (civil_parse(out_ms, json_bytes(value), &cause))
		return why_set(why, -EINVAL, "\"%s\": %s", name, cause.text);
	*out_ms = MAX(*out_ms, 1); /* 0 would mean that none was given */
	return 0;
}

static int read_options(struct draft *draft, const json_t *json, struct why *why)
{
	struct submission *submission = &draft->submission;
	json_int_t priority = json_integer_value(json_member_of(json, "priority"));
	draft->field = "priority";
	if (priority < 0 || priority >= PRIORITIES)
		return why_set(why, -EINVAL, "\"priority\" must be from 0 to %d", PRIORITIES - 1);
	struct http_extra extra = { .reference = json_bytes(json_member_of(json, "reference")) };
	draft->field = "reference";
	if (extra.reference.len > REFERENCE_MAX)
		return why_set(why, -EINVAL, "\"reference\" is longer than %d bytes",
			       REFERENCE_MAX);

	http_extra_encode(&draft->extra, &extra);
	submission->extra = buf_bytes(&draft->extra);
	submission->priority = (unsigned)priority;
	submission->from = json_bytes(json_member_of(json, "from"));
	submission->service_id = json_bytes(json_member_of(json, "service_id"));
	submission->report =
		json_is_true(json_member_of(json, "receipt")) ? REPORT_ALWAYS : REPORT_NEVER;
	int err = read_time(draft, json, "send_at", &submission->schedule_ms, why);
	return err ? err : read_time(draft, json, "expires_at", &submission->expires_ms, why);
}

int draft_read_envelope(struct draft *draft, json_t *json, struct why *why)
{
	draft->submission = (struct submission){ .protocol = PROTOCOL_HTTP };
	draft->field = NULL;
	draft->content.len = draft->extra.len = 0;
	if (!json_is_object(json))
		return why_set(why, -EINVAL, "a message must be a JSON object");
	int err = json_check_members(json, message_members, &draft->field, why);
	if (!err)
		err = read_recipients(draft, json_member_of(json, "to"), why);
	return err ? err : read_options(draft, json, why);
}

int draft_read(struct draft *draft, json_t *json, struct why *why)
{
	int err = draft_read_envelope(draft, json, why);
	if (!err)
		err = read_content(draft, json, why);
	return err ? err : read_bearer(draft, json, why);
}

void draft_free(struct draft *draft)
{
	buf_free(&draft->recipients);
	buf_free(&draft->content);
	buf_free(&draft->extra);
}
