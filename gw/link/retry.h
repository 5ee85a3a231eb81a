/* A link's settings for retries and time-outs, as results for dispatch_result(). */
#pragma once

#include "gw/core/dispatch.h"

/* Again after first_ms, doubled for each earlier try up to max_ms, however often it has been. */
struct part_result retry_after(const struct message *message, int first_ms, int max_ms);

/* The same with the link's retry_delay_seconds. */
struct part_result retry_later(const struct link_conf *conf, const struct message *message);

/* For a refusal: a retry if it is temporary and retry_attempts allow, or else the end. Logs it. */
struct part_result retry_refused(const struct link_conf *conf, const struct message *message,
				 uint32_t code, const char *code_text, bool temporary);

/* For a part that was not answered in time, as on_timeout says. Logs it. */
struct part_result retry_unanswered(const struct link_conf *conf, const struct message *message);

/* For a part whose connection was lost. That is not its fault, so it does not count as a try. */
struct part_result retry_lost(const struct link_conf *conf);

/* These two settle a message that a consumer took and does not send. That ends the loan. */
void report_untried(struct message *message, const struct part_result *result);
void fail_untried(struct message *message, enum cause cause);
