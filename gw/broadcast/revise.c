/* The second half of admission: a draft becomes a version with serial numbers, and is stored. */
#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "gw/broadcast/job.h"

/* The longest that a version waits for another broadcast to give up its identifier, in waits. */
enum {
	CLAIM_WAITS_MAX = 200
};

_Static_assert((int)BROADCAST_LANGUAGES_MAX <= (int)BROADCAST_CODES_MAX,
	       "a code for each language");

/* Whether the version would go to a CBC that takes one message for each identifier. */
static bool needs_claims(const struct version *version, const struct config *config)
{
	for (size_t i = 0; i < config->link_count; i++) {
		const struct link_conf *link = &config->links[i];
		if (link->type == LINK_TYPE_CBC && cbc_dialect(link)->one_per_identifier &&
		    !version_check_link(version, link, NULL))
			return true;
	}
	return false;
}

static void add_claims(struct buf *claims, const struct version *version)
{
	for (size_t i = 0; i < version->message_count; i++) {
		uint16_t id = version->messages[i].message_id;
		bool known = false;
		for (struct reader r = reader_of(buf_bytes(claims)); r.left;)
			known |= read_u16(&r) == id;
		if (!known)
			buf_add_uint(claims, id, 2);
	}
}

static void apply(struct job *job, struct broadcast *broadcast, enum broadcast_effect effect)
{
	if (job->version) {
		if (needs_claims(job->version, job->config))
			add_claims(&broadcast->claims, job->version);
		broadcast_revise(broadcast, job->version);
		job->version = NULL;
	}
	if (job->message_id)
		broadcast_serve_message(broadcast, job->message_id);
	job_write_names(job, broadcast->item.id, broadcast_latest(broadcast)->schedule.end_ms);
	broadcast_step(broadcast);
	job_show(job, broadcast, effect);
	job_end(job, 0);
}

static bool same_number(const struct version *a, const struct version *b)
{
	return a && b ? a->number == b->number : a == b;
}

static void on_claimed(void *arg, struct broadcast *broadcast, bool held, int err)
{
	struct job *job = arg;
	if (held && broadcast_is_open(broadcast) &&
	    same_number(broadcast->current, job->base->current) &&
	    same_number(broadcast->pending, job->base->pending)) {
		apply(job, broadcast, job->version ? BROADCAST_UPDATES : BROADCAST_NO_CHANGE);
		return;
	}
	/* It was approved, cancelled or ended since it was read. */
	if (held)
		broadcast_step(broadcast);
	if (err == -EAGAIN || !job_try_again(job))
		job_end(job, broadcast_refuse_absent(-EAGAIN, &job->why));
}

static void preview(struct job *job)
{
	if (!job->version) {
		job_show(job, job->base, BROADCAST_NO_CHANGE);
		job_end(job, 0);
		return;
	}
	struct broadcast sketch = { .item.id = job->base ? job->base->item.id : 0,
				    .broadcasts = job->task.broadcasts,
				    .created_ms =
					    job->base ? job->base->created_ms : job_now_ms(job),
				    .current = job->version };
	memcpy(sketch.creator, job->base ? job->base->creator : job->actor.name,
	       sizeof(sketch.creator));
	broadcast_foresee(&sketch, job_now_ms(job));
	job_show(job, &sketch, job->base ? BROADCAST_UPDATES : BROADCAST_CREATES);
	free(sketch.deliveries);
	job_end(job, 0);
}

static void store(struct job *job)
{
	struct broadcasts *broadcasts = job->task.broadcasts;
	if (job->request.preview)
		preview(job);
	else if (job->base)
		broadcast_claim(broadcasts, job->base->item.id, on_claimed, job);
	else
		apply(job, broadcast_create(broadcasts, job->actor.name), BROADCAST_CREATES);
}

static uint16_t serial_of(const struct version *version, size_t index, unsigned code,
			  unsigned update)
{
	code %= cbs_code_count(version->messages[index].message_id);
	return cbs_serial(code, update, version->has_etws && !index ? &version->etws : NULL);
}

static void on_codes(void *arg, const struct code_grant *grants, int err)
{
	struct job *job = arg;
	struct version *version = job->version;
	if (err == -ENOSPC) {
		job_end(job, why_set(&job->why, err,
				     "every serial number of identifier %u is in use; cancel some "
				     "of its broadcasts",
				     version->messages[0].message_id));
		return;
	}
	if (err) {
		job_end(job, broadcast_refuse_absent(err, &job->why));
		return;
	}
	/* A code that comes round again starts one update further on, so that it is no repeat. */
	for (size_t i = 0; i < version->message_count; i++) {
		if (job->inherits[i])
			continue;
		version->messages[i].serial = serial_of(version, i, grants->code, grants->update);
		grants++;
	}
	draft_page_push(&job->draft, version, job->config);
	store(job);
}

