/* Admission: read the request, wait for its turn, and find the broadcasts that it refers to. */
#include <errno.h>
#include <inttypes.h>

#include "base/clock.h"
#include "gw/broadcast/job.h"

enum {
	JOBS_MAX = 128,
	WAIT_MS = 10,
	WAITS_MAX = 600
};

/* How long after its end a repeat of an alert is still known. */
#define NAME_KEEP_MS (INT64_C(7) * 24 * 3600 * 1000)

static void look_up(struct task *task);

static void forget_attempt(struct job *job)
{
	buf_free(&job->unknown_names);
	if (job->base)
		broadcast_free(&job->base->item);
	version_free(job->version);
	job->base = NULL;
	job->version = NULL;
	job->target_count = job->targets_seen = 0;
}

static void job_free(struct task *task)
{
	struct job *job = (struct job *)task;
	if (job->request.preview)
		task->broadcasts->looks--;
	else
		task->broadcasts->job_count--;
	config_free(job->config);
	forget_attempt(job);
	draft_clear(&job->draft);
	task_free(task);
}

int64_t job_now_ms(const struct job *job)
{
	return job->request.at_ms ? job->request.at_ms : clock_wall_ms();
}

void job_show(struct job *job, const struct broadcast *broadcast, enum broadcast_effect effect)
{
	if (!job->shown && job->request.reply.show)
		job->request.reply.show(job->request.reply.arg, broadcast, effect);
	job->shown = true;
}

static void answer(struct job *job)
{
	struct broadcast_reply *reply = &job->request.reply;
	if (reply->done)
		reply->done(reply->arg, job->err, job->why.text);
	reply->done = NULL;
}

static void on_stored(const struct completion *done, int err)
{
	struct job *job = done->owner;
	struct broadcasts *broadcasts = job->task.broadcasts;
	TAILQ_REMOVE(&broadcasts->jobs, job, turn);
	if (!TAILQ_EMPTY(&broadcasts->jobs))
		look_up(&TAILQ_FIRST(&broadcasts->jobs)->task);
	answer(job);
	job_free(&job->task);
}

/* Those behind a job that waits for the store would only be sent late, when nobody expects it. */
static void refuse_waiting(struct job *first)
{
	for (struct job *job = TAILQ_NEXT(first, turn), *next; job; job = next) {
		next = TAILQ_NEXT(job, turn);
		TAILQ_REMOVE(&first->task.broadcasts->jobs, job, turn);
		job->err = broadcast_refuse_absent(-EIO, &job->why);
		answer(job);
		job_free(&job->task);
	}
}

static void on_tried(const struct completion *done, int err)
{
	struct job *job = done->owner;
	if (!err) {
		on_stored(done, 0);
		return;
	}
	if (err != -ENOSPC)
		refuse_waiting(job);
	store_after(job->task.broadcasts->store, BROADCAST_SHARD,
		    (struct completion){ .fn = on_stored, .owner = job });
}

static int64_t name_keep_ms(int64_t end_ms)
{
	return MAX(end_ms - clock_wall_ms(), 0) + NAME_KEEP_MS;
}

/* The next alert may refer to this one alone, and must still find what is on the air. */
static void name_refused_update(struct job *job)
{
	if (!job->base || !job->draft.name.len || job->draft.cancels || job->name_known)
		return;
	store_broadcast_name(job->task.broadcasts->store, names_next(&job->draft.name, NULL),
			     job->base->item.id, NAME_REFUSED,
			     name_keep_ms(broadcast_latest(job->base)->schedule.end_ms));
}

void job_end(struct job *job, int err)
{
	struct broadcasts *broadcasts = job->task.broadcasts;
	job->err = err;
	if (err && err != -EAGAIN && !job->request.preview)
		audit_refusal(broadcasts, &job->actor, job->request.id, job->why.text);
	if (!job->has_turn) {
		answer(job);
		job_free(&job->task);
		return;
	}
	if (err == -EAGAIN)
		answer(job);
	else if (err)
		name_refused_update(job);
	store_broadcast_unlock(broadcasts->store);
	store_then(broadcasts->store, BROADCAST_SHARD,
		   (struct completion){ .fn = on_tried, .owner = job });
}

bool job_try_again(struct job *job)
{
	if (++job->waits > WAITS_MAX)
		return false;
	task_wait(&job->task, WAIT_MS, look_up);
	return true;
}

void job_write_names(struct job *job, uint64_t id, int64_t end_ms)
{
	struct store *store = job->task.broadcasts->store;
	int64_t keep_ms = name_keep_ms(end_ms);
	const struct draft *draft = &job->draft;
	if (draft->identity.len)
		store_broadcast_name(store, names_next(&draft->identity, NULL), id, NAME_OPEN,
				     keep_ms);
	if (draft->name.len && !draft->cancels)
		store_broadcast_name(store, names_next(&draft->name, NULL), id, NAME_OPEN, keep_ms);
	/* Should one of these still come, it is out of date. */
	for (const char *name = NULL; (name = names_next(&job->unknown_names, name));)
		store_broadcast_name(store, name, id, NAME_CLOSED, keep_ms);
}

