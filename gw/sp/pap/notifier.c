/* The consumers of PAP reports. */
#include "gw/sp/pap/notifier.h"

#include "base/alloc.h"
#include "gw/push/notification.h"

static void on_verdict(void *arg, enum push_verdict verdict, const char *url, struct bytes document)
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
	else
		caller_put_off(job, "the store did not give the outcomes of the push");
}

static void take_report(void *user, struct caller_job *job, struct message *report)
{
	push_notification_of(report, on_verdict, job);
}

struct pap_notifier *pap_notifier_new(struct gateway *gateway)
{
	size_t count = gateway->config->account_count;
	struct pap_notifier *notifier =
		xcalloc(1, sizeof(*notifier) + count * sizeof(struct caller *));
	notifier->count = count;
	for (size_t i = 0; i < count; i++) {
		struct account *account =
			core_account(gateway->core, &gateway->config->accounts[i]);
		struct caller_options options = {
			.client = gateway->http_client,
			.account = account,
			.outlet = &account->reports[PROTOCOL_PAP],
			.protocol = PROTOCOL_PAP,
			.stats = &notifier->stats,
			.take = take_report,
		};
		notifier->callers[i] = caller_new(&options);
	}
	return notifier;
}

bool pap_notifier_idle(const struct pap_notifier *notifier)
{
	for (size_t i = 0; notifier && i < notifier->count; i++)
		if (!caller_idle(notifier->callers[i]))
			return false;
	return true;
}

void pap_notifier_stop(struct pap_notifier *notifier)
{
	while (notifier && notifier->count)
		caller_free(notifier->callers[--notifier->count]);
}
