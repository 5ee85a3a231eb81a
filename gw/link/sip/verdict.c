/* What an answer means for a push (YD/T 1937, annex A). */
#include <inttypes.h>

#include "base/clock.h"
#include "gw/link/retry.h"
#include "gw/link/sip/delivery.h"
#include "gw/link/sip/driver.h"

static const struct part_result unknown = {
	.verdict = PART_FAILED,
	.outcome = { .status = CDR_UNKNOWN, .cause = CAUSE_SIP_SILENT },
};

static const struct link_conf *conf_of(const struct delivery *delivery)
{
	return delivery->pushes->sip->link.conf;
}

static void fail(struct delivery *delivery, enum cause cause, uint32_t code)
{
	struct outcome outcome = { .status = CDR_FAILED, .cause = cause, .code = code };
	delivery_end(delivery, &(struct part_result){ .verdict = PART_FAILED, .outcome = outcome });
}

void delivery_give_up(struct delivery *delivery, enum cause cause, uint32_t code)
{
	if (!delivery_fall_back(delivery))
		fail(delivery, cause, code);
}

struct part_result delivery_lost(const struct delivery *delivery)
{
	struct part_result result = retry_lost(conf_of(delivery));
	return result.verdict == PART_FAILED ? unknown : result;
}

static void settle_silence(struct delivery *delivery)
{
	const struct link_conf *conf = conf_of(delivery);
	uint64_t id = delivery->message->item.id;
	sip_link_doubt(delivery->pushes->sip);
	if (conf->on_timeout == LINK_ON_TIMEOUT_RESEND && delivery_fall_back(delivery)) {
		log_warn("link %s: message %" PRIu64 " was not answered; it goes by SMS",
			 conf->name, id);
		return;
	}
	struct part_result result = retry_unanswered(conf, delivery->message);
	delivery_end(delivery, result.verdict == PART_FAILED ? &unknown : &result);
}

/* False if it has had its tries, or would expire before the next. */
static bool retry(struct delivery *delivery, const struct sip_message *response)
{
	const struct message *message = delivery->message;
	struct part_result result = retry_later(conf_of(delivery), message);
	int64_t seconds = response ? sip_number(sip_header(response, "Retry-After"), -1) : -1;
	if (seconds >= 0)
		result.delay_ms = seconds * 1000;
	if (message->attempts >= conf_of(delivery)->retry_attempts ||
	    clock_wall_ms() + result.delay_ms >= message->expires_ms)
		return false;
	delivery_end(delivery, &result);
	return true;
}

static void settle_refusal(struct delivery *delivery, int status,
			   const struct sip_message *response)
{
	const char *name = conf_of(delivery)->name, *fate = "it has failed";
	uint64_t id = delivery->message->item.id;
	bool temporary = status == 400 || status == 500 || status == 503 || status == 603;
	bool final = status == 403 || status == 604;
	if (status == 401 || status == 407)
		log_warn("link %s: the core does not accept its username and password", name);
	if (temporary && retry(delivery, response))
		fate = "it will be tried again";
	else if (!final && delivery_fall_back(delivery))
		fate = "it goes by SMS";
	else
		fail(delivery, CAUSE_SIP_REFUSED, (uint32_t)status);
	log_info("link %s: message %" PRIu64 " was refused with %d; %s", name, id, status, fate);
}

void delivery_settle(struct delivery *delivery, int status, const struct sip_message *response)
{
	if (status < 300) {
		delivery_end(delivery, &(struct part_result){ .verdict = PART_HANDED });
	} else if (!response && status == 408) {
		settle_silence(delivery);
	} else if (!response && status == 503 && !delivery->pushes->sip->up) {
		struct part_result result = delivery_lost(delivery);
		delivery_end(delivery, &result);
	} else {
		settle_refusal(delivery, status, response);
	}
}
