/* An account's rate, backlog, daily quota and quiet hours. */
#include "gw/core/flow.h"

#include "base/civil.h"
#include "base/clock.h"
#include "gw/core/internal.h"

static int64_t wait_ns(const struct account *account)
{
	if (!account->conf || !account->conf->rate)
		return 0;
	return bucket_wait_ns(&account->bucket, account->conf->rate, clock_steady_us() * 1000);
}

int64_t flow_wait_ms(struct account *account)
{
	if (brake_is_on(account->core))
		return 1;
	if (!account->conf || account->conf->over_rate != OVER_RATE_SLOW)
		return 0;
	return (wait_ns(account) + 999999) / 1000000;
}

/* Messages accepted and not yet sent, scheduled ones included. */
static int64_t flow_backlog(struct account *account)
{
	return meters_read(account->meters, METER_BACKLOG, 0);
}

enum refusal flow_admit(struct account *account, struct why *why)
{
	const struct account_conf *conf = account->conf;
	if (conf->over_rate == OVER_RATE_REFUSE && wait_ns(account))
		return why_set(why, REFUSAL_RATE,
			       "the account is over its rate of %d parts a second", conf->rate);
	if (conf->max_backlog && flow_backlog(account) >= conf->max_backlog)
		return why_set(why, REFUSAL_BACKLOG,
			       "the account has reached its max_backlog of %d unsent messages",
			       conf->max_backlog);
	return REFUSAL_NONE;
}

void flow_set_limits(struct account *account)
{
	const struct account_conf *conf = account->conf;
	meters_set_limit(account->meters, METER_DAY, conf->daily_quota ?: METER_NO_LIMIT);
	meters_set_limit(account->meters, METER_BACKLOG, conf->max_backlog ?: METER_NO_LIMIT);
}

void flow_take_rate(struct account *account, int parts)
{
	if (account->conf && account->conf->rate)
		bucket_take(&account->bucket, account->conf->rate, clock_steady_us() * 1000, parts);
}

static void count(struct message *message, int sign)
{
	struct account *account = message->account;
	int parts = sign * message->segments;
	flow_take_rate(account, parts);
	if (account->conf && account->conf->rate)
		notes_post(account->core->notes, NOTE_RATE, bytes_of_string(account->name), parts);
	message_meter(message, METER_DAY, core_day(message->accepted_ms), parts);
	message_meter(message, METER_BACKLOG, 0, sign);
	message->in_backlog = sign > 0;
}

enum refusal flow_count(struct message *message, struct why *why)
{
	struct account *account = message->account;
	int quota = account->conf->daily_quota;
	int64_t today = meters_read(account->meters, METER_DAY, core_day(message->accepted_ms));
	if (quota && today + message->segments > quota)
		return why_set(why, REFUSAL_QUOTA,
			       "the account's daily_quota of %d parts is used up", quota);
	count(message, 1);
	return REFUSAL_NONE;
}

void flow_uncount(struct message *message)
{
	if (message->in_backlog)
		count(message, -1);
}

void flow_leave_backlog(struct message *message)
{
	if (message->in_backlog)
		message_meter(message, METER_BACKLOG, 0, -1);
	message->in_backlog = false;
}

bool flow_is_quiet(const struct account *account, unsigned priority, int64_t now_ms)
{
	const struct account_conf *conf = account->conf;
	if (!conf || conf->quiet_from_minute == conf->quiet_to_minute ||
	    priority >= (unsigned)conf->quiet_bypass_priority)
		return false;
	struct civil time = civil_local(now_ms);
	int minute = time.hour * 60 + time.minute;
	bool begun = minute >= conf->quiet_from_minute;
	bool ended = minute >= conf->quiet_to_minute;
	return conf->quiet_from_minute < conf->quiet_to_minute ? begun && !ended : begun || !ended;
}
