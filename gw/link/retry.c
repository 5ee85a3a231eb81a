/* What becomes of a part that a peer refused or never answered. */
#include "gw/link/retry.h"

#include <inttypes.h>

#include "base/clock.h"
#include "gw/net/backoff.h"

#define RETRY_DELAY_MAX_MS (3600 * 1000)

static const struct part_result unknown = {
	.verdict = PART_FAILED,
	.outcome = { .status = CDR_UNKNOWN, .cause = CAUSE_SMSC_SILENT },
};

/* The tries before this one. Another of its parts may have had it put off a moment ago. */
static int earlier_attempts(const struct message *message)
{
	return message->attempts - (message->attempts && message->not_before_ms > clock_wall_ms());
}

struct part_result retry_after(const struct message *message, int first_ms, int max_ms)
{
	/* The jitter shortens by up to a quarter, and the setting is a minimum. */
	int64_t delay_ms = backoff_ms((unsigned)earlier_attempts(message) + 1, first_ms, max_ms);
	return (struct part_result){ .verdict = PART_RETRY, .delay_ms = delay_ms * 4 / 3 };
}

struct part_result retry_later(const struct link_conf *conf, const struct message *message)
{
	return retry_after(message, conf->retry_delay_seconds * 1000, RETRY_DELAY_MAX_MS);
}

struct part_result retry_refused(const struct link_conf *conf, const struct message *message,
				 uint32_t code, const char *code_text, bool temporary)
{
	bool again = temporary && earlier_attempts(message) < conf->retry_attempts;
	log_info("link %s: message %" PRIu64 " was refused with %s; %s", conf->name,
		 message->item.id, code_text, again ? "it will be tried again" : "it has failed");
	if (again)
		return retry_later(conf, message);
	return (struct part_result){
		.verdict = PART_FAILED,
		.outcome = { .status = CDR_FAILED, .cause = CAUSE_SMSC_REFUSED, .code = code },
	};
}

struct part_result retry_unanswered(const struct link_conf *conf, const struct message *message)
{
	bool again = conf->on_timeout == LINK_ON_TIMEOUT_RESEND &&
		     earlier_attempts(message) < conf->retry_attempts;
	log_warn("link %s: message %" PRIu64 " was not answered; %s", conf->name, message->item.id,
		 again ? "it will be sent again" : "its fate is unknown");
	return again ? retry_later(conf, message) : unknown;
}

struct part_result retry_lost(const struct link_conf *conf)
{
	if (conf->on_timeout == LINK_ON_TIMEOUT_UNKNOWN)
		return unknown;
	return (struct part_result){ .verdict = PART_RETURNED };
}

void report_untried(struct message *message, const struct part_result *result)
{
	int part = dispatch_next_part(message);
	if (part >= 0)
		dispatch_result(message, (unsigned)part, result);
	dispatch_release(message);
}

void fail_untried(struct message *message, enum cause cause)
{
	struct outcome outcome = { .status = CDR_FAILED, .cause = cause };
	report_untried(message,
		       &(struct part_result){ .verdict = PART_FAILED, .outcome = outcome });
}
