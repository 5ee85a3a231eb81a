/* What a message must be to go out: its link, its times, and a content that the link can carry. */
#include <errno.h>
#include <strings.h>

#include "gw/core/bearer.h"
#include "gw/core/intake.h"
#include "gw/core/internal.h"

bool content_is_push_text(const struct account *account, struct bytes service_id,
			  const struct sms_content *content)
{
	const char *service = account->conf ? account->conf->push_service : NULL;
	return service && service_id.len && service_id.len == strlen(service) &&
	       sms_is_text(content) &&
	       !strncasecmp((const char *)service_id.ptr, service, service_id.len);
}

static enum refusal refusal_of(int err)
{
	if (!err)
		return REFUSAL_NONE;
	return err == -EMSGSIZE ? REFUSAL_TOO_LONG : REFUSAL_CONTENT;
}

enum refusal content_compile(struct core *core, struct sms_content *content, struct buf *storage,
			     struct why *why)
{
	struct sms_content text = *content;
	return refusal_of(
		core->hooks.compile_push(core->hooks.push_arg, &text, content, storage, why));
}

enum refusal content_measure(struct message *message, struct why *why)
{
	struct core *core = message_core(message);
	if (message_is_file(message)) {
		message->segments = 1;
		return REFUSAL_NONE;
	}
	if (message->kind == CDR_BROADCAST) {
		unsigned pages = 1;
		enum refusal refusal = core->hooks.check_broadcast(core->hooks.broadcast_arg,
								   message, true, &pages, why);
		message->segments = (uint16_t)pages;
		return refusal;
	}
	if (message->bearer != BEARER_SMS) {
		bearer_measure_sip(message);
		return REFUSAL_NONE;
	}
	struct sms_plan plan;
	int err = sms_plan(&plan, &message->content, &message->trunk->profile, why);
	if (err)
		return refusal_of(err);
	message_set_parts(message, plan.count);
	message->segments = (uint16_t)plan.segments;
	if (plan.segments > 1)
		message->reference = core->next_reference++;
	sms_plan_free(&plan);
	if (message->kind == CDR_PUSH)
		return core->hooks.check_push(core->hooks.push_arg, message, why);
	return REFUSAL_NONE;
}

enum refusal content_set_times(struct message *message, int64_t schedule_ms, int64_t expires_ms,
			       int64_t now_ms, struct why *why)
{
	int64_t longest_ms = INTAKE_DAYS_MAX * INT64_C(86400000);
	int64_t start_ms = MAX(schedule_ms, now_ms);
	if (start_ms - now_ms > longest_ms)
		return why_set(why, REFUSAL_SCHEDULE, "the schedule is more than %d days ahead",
			       INTAKE_DAYS_MAX);
	if (expires_ms && expires_ms <= start_ms)
		return why_set(why, REFUSAL_VALIDITY, "the validity ends %s",
			       expires_ms <= now_ms ? "in the past" : "before the schedule");
	if (!expires_ms)
		expires_ms = start_ms +
			     message_core(message)->config->node.validity_hours * INT64_C(3600000);
	message->not_before_ms = schedule_ms > now_ms ? schedule_ms : 0;
	message->expires_ms = MIN(expires_ms, start_ms + longest_ms);
	return REFUSAL_NONE;
}

void content_strip_concat(struct message *message)
{
	uint8_t udh[UINT8_MAX];
	struct writer w = writer_of(udh, sizeof(udh));
	udh_write_without_concat(&w, message->content.udh);
	message->content.udh = writer_bytes(&w);
	message_keep_bytes(message);
}