static void cancel_next(struct job *job);

static void show_cancelled(void *arg, const struct broadcast *broadcast,
			   enum broadcast_effect effect)
{
	job_show(arg, broadcast, effect);
}

static void on_cancelled(void *arg, int err, const char *why)
{
	struct job *job = arg;
	if (err && err != -EALREADY && err != -ENOENT)
		job_end(job, why_set(&job->why, err, "%s", why));
	else
		cancel_next(job);
}

static void cancel_next(struct job *job)
{
	if (job->target_count) {
		broadcast_cancel_as(job->task.broadcasts, job->targets[--job->target_count],
				    &job->actor, "by a CAP alert",
				    (struct broadcast_reply){ show_cancelled, on_cancelled, job });
		return;
	}
	job_write_names(job, job->base ? job->base->item.id : job->overtaken_by, 0);
	job_show(job, job->base, BROADCAST_NO_CHANGE);
	job_end(job, 0);
}

static void cancel_targets(struct job *job)
{
	struct store *store = job->task.broadcasts->store;
	if (!job->base && !job->overtaken) {
		for (const char *name = NULL;
		     !job->request.preview && (name = names_next(&job->unknown_names, name));)
			store_broadcast_name(store, name, 0, NAME_CLOSED, NAME_KEEP_MS);
		const char *first =
			strchr(strchr(names_next(&job->draft.references, NULL), '/') + 1, '/');
		job_end(job,
			why_set(&job->why, -EINVAL,
				"nothing to cancel: no broadcast of %s came from the alert "
				"\"%.100s\"; %s",
				job->actor.name, first + 1,
				job->request.preview ? "it may have expired"
						     : "should it still come, it will be ignored"));
	} else if (job->request.preview) {
		job_show(job, job->base,
			 job->target_count ? BROADCAST_CANCELS : BROADCAST_NO_CHANGE);
		job_end(job, 0);
	} else {
		cancel_next(job);
	}
}

/* job->targets now holds only open broadcasts, and job->base is the first of them, if any. */
static void decide(struct job *job)
{
	bool closed = job->base && !broadcast_is_open(job->base);
	if (job->repeat) {
		job_show(job, job->base, BROADCAST_NO_CHANGE);
		job_end(job, 0);
	} else if (job->draft.cancels) {
		cancel_targets(job);
	} else if (job->refusal) {
		job_end(job, job->refusal);
	} else if (job->request.id && !job->base) {
		job_end(job, broadcast_refuse_absent(-ENOENT, &job->why));
	} else if (job->request.id && closed) {
		job_end(job, broadcast_refuse_closed(job->base, &job->why));
	} else if (job->request.cap && closed && job->base->state == BROADCAST_CANCELLED) {
		job_end(job, why_set(&job->why, -EALREADY,
				     "it updates broadcast %" PRIu64
				     ", which was cancelled; only a new Alert can start it again",
				     job->base->item.id));
	} else {
		job_revise(job);
	}
}

static void keep_base(struct job *job, const struct item *item)
{
	struct buf record = { 0 };
	broadcast_encode(item, &record);
	struct reader r = reader_of(buf_bytes(&record));
	if (job->base)
		broadcast_free(&job->base->item);
	job->base =
		broadcast_of(broadcast_decode(job->task.broadcasts, BROADCAST_RECORD_VERSION, &r));
	job->base->item.id = item->id;
	buf_free(&record);
}

static void read_targets(struct job *job);

static void on_target(void *arg, const struct item *item, int err)
{
	struct job *job = arg;
	if (err && err != -ENOENT) {
		job_end(job, broadcast_refuse_absent(err, &job->why));
		return;
	}
	bool open = !err && broadcast_is_open(broadcast_of(item));
	if (!err && (!job->base || (open && !job->targets_seen)))
		keep_base(job, item);
	if (open)
		job->targets_seen++;
	else
		job->targets[job->targets_seen] = job->targets[--job->target_count];
	read_targets(job);
}

static void read_targets(struct job *job)
{
	if (job->targets_seen < job->target_count)
		broadcast_read(job->task.broadcasts, job->targets[job->targets_seen], on_target,
			       job);
	else
		decide(job);
}

static bool add_target(struct job *job, uint64_t id)
{
	for (size_t i = 0; i < job->target_count; i++)
		if (job->targets[i] == id)
			return true;
	if (job->target_count == ARRAY_SIZE(job->targets))
		return false;
	if (id && id != job->overtaken_by)
		job->targets[job->target_count++] = id;
	return true;
}

