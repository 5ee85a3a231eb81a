/* What the adapters of CMPP, SGIP and SMGP share beyond the session. */
#include "gw/sp/fixed.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "gw/sp/internal.h"
#include "gw/store/tally.h"
#include "protocols/smpp/time.h"

static enum login_result check_digest(const struct account_conf *conf,
				      const struct digest_login *login)
{
	if (!conf ||
	    !login_verify(login->digest, login->form, login->name, conf->secret, login->timestamp))
		return LOGIN_BAD_SECRET;
	if (!conf->login_max_age_seconds)
		return LOGIN_OK;
	struct civil now = civil_local(clock_wall_ms());
	int64_t age = login_timestamp_distance(login->timestamp, &now);
	return age >= 0 && age <= conf->login_max_age_seconds ? LOGIN_OK : LOGIN_STALE;
}

enum login_result fixed_login(struct session *session, const struct digest_login *login,
			      unsigned modes)
{
	const struct account_conf *conf = config_account(session->core->config, login->name);
	return session_login(session, login->name, check_digest(conf, login), modes);
}

static enum refusal read_recipients(struct session *session, struct recipient *to,
				    const struct layout_list *list)
{
	if (!list->count || list->count > FIXED_MAX_RECIPIENTS)
		return session_refuse(session, REFUSAL_RECIPIENT,
				      "there are %zu recipients, and must be from 1 to %d",
				      list->count, FIXED_MAX_RECIPIENTS);
	for (size_t i = 0; i < list->count; i++) {
		struct bytes address = layout_list_get(list, i);
		if (!address.len || memchr(address.ptr, '\0', address.len))
			return session_refuse(
				session, REFUSAL_RECIPIENT,
				"recipient %zu %s; each has a field of %zu bytes", i + 1,
				address.len ? "goes on after a NUL" : "is empty", list->width);
		to[i] = (struct recipient){ .address = address };
	}
	return REFUSAL_NONE;
}

static enum refusal read_time(struct session *session, int64_t *ms, struct bytes field,
			      enum refusal refusal)
{
	if (!field.len)
		return REFUSAL_NONE;
	char text[SMPP_TIME_SIZE + 1];
	bytes_to_string(text, sizeof(text), field);
	if (!smpp_time_decode(ms, text, clock_wall_ms()))
		return REFUSAL_NONE;
	return session_refuse(session, refusal, "\"%s\" is not a time like 260301120000032+", text);
}

static enum refusal read_content(struct session *session, struct sms_content *content,
				 const struct fixed_submit *fields)
{
	size_t most = content->coding == SMS_ASCII ? SMS_MAX_SEPTETS : SMS_MAX_OCTETS;
	if (fields->one_sms && fields->user_data.len > most)
		return session_refuse(session, REFUSAL_TOO_LONG,
				      "the content has %zu bytes, and a submit holds %zu; split it",
				      fields->user_data.len, most);
	struct why why;
	if (sms_set_user_data(content, fields->udhi, fields->user_data, &why))
		return session_refuse(session, REFUSAL_CONTENT, "%s", why.text);
	return REFUSAL_NONE;
}

enum refusal fixed_submission(struct session *session, struct submission *submission,
			      struct recipient to[FIXED_MAX_RECIPIENTS],
			      const struct fixed_submit *fields)
{
	submission->protocol = session->protocol->protocol;
	submission->to = to;
	submission->to_count = fields->recipients->count;
	enum refusal refusal = read_recipients(session, to, fields->recipients);
	if (!refusal)
		refusal = read_content(session, &submission->content, fields);
	if (!refusal)
		refusal = read_time(session, &submission->expires_ms, fields->valid_time,
				    REFUSAL_VALIDITY);
	if (!refusal)
		refusal = read_time(session, &submission->schedule_ms, fields->at_time,
				    REFUSAL_SCHEDULE);
	return refusal;
}

static bool all_between(struct bytes text, uint8_t low, uint8_t high)
{
	for (size_t i = 0; i < text.len; i++) {
		if (text.ptr[i] < low || text.ptr[i] > high)
			return false;
	}
	return true;
}

bool fixed_is_price(struct bytes text)
{
	return all_between(text, '0', '9');
}

