/* What an answer means for a push (YD/T 1937, annex A). */
#include <inttypes.h>

#include "base/clock.h"
#include "gw/link/retry.h"
#include "gw/link/sip/driver.h"
#include "gw/link/sip/errand.h"

static const struct part_result unknown = {
	.verdict = PART_FAILED,
	.outcome = { .status = CDR_UNKNOWN, .cause = CAUSE_SIP_SILENT },
};

static const struct link_conf *conf_of(const struct errand *errand)
{
	return errand->pushes->sip->link.conf;
}

static void fail(struct errand *errand, enum cause cause, uint32_t code)
{
	struct outcome outcome = { .status = CDR_FAILED, .cause = cause, .code = code };
	errand_end(errand, &(struct part_result){ .verdict = PART_FAILED, .outcome = outcome });
}

void errand_give_up(struct errand *errand, enum cause cause, uint32_t code)
{
	if (!errand_fall_back(errand))
		fail(errand, cause, code);
}

struct part_result errand_lost(const struct errand *errand)
{
	struct part_result result = retry_lost(conf_of(errand));
	return result.verdict == PART_FAILED ? unknown : result;
}

static void settle_silence(struct errand *errand)
{
	const struct link_conf *conf = conf_of(errand);
	uint64_t id = errand->message->item.id;
	sip_link_doubt(errand->pushes->sip);
	if (conf->on_timeout == LINK_ON_TIMEOUT_RESEND && errand_fall_back(errand)) {
		log_warn("link %s: message %" PRIu64 " was not answered; it goes by SMS",
			 conf->name, id);
		return;
	}
	struct part_result result = retry_unanswered(conf, errand->message);
	errand_end(errand, result.verdict == PART_FAILED ? &unknown : &result);
}

/* False if it has had its tries, or would expire before the next. */
static bool retry(struct errand *errand, const struct sip_message *response)
{
	const struct message *message = errand->message;
	struct part_result result = retry_later(conf_of(errand), message);
	int64_t seconds = response ? sip_number(sip_header(response, "Retry-After"), -1) : -1;
	if (seconds >= 0)
		result.delay_ms = seconds * 1000;
	if (message->attempts >= conf_of(errand)->retry_attempts ||
	    clock_wall_ms() + result.delay_ms >= message->expires_ms)
		return false;
	errand_end(errand, &result);
	return true;
}

static void settle_refusal(struct errand *errand, int status, const struct sip_message *response)
{
	const char *name = conf_of(errand)->name, *fate = "it has failed";
	uint64_t id = errand->message->item.id;
	bool temporary = status == 400 || status == 500 || status == 503 || status == 603;
	bool final = status == 403 || status == 604;
	if (status == 401 || status == 407)
		log_warn("link %s: the core does not accept its username and password", name);
	if (temporary && retry(errand, response))
		fate = "it will be tried again";
	else if (!final && errand_fall_back(errand))
		fate = "it goes by SMS";
	else
		fail(errand, CAUSE_SIP_REFUSED, (uint32_t)status);
	log_info("link %s: message %" PRIu64 " was refused with %d; %s", name, id, status, fate);
}

void errand_settle(struct errand *errand, int status, const struct sip_message *response)
{
	if (status < 300) {
		errand_end(errand, &(struct part_result){ .verdict = PART_HANDED });
	} else if (!response && status == 408) {
		settle_silence(errand);
	} else if (!response && status == 503 && !errand->pushes->sip->up) {
		struct part_result result = errand_lost(errand);
		errand_end(errand, &result);
	} else {
		settle_refusal(errand, status, response);
	}
}
