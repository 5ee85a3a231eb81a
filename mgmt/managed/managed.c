/*
 * One job at a time goes through the same steps: read the objects if Redis has others than we do,
 * build a configuration on a thread, check it, store the change if there is one, and switch.
 */
#include "mgmt/managed/managed.h"

#include <errno.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/offload.h"
#include "gw/net/timer.h"
#include "gw/store/audit.h"

enum {
	POLL_MS = 1000,
	RETRY_MS = 100,
	CONFLICTS_MAX = 20,
};

enum job_kind {
	JOB_OPEN,   /* at start, before stored messages are resumed */
	JOB_FOLLOW, /* what another node has changed */
	JOB_RELOAD,
	JOB_CHANGE,
};

struct job {
	TAILQ_ENTRY(job) entry;
	enum job_kind kind;
	const struct change *change;
	change_fn *done;
	void *arg;
	unsigned conflicts;

	bool catching_up; /* this round only takes over what Redis has; the job's own work follows
			   */
	struct object_set set;
	struct config *next;
	struct buf errors;
	struct stored_object write;
	struct buf key;
};

struct managed {
	struct gateway *gateway;
	const char *path;
	struct object_set set;	   /* in force */
	uint64_t refused_revision; /* from another node; it is not tried again until a reload */
	struct why failure;
	TAILQ_HEAD(, job) jobs;
	struct job *job; /* under way, and no longer in the list */
	struct offload *offload;
	struct event *timer;
};

static struct job *add_job(struct managed *managed, enum job_kind kind)
{
	struct job *job = xcalloc(1, sizeof(*job));
	job->kind = kind;
	TAILQ_INSERT_TAIL(&managed->jobs, job, entry);
	if (!managed->job)
		timer_start(managed->timer, 0);
	return job;
}

static void clear_round(struct job *job)
{
	object_set_free(&job->set);
	config_free(job->next);
	job->next = NULL;
	job->errors.len = 0;
	job->catching_up = false;
}

static void job_free(struct job *job)
{
	clear_round(job);
	buf_free(&job->errors);
	buf_free(&job->key);
	free(job);
}

static void end_job(struct managed *managed)
{
	job_free(managed->job);
	managed->job = NULL;
	timer_start(managed->timer, TAILQ_EMPTY(&managed->jobs) ? POLL_MS : 0);
}

static void start_over(struct managed *managed, int delay_ms)
{
	clear_round(managed->job);
	TAILQ_INSERT_HEAD(&managed->jobs, managed->job, entry);
	managed->job = NULL;
	timer_start(managed->timer, delay_ms);
}

static void fail(struct managed *managed, int err, const char *field, const char *why)
{
	struct job *job = managed->job;
	if (job->kind == JOB_CHANGE) {
		job->done(job->arg, &(struct change_result){ err, why, .field = field });
	} else if (job->kind == JOB_OPEN) {
		gateway_fail(managed->gateway, why);
	} else if (!managed->gateway->core->draining) {
		why_set(&managed->failure, 0, "%s", why);
		log_error("%s failed, and nothing has changed: %s",
			  job->kind == JOB_RELOAD ? "the reload" : "a change from another node",
			  why);
	}
	end_job(managed);
}

static void log_faults(const struct config *config)
{
	for (const struct source_object *object = config_sources(config); object;
	     object = object->next)
		if (object->fault)
			log_warn("%s \"%s\", made through the API, is not in force: %s",
				 sections[object->section]->name, object->name, object->fault);
}

static void note_reload(const struct managed *managed)
{
	struct store *store = managed->gateway->core->store;
	if (store_state(store) != STORE_AWAY)
		store_audit_add(store,
				&(struct audit_entry){
					.time_ms = clock_wall_ms(),
					.actor = "gateway",
					.action = "configuration.loaded",
					.object = managed->gateway->config->node.gateway_code,
					.detail = "on SIGHUP" });
	log_info("reloaded %s", managed->path);
}

static void succeed(struct managed *managed, bool created)
{
	struct job *job = managed->job;
	if (job->kind == JOB_CHANGE)
		job->done(job->arg, &(struct change_result){ .why = "", .created = created });
	else if (job->kind == JOB_OPEN)
		gateway_open(managed->gateway);
	else if (job->kind == JOB_RELOAD)
		note_reload(managed);
	end_job(managed);
}