struct bytes fixed_payer(struct bytes number)
{
	return all_between(number, '0', '0') ? bytes_of(NULL, 0) : number;
}

static void write_time(uint8_t out[FIXED_TIME_SIZE], int64_t ms)
{
	struct civil t = civil_local(ms);
	int pairs[] = { t.year / 100, t.year % 100, t.month, t.day, t.hour, t.minute, t.second };
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		out[2 * i] = (uint8_t)('0' + pairs[i] / 10);
		out[2 * i + 1] = (uint8_t)('0' + pairs[i] % 10);
	}
}

/* Each report has two or three times, and under load they are those of the last few seconds. */
void fixed_time(uint8_t out[FIXED_TIME_SIZE], int64_t ms)
{
	static struct {
		int64_t second;
		uint8_t digits[FIXED_TIME_SIZE];
	} recent[16];
	int64_t second = ms / 1000;
	size_t slot = (size_t)second % ARRAY_SIZE(recent);
	if (recent[slot].second != second || !recent[slot].digits[0]) {
		recent[slot].second = second;
		write_time(recent[slot].digits, ms);
	}
	memcpy(out, recent[slot].digits, FIXED_TIME_SIZE);
}

struct bytes fixed_sender(const struct message *message)
{
	bool too_long = strlen(message->from) > FIXED_NUMBER_WIDTH;
	return bytes_of_string(message->from + (too_long && message->from[0] == '+'));
}

struct bytes fixed_recipient(const struct message *message, size_t width)
{
	struct bytes spelled = bytes_of_string(message->spelled);
	return spelled.len <= width ? spelled : bytes_of(message->to, strnlen(message->to, width));
}

struct bytes fixed_user_data(uint8_t storage[SMS_MAX_SEPTETS], const struct sms_part *part)
{
	struct writer w = writer_of(storage, SMS_MAX_SEPTETS);
	sms_write_user_data(&w, &part->content);
	return writer_bytes(&w);
}

static uint32_t clamp_count(int64_t count)
{
	return (uint32_t)MIN(MAX(count, 0), UINT32_MAX);
}

static void on_counts(void *arg, const int64_t *n)
{
	struct query_request *query = arg;
	if (!n) {
		session_log(query->request.session, LOG_LEVEL_WARN, "a query goes unanswered",
			    "the store is away");
		request_end(&query->request);
		return;
	}
	struct day_query *out = &query->fields;
	out->mt_tlmsg = clamp_count(n[TALLY_MT_SUBMITS]);
	out->mt_tlusr = clamp_count(n[TALLY_MT_ACCEPTED]);
	out->mt_scs = clamp_count(n[TALLY_MT_PASSED]);
	out->mt_wt = clamp_count(n[TALLY_MT_ACCEPTED] - n[TALLY_MT_PASSED] - n[TALLY_MT_FAILED]);
	out->mt_fl = clamp_count(n[TALLY_MT_FAILED]);
	out->mo_scs = clamp_count(n[TALLY_MO_PASSED]);
	out->mo_wt = clamp_count(n[TALLY_MO_ACCEPTED] - n[TALLY_MO_PASSED] - n[TALLY_MO_FAILED]);
	out->mo_fl = clamp_count(n[TALLY_MO_FAILED]);
	request_answer(&query->request, 0);
}

void fixed_query(struct session *session, uint32_t sequence, const struct day_query *asked,
		 request_fn *answer)
{
	struct query_request *query = request_new(session, sizeof(*query), 0, sequence, answer);
	bytes_to_string(query->day, sizeof(query->day), asked->time);
	bytes_to_string(query->code, sizeof(query->code), asked->query_code);
	query->fields.time = bytes_of_string(query->day);
	query->fields.query_type = asked->query_type;
	query->fields.query_code = bytes_of_string(query->code);
	if (asked->time.len != sizeof(query->day) - 1 || !all_between(asked->time, '0', '9') ||
	    asked->query_type > 1) {
		session_complain(session, "a query needs a day as YYYYMMDD, and type 0 or 1");
		request_answer(&query->request, 0);
		return;
	}
	struct tally_key key = {
		.account = session->account->name,
		.day = (uint32_t)strtoul(query->day, NULL, 10),
		.service_id = asked->query_type ? query->code : NULL,
	};
	store_tally_read(session->core->store, &key, on_counts, query);
}