static int note_references(struct job *job, const struct broadcast_name *found)
{
	for (const char *name = NULL; (name = names_next(&job->draft.references, name)); found++) {
		if (!found->known || found->use == NAME_REFUSED)
			names_add(&job->unknown_names, name);
		if (found->known && !add_target(job, found->id))
			return why_set(&job->why, -EMSGSIZE,
				       "it refers to more than %zu broadcasts",
				       ARRAY_SIZE(job->targets));
	}
	return 0;
}

/* found has the draft's identity and its name, where it has them, and then its references. */
static void on_names(void *arg, const struct broadcast_name *found, int err)
{
	struct job *job = arg;
	struct draft *draft = &job->draft;
	if (err == -EBUSY && job_try_again(job))
		return;
	if (err) {
		job_end(job, broadcast_refuse_absent(err, &job->why));
		return;
	}
	struct broadcast_name identity =
		draft->identity.len ? *found++ : (struct broadcast_name){ 0 };
	struct broadcast_name name = draft->name.len ? *found++ : (struct broadcast_name){ 0 };
	job->repeat = identity.known;
	job->name_known = name.known;
	/* A later alert has taken this one's place; what this one would have replaced ends too. */
	if (!job->repeat && name.use == NAME_CLOSED) {
		job->overtaken = draft->cancels = true;
		job->overtaken_by = name.id;
	}
	add_target(job, job->repeat ? identity.id : job->request.id);
	err = job->repeat ? 0 : note_references(job, found);
	if (err)
		job_end(job, err);
	else
		read_targets(job);
}

static void look_up(struct task *task)
{
	struct job *job = (struct job *)task;
	struct broadcasts *broadcasts = task->broadcasts;
	struct buf names = { 0 };
	forget_attempt(job);
	buf_add(&names, buf_bytes(&job->draft.identity));
	buf_add(&names, buf_bytes(&job->draft.name));
	buf_add(&names, buf_bytes(&job->draft.references));
	store_broadcast_find(broadcasts->store,
			     job->has_turn ? broadcasts->gateway->config->node.gateway_code : NULL,
			     buf_bytes(&names), on_names, job);
	buf_free(&names);
}

/* On a thread: an alert can be megabytes of XML, and its shapes can hold a country's cells. */
static void compose(struct task *task)
{
	struct job *job = (struct job *)task;
	const struct broadcast_request *request = &job->request;
	const struct config *config = job->config;
	if (request->cap)
		job->err = draft_from_cap(&job->draft, request->body, request->charset,
					  request->user->name, config, job_now_ms(job), &job->why);
	else if (!job->message_id)
		job->err = draft_from_json(&job->draft, request->body, config, &job->why);
	if (!job->err)
		job->err = draft_find_cells(&job->draft, &config->broadcast.sites, &job->why);
}

static void on_composed(struct task *task)
{
	struct job *job = (struct job *)task;
	struct broadcasts *broadcasts = task->broadcasts;
	if (job->request.field)
		memcpy(job->request.field, job->draft.field, DRAFT_FIELD_SIZE);
	if (job->request.cap && job->draft.references.len && !job->request.preview) {
		job->refusal = job->err;
		job->err = 0;
	}
	if (!job->err && store_state(broadcasts->store) == STORE_AWAY)
		job->err = broadcast_refuse_absent(-EIO, &job->why);
	if (job->err) {
		job_end(job, job->err);
		return;
	}
	job->has_turn = !job->request.preview;
	if (job->has_turn)
		TAILQ_INSERT_TAIL(&broadcasts->jobs, job, turn);
	if (!job->has_turn || TAILQ_FIRST(&broadcasts->jobs) == job)
		look_up(task);
}

static struct job *job_new(struct broadcasts *broadcasts, const struct actor *actor)
{
	struct job *job = task_new(broadcasts, sizeof(*job), job_free);
	job->config = config_ref(broadcasts->gateway->config);
	job->actor = *actor;
	return job;
}

static void job_start(struct job *job)
{
	struct broadcasts *broadcasts = job->task.broadcasts;
	int err = 0;
	if (job->request.preview)
		err = broadcasts_look(broadcasts, &job->why);
	else if (++broadcasts->job_count > JOBS_MAX)
		err = why_set(&job->why, -EAGAIN, "too many broadcasts are being taken in");
	else if (broadcasts->draining)
		err = why_set(&job->why, -EAGAIN, "the gateway is stopping");
	if (err)
		job_end(job, err);
	else
		task_offload(&job->task, compose, on_composed);
}

void broadcast_submit(struct broadcasts *broadcasts, const struct broadcast_request *request)
{
	struct actor actor = actor_of_user(request->user);
	struct job *job = job_new(broadcasts, &actor);
	job->request = *request;
	draft_init(&job->draft);
	job_start(job);
}

void broadcast_admit(struct broadcasts *broadcasts, struct draft *draft, const struct actor *actor,
		     uint64_t message_id, struct broadcast_reply reply)
{
	struct job *job = job_new(broadcasts, actor);
	job->message_id = message_id;
	job->request.reply = reply;
	job->draft = *draft;
	*draft = (struct draft){ 0 };
	job_start(job);
}