static void switch_over(struct managed *managed)
{
	struct job *job = managed->job;
	struct why why;
	bool created = json_object_size(job->set.objects) > json_object_size(managed->set.objects);
	int err = gateway_reload(managed->gateway, job->next, &why);
	if (err) {
		fail(managed, err == -EAGAIN ? err : -EBUSY, NULL, why.text);
		return;
	}
	struct object_set old = managed->set;
	managed->set = job->set;
	job->set = old;
	if (job->kind != JOB_CHANGE)
		log_faults(job->next);
	if (job->kind == JOB_RELOAD || managed->refused_revision)
		managed->failure.text[0] = '\0';
	managed->refused_revision = 0;
	if (job->catching_up && job->kind == JOB_CHANGE)
		start_over(managed, 0);
	else
		succeed(managed, created);
}

static void on_written(const struct completion *done, int err)
{
	struct managed *managed = done->owner;
	if (!err)
		switch_over(managed);
	else if (err != -ESTALE)
		fail(managed, -EAGAIN, NULL,
		     "the store is away, and may or may not have the change");
	else if (++managed->job->conflicts < CONFLICTS_MAX)
		start_over(managed, 0);
	else
		fail(managed, -EAGAIN, NULL, "other nodes keep changing objects; try again");
}

static bool was_faulty(const struct config *config, const struct source_object *object)
{
	for (const struct source_object *old = config_sources(config); old; old = old->next)
		if (old->fault && old->revision == object->revision)
			return true;
	return false;
}

/* The changed object if it is faulty, or else any that this job would put out of force. */
static const struct source_object *find_victim(const struct config *current, const struct job *job)
{
	const struct source_object *victim = NULL;
	for (const struct source_object *object = config_sources(job->next); object;
	     object = object->next) {
		if (!object->fault || was_faulty(current, object))
			continue;
		if (job->kind == JOB_CHANGE && object->revision == job->set.revision)
			return object;
		/* The file may take over an object by its name. */
		if (!victim && config_source(job->next, object->section, object->name) == object)
			victim = object;
	}
	return victim;
}

/* Fails the job unless its configuration can be put in force. */
static bool is_acceptable(struct managed *managed)
{
	const struct job *job = managed->job;
	const struct source_object *victim =
		job->catching_up ? NULL : find_victim(managed->gateway->config, job);
	struct why why;
	if (victim && job->kind == JOB_CHANGE && victim->revision == job->set.revision) {
		fail(managed, -EINVAL, victim->fault_setting, victim->fault);
		return false;
	}
	int err = victim ? why_set(&why, -EBUSY, "%s \"%s\" would become invalid: %s",
				   sections[victim->section]->name, victim->name, victim->fault)
			 : gateway_check(managed->gateway, job->next, &why);
	if (err && job->catching_up)
		managed->refused_revision = job->set.revision;
	if (err)
		fail(managed, err == -EAGAIN ? err : -EBUSY, NULL, why.text);
	return !err;
}

static void fail_with_errors(struct managed *managed)
{
	struct job *job = managed->job;
	buf_string(&job->errors);
	char *rest = (char *)job->errors.ptr;
	const char *first = strsep(&rest, "\n");
	while (rest && *rest && job->kind == JOB_RELOAD)
		log_error("%s", strsep(&rest, "\n"));
	if (job->catching_up)
		managed->refused_revision = job->set.revision;
	fail(managed, -EBUSY, NULL, first);
}

static void on_built(void *arg)
{
	struct managed *managed = arg;
	struct job *job = managed->job;
	managed->offload = NULL;
	if (!job->next)
		fail_with_errors(managed);
	else if (!is_acceptable(managed))
		return;
	else if (job->kind == JOB_CHANGE && !job->catching_up)
		store_objects_write(managed->gateway->core->store, &job->write,
				    (struct completion){ on_written, .owner = managed });
	else
		switch_over(managed);
}

/* On the thread. Only jobs replace gateway->config, so it stays as it is meanwhile. */
static void build(void *arg)
{
	struct managed *managed = arg;
	struct job *job = managed->job;
	struct config *file = NULL;
	if (job->kind == JOB_RELOAD && config_load(&file, managed->path, &job->errors))
		return;
	for (size_t i = 0; file && i < file->warnings.count; i++)
		log_warn("%s", file->warnings.items[i]);
	object_set_merge(&job->next, file ? file : managed->gateway->config, &job->set,
			 &job->errors);
	config_free(file);
}

static void start_build(struct managed *managed)
{
	managed->offload = offload_start(managed->gateway->base, build, on_built, managed);
}

