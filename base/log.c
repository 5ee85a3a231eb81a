/* The log: formatting, rate limits, and the thread that writes it. */
#include "base/log.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/civil.h"
#include "base/clock.h"
#include "base/escape.h"
#include "base/thread.h"

enum {
	TEXT_MAX = 1024,
	QUEUE_MAX = 1 << 20,
	LIMIT_SLOTS = 1024,
	LIMIT_BURST = 200,
	LIMIT_MS_PER_LINE = 100,
};

/* A token bucket, kept as the time at which it will be full again. */
struct limit {
	const char *format;
	int64_t full_at_ms;
	unsigned long held_back;
};

const char *const log_level_names[] = { "error", "warn", "info", "debug", NULL };

const char *const log_format_names[] = { "text", "json", NULL };

static enum log_level threshold = LOG_LEVEL_INFO;

static struct {
	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct buf queued;
	struct buf writing; /* the thread's, while busy */
	struct limit limits[LIMIT_SLOTS];
	unsigned long dropped;
	enum log_format format;
	bool started;
	bool busy;
} queue = { .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER };

void log_set_level(enum log_level level)
{
	threshold = level;
}

void log_set_format(enum log_format format)
{
	pthread_mutex_lock(&queue.lock);
	queue.format = format;
	pthread_mutex_unlock(&queue.lock);
}

static void write_all(struct bytes data)
{
	while (data.len) {
		ssize_t n = write(STDERR_FILENO, data.ptr, data.len);
		if (n >= 0)
			data = bytes_of(data.ptr + n, data.len - (size_t)n);
		else if (errno == EAGAIN)
			poll(&(struct pollfd){ .fd = STDERR_FILENO, .events = POLLOUT }, 1, -1);
		else if (errno != EINTR)
			return;
	}
}

static void *write_forever(void *unused)
{
	pthread_mutex_lock(&queue.lock);
	for (;;) {
		while (!queue.queued.len)
			pthread_cond_wait(&queue.changed, &queue.lock);
		struct buf spare = queue.writing;
		queue.writing = queue.queued;
		queue.queued = spare;
		queue.busy = true;
		pthread_mutex_unlock(&queue.lock);

		write_all(buf_bytes(&queue.writing));

		pthread_mutex_lock(&queue.lock);
		queue.writing.len = 0;
		queue.busy = false;
		pthread_cond_broadcast(&queue.changed);
	}
	return NULL;
}

static void queue_line(enum log_level level, const char *text, unsigned long held_back)
{
	struct buf *out = &queue.queued;
	char time[CIVIL_TEXT_SIZE];
	civil_format_local(time, clock_wall_ms());
	if (queue.format == LOG_FORMAT_JSON) {
		buf_printf(out, "{\"time\":\"%s\",\"level\":\"%s\",\"message\":", time,
			   log_level_names[level]);
		escape_json(out, bytes_of_string(text));
		if (held_back)
			buf_printf(out, ",\"held_back\":%lu", held_back);
		buf_add_u8(out, '}');
	} else {
		buf_printf(out, "%s %s ", time, log_level_names[level]);
		escape_line(out, bytes_of_string(text));
		if (held_back)
			buf_printf(out, " (and %lu more like this)", held_back);
	}
	buf_add_u8(out, '\n');
}

static void report_dropped(void)
{
	if (!queue.dropped)
		return;
	char text[64];
	snprintf(text, sizeof(text), "%lu lines of the log were dropped", queue.dropped);
	queue_line(LOG_LEVEL_WARN, text, 0);
	queue.dropped = 0;
}

static void flush_at_exit(void)
{
	pthread_mutex_lock(&queue.lock);
	for (size_t i = 0; i < LIMIT_SLOTS; i++)
		queue.dropped += queue.limits[i].held_back;
	report_dropped();
	pthread_cond_broadcast(&queue.changed);
	pthread_mutex_unlock(&queue.lock);
	log_flush();
}

static bool start_thread(void)
{
	pthread_t thread;
	if (thread_start(&thread, write_forever, NULL))
		return false;
	pthread_detach(thread);
	atexit(flush_at_exit);
	return true;
}

static struct limit *limit_of(const char *format)
{
	size_t slot = (uintptr_t)format % LIMIT_SLOTS;
	for (size_t i = 0; i < LIMIT_SLOTS; i++, slot = (slot + 1) % LIMIT_SLOTS) {
		if (!queue.limits[slot].format)
			queue.limits[slot].format = format;
		if (queue.limits[slot].format == format)
			break;
	}
	return &queue.limits[slot];
}

static bool limit_take(struct limit *limit)
{
	int64_t now_ms = clock_steady_ms();
	if (limit->full_at_ms - now_ms >= (int64_t)LIMIT_BURST * LIMIT_MS_PER_LINE)
		return false;
	limit->full_at_ms = MAX(limit->full_at_ms, now_ms) + LIMIT_MS_PER_LINE;
	return true;
}

static void add_line(enum log_level level, const char *text, struct limit *limit)
{
	report_dropped();
	queue_line(level, text, limit->held_back);
	limit->held_back = 0;

	if (!queue.started)
		queue.started = start_thread();
	pthread_cond_broadcast(&queue.changed);
}

void log_at(enum log_level level, const char *format, ...)
{
	if (level > threshold)
		return;
	int saved_errno = errno;
	pthread_mutex_lock(&queue.lock);
	struct limit *limit = limit_of(format);
	if (level != LOG_LEVEL_DEBUG && !limit_take(limit)) {
		limit->held_back++;
	} else if (queue.queued.len >= QUEUE_MAX) {
		queue.dropped++;
	} else {
		char text[TEXT_MAX + sizeof("...")];
		va_list args;
		va_start(args, format);
		int len = vsnprintf(text, TEXT_MAX, format, args);
		va_end(args);
		if (len >= TEXT_MAX)
			memcpy(text + TEXT_MAX - 1, "...", sizeof("..."));
		add_line(level, text, limit);
	}
	pthread_mutex_unlock(&queue.lock);
	errno = saved_errno;
}

void log_flush(void)
{
	struct timespec deadline;
	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec++;
	pthread_mutex_lock(&queue.lock);
	int err = 0;
	while (!err && (queue.queued.len || queue.busy))
		err = pthread_cond_timedwait(&queue.changed, &queue.lock, &deadline);
	pthread_mutex_unlock(&queue.lock);
}
