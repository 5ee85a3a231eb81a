/* A report or an inbound message on loan to an SP's adapter, and what became of it. */
#include "gw/core/outbox.h"

#include "base/clock.h"
#include "gw/core/internal.h"

enum {
	RETRY_FIRST_MS = 1000,
	RETRY_MAX_MS = 600000,
};

void outbox_plan(const struct message *message, const struct sms_profile *profile,
		 struct sms_plan *plan)
{
	struct sms_content content = message->content;
	if (!sms_plan(plan, &content, profile, NULL))
		return;
	content.coding = SMS_BINARY;
	content.dcs = 0;
	if (!sms_plan(plan, &content, profile, NULL))
		return;
	/* Only its header can be in the way now: inbound_take() has checked the length. */
	content.udh = bytes_of(NULL, 0);
	sms_plan(plan, &content, profile, NULL);
}

void outbox_add_notice(struct account *account, enum protocol protocol, struct bytes extra)
{
	struct message model = {
		.item.shard = account->shard,
		.account = account,
		.trunk = &account->core->broadcasts,
		.protocol = protocol,
		.notices = NOTICE_SENT,
		.accepted_ms = clock_wall_ms(),
		.extra = extra,
		.parts = &model.first_part,
		.part_count = 1,
	};
	message_notify(&model, NOTICE_SENT, "");
}

void outbox_confirm(struct message *message, enum protocol protocol)
{
	message->spot = SPOT_NONE;
	if (message->state == MESSAGE_INBOUND) {
		message->protocol = protocol;
		message_finish(message, &(struct outcome){ .status = CDR_DELIVERED });
		return;
	}
	message_core(message)->stats.reports_confirmed++;
	message->reported_ms = clock_wall_ms();
	message_close_report(message);
}

void outbox_return(struct message *message)
{
	message->spot = SPOT_NONE;
	message_advance(message, ARRIVAL_RETURNED);
}

void outbox_wait(struct message *message, int64_t delay_ms)
{
	message->not_before_ms = clock_wall_ms() + delay_ms;
	message->spot = SPOT_NONE;
	message_advance(message, ARRIVAL_NEW);
}

void outbox_retry(struct message *message)
{
	int64_t delay_ms = (int64_t)RETRY_FIRST_MS << MIN(message->attempts, 16);
	message->attempts += message->attempts < UINT8_MAX;
	outbox_wait(message, MIN(delay_ms, RETRY_MAX_MS));
}

void outbox_drop(struct message *message, uint32_t code)
{
	message->spot = SPOT_NONE;
	if (message->state == MESSAGE_INBOUND) {
		message_finish(message,
			       &(struct outcome){ CDR_FAILED, CAUSE_SP_REFUSED, code, "" });
		return;
	}
	message_core(message)->stats.reports_dropped++;
	message_close_report(message);
}
