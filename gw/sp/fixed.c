/* What the adapters of CMPP, SGIP and SMGP share beyond the session. */
#include "gw/sp/fixed.h"

#include <stdlib.h>

#include "base/clock.h"
#include "gw/sp/internal.h"
#include "gw/store/tally.h"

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

enum refusal fixed_submission(struct session *session, struct submission *submission,
			      struct recipient to[FIXED_MAX_RECIPIENTS],
			      const struct fixed_submit *fields)
{
	struct why why;
	submission->protocol = session->protocol->protocol;
	enum refusal refusal = fixed_read_submit(submission, to, fields, &why);
	return refusal ? session_refuse_field(session, refusal, &why) : REFUSAL_NONE;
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
	if (asked->time.len != sizeof(query->day) - 1 ||
	    strspn(query->day, "0123456789") != asked->time.len || asked->query_type > 1) {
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
