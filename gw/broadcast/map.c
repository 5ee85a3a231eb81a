/* An area and the cells around it, for a drawing. */
#include "gw/broadcast/internal.h"

struct mapping {
	struct task task;
	const struct config *config;
	struct bytes body;
	struct draft draft;
	struct area_sample sample;
	int err;
	struct why why;
	broadcast_map_fn *fn;
	void *arg;
};

static void mapping_free(struct task *task)
{
	struct mapping *mapping = (struct mapping *)task;
	task->broadcasts->looks--;
	config_free(mapping->config);
	draft_clear(&mapping->draft);
	task_free(task);
}

static void survey(struct task *task)
{
	struct mapping *m = (struct mapping *)task;
	const struct sites *sites = &m->config->broadcast.sites;
	m->err = draft_from_json(&m->draft, m->body, m->config, &m->why);
	if (!m->err)
		m->err = draft_find_cells(&m->draft, sites, &m->why);
	if (!m->err)
		area_sample(&m->sample, version_place(m->draft.version), sites);
}

static void on_surveyed(struct task *task)
{
	struct mapping *m = (struct mapping *)task;
	m->fn(m->arg, &m->draft, &m->sample, m->err, m->why.text);
	mapping_free(task);
}

void broadcast_map(struct broadcasts *broadcasts, struct bytes body, broadcast_map_fn *fn,
		   void *arg)
{
	struct mapping *m = task_new(broadcasts, sizeof(*m), mapping_free);
	m->config = config_ref(broadcasts->gateway->config);
	m->body = body;
	m->fn = fn;
	m->arg = arg;
	draft_init(&m->draft);
	m->err = broadcasts_look(broadcasts, &m->why);
	if (m->err)
		on_surveyed(&m->task);
	else
		task_offload(&m->task, survey, on_surveyed);
}