/* Redis has what we have. */
static void do_own_work(struct managed *managed)
{
	struct job *job = managed->job;
	struct why why;
	if (job->kind == JOB_RELOAD) {
		job->set = (struct object_set){ managed->set.revision,
						json_incref(managed->set.objects) };
	} else if (job->kind == JOB_CHANGE) {
		int err = object_set_change(&job->set, &job->write, &job->key, &managed->set,
					    managed->gateway->config, job->change, &why);
		if (err) {
			fail(managed, err, NULL, why.text);
			return;
		}
	} else {
		succeed(managed, false);
		return;
	}
	start_build(managed);
}

static void on_store_away(struct managed *managed)
{
	if (managed->job->kind == JOB_OPEN)
		start_over(managed, RETRY_MS);
	else if (managed->job->kind == JOB_CHANGE)
		fail(managed, -EAGAIN, NULL, "the store is away");
	else
		do_own_work(managed);
}

static void on_objects(void *arg, uint64_t revision, const struct stored_object *objects,
		       size_t count, int err)
{
	struct managed *managed = arg;
	struct job *job = managed->job;
	if (!err)
		err = object_set_fill(&job->set, revision, objects, count);
	job->catching_up = !err && job->kind != JOB_RELOAD;
	if (!err) {
		start_build(managed);
	} else if (err == -EIO) {
		on_store_away(managed);
	} else {
		managed->refused_revision = revision;
		fail(managed, -EBUSY, NULL,
		     err == -EBADMSG
			     ? "an object in the store is damaged"
			     : "a newer release wrote an object in the store: upgrade this one");
	}
}

static void on_revision(void *arg, uint64_t revision, int err)
{
	struct managed *managed = arg;
	bool refused = managed->job->kind == JOB_FOLLOW && revision &&
		       revision == managed->refused_revision;
	if (err)
		on_store_away(managed);
	else if (revision == managed->set.revision || refused)
		do_own_work(managed);
	else
		store_objects_read(managed->gateway->core->store, on_objects, managed);
}

static void on_timer(int fd, short what, void *arg)
{
	struct managed *managed = arg;
	struct gateway *gateway = managed->gateway;
	if (managed->job || gateway->core->draining)
		return;
	if (TAILQ_EMPTY(&managed->jobs))
		add_job(managed, JOB_FOLLOW);
	struct job *job = TAILQ_FIRST(&managed->jobs);
	if (!gateway->ready && job->kind != JOB_OPEN) {
		timer_start(managed->timer, RETRY_MS);
		return;
	}
	TAILQ_REMOVE(&managed->jobs, job, entry);
	managed->job = job;
	store_objects_revision(gateway->core->store, on_revision, managed);
}

/* It goes before a SIGHUP that came while Redis was starting. */
static void before_open(void *arg)
{
	struct managed *managed = arg;
	struct job *job = add_job(managed, JOB_OPEN);
	TAILQ_REMOVE(&managed->jobs, job, entry);
	TAILQ_INSERT_HEAD(&managed->jobs, job, entry);
}

struct managed *managed_new(struct gateway *gateway, const char *path)
{
	struct managed *managed = xmalloc(sizeof(*managed));
	*managed = (struct managed){ gateway, path,
				     .timer = timer_new(gateway->base, on_timer, managed) };
	TAILQ_INIT(&managed->jobs);
	gateway->managed = managed;
	gateway->before_open = before_open;
	gateway->before_open_arg = managed;
	return managed;
}

void managed_free(struct managed *managed)
{
	if (!managed)
		return;
	offload_cancel(managed->offload);
	if (managed->job)
		TAILQ_INSERT_HEAD(&managed->jobs, managed->job, entry);
	for (struct job *job = TAILQ_FIRST(&managed->jobs), *next; job; job = next) {
		next = TAILQ_NEXT(job, entry);
		if (job->kind == JOB_CHANGE)
			job->done(job->arg, &(struct change_result){
						    -EAGAIN, .why = "the gateway is stopping" });
		job_free(job);
	}
	managed->gateway->managed = NULL;
	object_set_free(&managed->set);
	event_free(managed->timer);
	free(managed);
}

void managed_reload(struct managed *managed)
{
	struct job *job;
	TAILQ_FOREACH(job, &managed->jobs, entry)
		if (job->kind == JOB_RELOAD)
			return;
	add_job(managed, JOB_RELOAD);
}

const char *managed_failure(const struct managed *managed)
{
	return managed->failure.text;
}

void managed_change(struct gateway *gateway, const struct change *change, change_fn *done,
		    void *arg)
{
	struct job *job = add_job(gateway->managed, JOB_CHANGE);
	job->change = change;
	job->done = done;
	job->arg = arg;
}
