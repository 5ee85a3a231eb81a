/* What accepting a message counts and costs: the screen, the account's limits, and its price. */
#include "gw/core/charge.h"
#include "gw/core/internal.h"

static bool is_screened(const struct message *message)
{
	return message_core(message)->hooks.screen && message->kind != CDR_BROADCAST &&
	       !message->billing_only;
}

static void uncount(struct message *message)
{
	const struct core_hooks *hooks = &message_core(message)->hooks;
	flow_uncount(message);
	if (is_screened(message))
		hooks->unscreen(hooks->screen_arg, message);
}

enum refusal admission_count(struct message *message, struct buf *charge, struct why *why)
{
	const struct core_hooks *hooks = &message_core(message)->hooks;
	enum refusal refusal = is_screened(message) ? hooks->screen(hooks->screen_arg, message, why)
						    : REFUSAL_NONE;
	if (refusal)
		return refusal;
	if (message->kind != CDR_BROADCAST)
		refusal = flow_count(message, why);
	if (!refusal)
		refusal = charge_accept(message, charge, why);
	if (refusal)
		uncount(message);
	return refusal;
}

void admission_undo(struct message *message)
{
	charge_undo(message);
	uncount(message);
}

enum refusal admission_screen_text(const struct account *account, const struct sms_content *text,
				   struct why *why)
{
	const struct core_hooks *hooks = &account->core->hooks;
	return hooks->screen_text ? hooks->screen_text(hooks->screen_arg, account, text, why)
				  : REFUSAL_NONE;
}