static bool code_is_taken(const struct job *job, const struct broadcast_message *old)
{
	unsigned codes = cbs_code_count(old->message_id);
	for (size_t i = 0; i < job->version->message_count; i++) {
		const struct broadcast_message *message = &job->version->messages[i];
		if (job->inherits[i] && message->message_id == old->message_id &&
		    cbs_serial_code(message->serial) % codes ==
			    cbs_serial_code(old->serial) % codes)
			return true;
	}
	return false;
}

/* An update keeps its code (TS 23.041, 9.4.1.2.1). `step` is 0 if no phone has seen the old one. */
static void inherit_codes(struct job *job, const struct version *from, unsigned step)
{
	struct version *version = job->version;
	for (size_t i = 0; from && i < version->message_count; i++) {
		for (size_t k = 0; !job->inherits[i] && k < from->message_count; k++) {
			const struct broadcast_message *old = &from->messages[k];
			if (old->message_id != version->messages[i].message_id ||
			    code_is_taken(job, old))
				continue;
			version->messages[i].serial =
				serial_of(version, i, cbs_serial_code(old->serial),
					  cbs_serial_update(old->serial) + step);
			job->inherits[i] = true;
		}
	}
}

static void take_codes(struct job *job)
{
	const struct version *version = job->version;
	memset(job->inherits, 0, sizeof(job->inherits));
	if (job->base) {
		inherit_codes(job, job->base->current, 1);
		inherit_codes(job, job->base->pending, 0);
	}
	struct code_request requests[BROADCAST_LANGUAGES_MAX];
	size_t count = 0;
	for (size_t i = 0; i < version->message_count; i++) {
		uint16_t id = version->messages[i].message_id;
		if (!job->inherits[i])
			requests[count++] = (struct code_request){ id, cbs_code_count(id) };
	}
	store_broadcast_take_codes(job->task.broadcasts->store, requests, count, clock_wall_ms(),
				   job->request.preview ? 0 : version->schedule.end_ms, on_codes,
				   job);
}

static void check_links(struct job *job)
{
	const struct config *config = job->config;
	bool has_cbc = false;
	for (size_t i = 0; i < config->link_count; i++)
		has_cbc |= config->links[i].type == LINK_TYPE_CBC;
	/* Texts and alerts can be tried out before there is a CBC to send them to. */
	int err = has_cbc || !job->request.preview
			  ? version_check_links(job->version, config, &job->why)
			  : 0;
	if (err)
		job_end(job, err);
	else
		take_codes(job);
}

static void on_claims(void *arg, const struct broadcast_name *found, int err)
{
	struct job *job = arg;
	if (err) {
		job_end(job, broadcast_refuse_absent(err, &job->why));
		return;
	}
	for (size_t i = 0; i < job->version->message_count; i++) {
		if (!found[i].known || (job->base && found[i].id == job->base->item.id))
			continue;
		if (found[i].use == NAME_CLOSED && job->waits < CLAIM_WAITS_MAX &&
		    job_try_again(job))
			return;
		job->version->blocked_by = found[i].id;
	}
	check_links(job);
}

static void find_claims(struct job *job)
{
	struct buf names = { 0 };
	for (size_t i = 0; i < job->version->message_count; i++)
		claim_name(&names, job->version->messages[i].message_id);
	store_broadcast_find(job->task.broadcasts->store, NULL, buf_bytes(&names), on_claims, job);
	buf_free(&names);
}

static int make_version(struct job *job)
{
	const struct broadcast *base = job->base;
	int err = base ? actor_check_broadcast(&job->actor, base, &job->why) : 0;
	if (!err && base)
		err = broadcast_check_version(base, job->request.if_version, &job->why);
	if (!err)
		err = draft_complete(&job->version, &job->draft,
				     base ? broadcast_latest(base) : NULL, job->config,
				     job_now_ms(job), &job->why);
	if (err)
		return err;
	memcpy(job->version->author, job->actor.name, sizeof(job->version->author));
	for (size_t i = 1; i < job->target_count; i++)
		job->version->supersedes[job->version->supersedes_count++] = job->targets[i];
	return actor_check(&job->actor, job->version, &job->why);
}

void job_revise(struct job *job)
{
	if (job->base && !broadcast_is_open(job->base)) {
		broadcast_free(&job->base->item);
		job->base = NULL;
	}
	int err = make_version(job);
	if (err) {
		job_end(job, err);
	} else if (job->base && !job->version->supersedes_count &&
		   version_same(job->version, broadcast_latest(job->base))) {
		/* A new update number would sound the alarm again. */
		version_free(job->version);
		job->version = NULL;
		store(job);
	} else if (needs_claims(job->version, job->config)) {
		find_claims(job);
	} else {
		check_links(job);
	}
}
