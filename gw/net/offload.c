/* A thread for each job, which wakes the loop through an eventfd. */
#include "gw/net/offload.h"

#include <stdbool.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/thread.h"
#include "gw/net/timer.h"

struct offload {
	void (*work)(void *arg);
	void (*done)(void *arg);
	void *arg;
	int fd;
	struct event *ended;
	pthread_t thread;
	bool threaded;
};

static void *run(void *arg)
{
	struct offload *job = arg;
	job->work(job->arg);
	eventfd_write(job->fd, 1);
	return NULL;
}

static void on_ended(int fd, short what, void *arg)
{
	struct offload job = *(struct offload *)arg;
	offload_cancel(arg);
	job.done(job.arg);
}

struct offload *offload_start(struct event_base *base, void (*work)(void *arg),
			      void (*done)(void *arg), void *arg)
{
	struct offload *job = xmalloc(sizeof(*job));
	*job = (struct offload){ work, done, arg, .fd = eventfd(0, EFD_CLOEXEC) };
	job->ended = xevent_new(base, job->fd, job->fd < 0 ? 0 : EV_READ, on_ended, job);
	job->threaded = job->fd >= 0 && !thread_start(&job->thread, run, job);
	if (job->threaded) {
		event_add(job->ended, NULL);
	} else {
		/* Out of descriptors or threads, a pause is better than a failure. */
		work(arg);
		event_active(job->ended, EV_READ, 0);
	}
	return job;
}

void offload_cancel(struct offload *job)
{
	if (!job)
		return;
	if (job->threaded)
		pthread_join(job->thread, NULL);
	event_free(job->ended);
	if (job->fd >= 0)
		close(job->fd);
	free(job);
}
