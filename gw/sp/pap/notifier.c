/* The consumers of PAP reports. */
#include "gw/sp/pap/notifier.h"

#include "base/alloc.h"
#include "gw/push/notification.h"

static void on_verdict(void *arg, enum push_verdict verdict, const char *url, struct bytes document,
		       int wait_ms)
{
	struct caller_job *job = arg;
	struct http_call_options post = {
		.url = url,
		.content_type = PAP_CONTENT_TYPE,
		.body = document,
	};
	if (verdict == PUSH_NOTIFY)
		caller_send(job, &post);
	else if (verdict == PUSH_NOTHING_TO_SAY)
		caller_skip(job);
	else if (verdict == PUSH_NOT_YET)
		caller_wait(job, wait_ms);
	else
		caller_put_off(job, "the store did not give the outcomes of the push");
}

static void take_report(void *user, struct caller_job *job, struct message *report)
{
	push_notification_of(report, on_verdict, job);
}

static struct account *account_at(const struct pap_notifier *notifier, size_t index)
{
	return notifier ? core_known_account(notifier->gateway->core, index) : NULL;
}

static void stop_calling(struct account *account)
{
	caller_free(account->slots[SLOT_PAP]);
	account->slots[SLOT_PAP] = NULL;
}

void pap_notifier_follow_accounts(struct pap_notifier *notifier)
{
	struct account *account;
	for (size_t i = 0; (account = account_at(notifier, i)); i++) {
		struct caller_options options = {
			.client = notifier->gateway->http_client,
			.account = account,
			.outlet = &account->reports[PROTOCOL_PAP],
			.protocol = PROTOCOL_PAP,
			.stats = &notifier->stats,
			.take = take_report,
		};
		if (!account->conf)
			stop_calling(account);
		else if (!account->slots[SLOT_PAP])
			account->slots[SLOT_PAP] = caller_new(&options);
	}
}

struct pap_notifier *pap_notifier_new(struct gateway *gateway)
{
	struct pap_notifier *notifier = xcalloc(1, sizeof(*notifier));
	notifier->gateway = gateway;
	pap_notifier_follow_accounts(notifier);
	return notifier;
}

bool pap_notifier_idle(const struct pap_notifier *notifier)
{
	const struct account *account;
	for (size_t i = 0; (account = account_at(notifier, i)); i++)
		if (!caller_idle(account->slots[SLOT_PAP]))
			return false;
	return true;
}

void pap_notifier_stop(struct pap_notifier *notifier)
{
	struct account *account;
	for (size_t i = 0; (account = account_at(notifier, i)); i++)
		stop_calling(account);
}
