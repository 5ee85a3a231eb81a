/*
 * A buffered socket on the loop. In the steady state it costs one recv() and at most one send() a
 * turn: the read event stays registered through a pause until data really arrives, and the one
 * timer is moved only when a limit comes earlier than it is set for.
 */
#include "gw/net/stream.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/door.h"
#include "gw/net/multisend.h"
#include "gw/net/timer.h"

enum {
	READ_BYTES = 64 * 1024,
	UNSENT_LIMIT_BYTES = 1024 * 1024, /* above it, no more input is taken */
	LINGER_MS = 1000,
	TRIM_MS = 1000,
	CROSSED_MS = 20,
	TOGETHER_MIN = 4, /* for multisend(), which makes two system calls */
};

enum stream_state {
	STREAM_OPEN,
	STREAM_FLUSHING,  /* input is discarded */
	STREAM_LINGERING, /* our side is shut; input is discarded */
	STREAM_OVER,	  /* the owner is about to be told */
	STREAM_FREED,	  /* by the owner, inside a callback */
};

/* The times at which something is due, on the steady clock; 0 for never. */
enum due {
	DUE_THAW,
	DUE_DEADLINE,
	DUE_CLOSE,
	DUE_PARTIAL,
	DUE_STALL,
	DUE_IDLE,
	DUE_TRIM,
	DUE_COUNT
};

/* A buffer whose front has been dealt with. */
struct fifo {
	struct buf buf;
	size_t done;
};

struct stream {
	struct transport transport;
	enum stream_state state;
	struct fifo in;
	struct fifo out;
	size_t seen_len; /* how much of the unsent output ops->output has been shown */
	size_t kept_len; /* how much of it came before stream_close(); the rest is dropped */

	struct event *readable;
	struct event *writable;
	struct event *turn;
	struct event *timer;
	bool reading; /* whether each of those events is pending */
	bool writing;
	bool turn_due;
	int64_t timer_ms;
	bool listed; /* in `speakers` */
	TAILQ_ENTRY(stream) entry;

	bool paused;
	bool peer_done;
	bool eof_told;
	bool linger;
	bool in_callback;

	int64_t due_ms[DUE_COUNT];
	struct stream_limits limits;
	int idle_period_ms;
	unsigned idle_count;

	char *reason;
	const struct stream_ops *ops;
	void *user;
};

/* The streams without TLS that have new output, and whose turn has yet to come. */
static struct {
	TAILQ_HEAD(, stream) list;
	size_t count;
} speakers = { .list = TAILQ_HEAD_INITIALIZER(speakers.list) };

static struct bytes fifo_rest(const struct fifo *fifo)
{
	return bytes_of(fifo->done ? fifo->buf.ptr + fifo->done : fifo->buf.ptr,
			fifo->buf.len - fifo->done);
}

/* Moves the rest to the front once that is cheaper than what was consumed. */
static void fifo_compact(struct fifo *fifo)
{
	struct bytes rest = fifo_rest(fifo);
	if (!fifo->done || fifo->done < rest.len)
		return;
	memmove(fifo->buf.ptr, rest.ptr, rest.len);
	fifo->buf.len = rest.len;
	fifo->done = 0;
}

static void fifo_trim(struct fifo *fifo)
{
	if (fifo_rest(fifo).len)
		return;
	buf_free(&fifo->buf);
	fifo->done = 0;
}

static void arm(struct stream *stream, int64_t at_ms, int64_t now_ms)
{
	if (stream->timer_ms && stream->timer_ms <= at_ms)
		return;
	stream->timer_ms = at_ms;
	timer_start(stream->timer, at_ms - now_ms);
}

static void set_due(struct stream *stream, enum due due, int delay_ms)
{
	int64_t now_ms = clock_steady_ms();
	stream->due_ms[due] = now_ms + delay_ms;
	arm(stream, now_ms + delay_ms, now_ms);
}

static void set_due_once(struct stream *stream, enum due due, int delay_ms)
{
	if (!stream->due_ms[due])
		set_due(stream, due, delay_ms);
}

static void want_turn(struct stream *stream)
{
	if (stream->turn_due)
		return;
	stream->turn_due = true;
	event_active(stream->turn, 0, 0);
}

static void watch(struct event *event, bool *watched, bool wanted)
{
	if (*watched == wanted)
		return;
	*watched = wanted;
	if (wanted)
		event_add(event, NULL);
	else
		event_del(event);
}

static bool is_held(const struct stream *stream)
{
	return stream->paused || stream->due_ms[DUE_THAW] ||
	       fifo_rest(&stream->out).len > UNSENT_LIMIT_BYTES;
}

static bool takes_input(const struct stream *stream)
{
	return stream->state == STREAM_OPEN && !is_held(stream);
}

static void abandon(struct stream *stream, const char *reason)
{
	if (!stream->reason)
		stream->reason = xstrdup(reason);
	stream->state = STREAM_OVER;
	want_turn(stream);
}

static void on_evicted(void *stream, const char *reason)
{
	abandon(stream, reason);
}

static void fail(struct stream *stream)
{
	char reason[128];
	bool in_tls = errno == EPROTO && stream->transport.tls;
	snprintf(reason, sizeof(reason), "%s%s", in_tls ? "TLS: " : "",
		 in_tls ? tls_last_error() : strerror(errno));
	abandon(stream, reason);
}

/* Offers data to the owner and returns how much it used. */
static size_t deliver(struct stream *stream, struct bytes data)
{
	size_t used = 0;
	while (used < data.len && takes_input(stream)) {
		size_t len = stream->ops->input(stream->user,
						bytes_of(data.ptr + used, data.len - used));
		if (!len)
			break;
		used += len;
		stream->due_ms[DUE_PARTIAL] = 0;
	}
	if (used < data.len && takes_input(stream))
		set_due_once(stream, DUE_PARTIAL, stream->limits.partial_ms);
	return used;
}

static void deliver_buffered(struct stream *stream)
{
	stream->in.done += deliver(stream, fifo_rest(&stream->in));
}

static void restart_idle(struct stream *stream)
{
	stream->idle_count = 0;
	stream->due_ms[DUE_IDLE] = 0;
	if (stream->idle_period_ms)
		set_due(stream, DUE_IDLE, stream->idle_period_ms);
}

/* Whole PDUs are delivered from the stack, so a connection buffers only what is left over. */
static void take_input(struct stream *stream, struct bytes data)
{
	restart_idle(stream);
	bool continues = fifo_rest(&stream->in).len;
	size_t used = continues ? 0 : deliver(stream, data);
	if (used == data.len)
		return;
	fifo_compact(&stream->in);
	buf_add(&stream->in.buf, bytes_of(data.ptr + used, data.len - used));
	set_due_once(stream, DUE_TRIM, TRIM_MS);
	if (continues)
		deliver_buffered(stream);
}

/* This is rare and brief, so it is polled for: see transport_is_crossed(). */
static void rest_if_crossed(struct stream *stream, bool reading)
{
	if (transport_is_crossed(&stream->transport, reading))
		set_due_once(stream, DUE_THAW, CROSSED_MS);
}

static void receive(struct stream *stream)
{
	uint8_t data[READ_BYTES];
	ssize_t len = transport_read(&stream->transport, data, sizeof(data));
	if (len > 0 && stream->state == STREAM_OPEN) {
		take_input(stream, bytes_of(data, (size_t)len));
	} else if (len > 0) {
		stream->linger = true;
	} else if (len == 0) {
		stream->peer_done = true;
		want_turn(stream);
	} else if (errno != EAGAIN && errno != EINTR) {
		fail(stream);
	} else {
		rest_if_crossed(stream, true);
	}
}

static void see_output(struct stream *stream)
{
	struct bytes rest = fifo_rest(&stream->out);
	if (stream->ops->output && rest.len > stream->seen_len)
		stream->ops->output(stream->user, bytes_of(rest.ptr + stream->seen_len,
							   rest.len - stream->seen_len));
	stream->seen_len = rest.len;
}

static void note_written(struct stream *stream, size_t len)
{
	stream->out.done += len;
	fifo_compact(&stream->out);
	stream->seen_len = stream->kept_len = fifo_rest(&stream->out).len;
	stream->due_ms[DUE_STALL] = 0;
	set_due_once(stream, DUE_TRIM, TRIM_MS);
}

static void set_listed(struct stream *stream, bool listed)
{
	if (stream->listed == listed)
		return;
	stream->listed = listed;
	if (listed) {
		TAILQ_INSERT_TAIL(&speakers.list, stream, entry);
		speakers.count++;
	} else {
		TAILQ_REMOVE(&speakers.list, stream, entry);
		speakers.count--;
	}
}

/* Writes ahead of the streams' own turns, which see to whatever is left or has failed. */
static void write_together(void)
{
	struct multisend_write writes[MULTISEND_MAX];
	struct stream *streams[MULTISEND_MAX];
	size_t count = 0;
	while (speakers.count && count < MULTISEND_MAX) {
		struct stream *stream = TAILQ_FIRST(&speakers.list);
		struct bytes rest = fifo_rest(&stream->out);
		set_listed(stream, false);
		if (!rest.len || stream->state != STREAM_OPEN || stream->writing ||
		    stream->due_ms[DUE_THAW])
			continue;
		see_output(stream);
		streams[count] = stream;
		writes[count++] = (struct multisend_write){ stream->transport.fd, .data = rest };
	}
	multisend(writes, count);
	for (size_t i = 0; i < count; i++) {
		ssize_t result = writes[i].result;
		if (result > 0)
			note_written(streams[i], (size_t)result);
		/* A socket tells these only once. */
		if (result == -ECONNRESET || result == -ETIMEDOUT || result == -EHOSTUNREACH)
			abandon(streams[i], strerror((int)-result));
	}
}

static void flush(struct stream *stream)
{
	if (stream->state == STREAM_FLUSHING)
		stream->out.buf.len = stream->out.done + stream->kept_len;
	see_output(stream);
	struct bytes rest = fifo_rest(&stream->out);
	if (!rest.len)
		return;
	ssize_t len = transport_write(&stream->transport, rest);
	if (len < 0 && errno != EAGAIN && errno != EINTR) {
		fail(stream);
		return;
	}
	if (len > 0)
		note_written(stream, (size_t)len);
	watch(stream->writable, &stream->writing, len < (ssize_t)rest.len);
	if (!stream->writing)
		return;
	set_due_once(stream, DUE_STALL, stream->limits.stall_ms);
	rest_if_crossed(stream, false);
}

/* Closing a socket that has unread input resets it, and the peer may lose our last words. */
static void finish_flushing(struct stream *stream)
{
	int unread = 0;
	ioctl(stream->transport.fd, FIONREAD, &unread);
	if (stream->peer_done || !(stream->linger || unread || fifo_rest(&stream->in).len)) {
		stream->state = STREAM_OVER;
		return;
	}
	transport_shutdown(&stream->transport);
	stream->state = STREAM_LINGERING;
	set_due(stream, DUE_CLOSE, LINGER_MS);
}

static void release_socket(struct stream *stream)
{
	if (stream->transport.fd < 0)
		return;
	event_free(stream->readable);
	event_free(stream->writable);
	transport_close(&stream->transport);
}

static void destroy(struct stream *stream)
{
	set_listed(stream, false);
	release_socket(stream);
	event_free(stream->turn);
	event_free(stream->timer);
	buf_free(&stream->in.buf);
	buf_free(&stream->out.buf);
	free(stream->reason);
	free(stream);
}

/* Ends every event handler, since the owner may have freed the stream inside it. */
static void leave(struct stream *stream)
{
	stream->in_callback = false;
	if (stream->state == STREAM_FREED)
		destroy(stream);
}

static void on_readable(int fd, short what, void *arg)
{
	struct stream *stream = arg;
	stream->in_callback = true;
	deliver_buffered(stream);
	if (stream->peer_done || (stream->state == STREAM_OPEN && is_held(stream)))
		watch(stream->readable, &stream->reading, false);
	else if (stream->state < STREAM_OVER)
		receive(stream);
	leave(stream);
}

static void advance_open(struct stream *stream)
{
	deliver_buffered(stream);
	if (stream->peer_done && !stream->eof_told && takes_input(stream)) {
		stream->eof_told = true;
		stream->due_ms[DUE_PARTIAL] = 0;
		stream_set_idle(stream, 0);
		stream->ops->eof(stream->user);
	}
}

/* The end of a turn of the loop, or room in the socket. */
static void on_turn(int fd, short what, void *arg)
{
	struct stream *stream = arg;
	stream->in_callback = true;
	advance_open(stream);
	stream->turn_due = false;

	bool was_held = is_held(stream);
	if (stream->listed && speakers.count >= TOGETHER_MIN)
		write_together();
	set_listed(stream, false);
	bool frozen = stream->due_ms[DUE_THAW];
	if (frozen && stream->state <= STREAM_FLUSHING)
		watch(stream->writable, &stream->writing, false);
	else if (stream->state <= STREAM_FLUSHING && (!stream->writing || what & EV_WRITE))
		flush(stream);
	if (was_held && takes_input(stream))
		want_turn(stream);

	if (stream->state == STREAM_FLUSHING && !stream->writing && !frozen)
		finish_flushing(stream);
	if (stream->state == STREAM_LINGERING && stream->peer_done)
		stream->state = STREAM_OVER;
	if (stream->state == STREAM_OVER) {
		release_socket(stream);
		stream->ops->closed(stream->user, stream->reason);
	} else if (stream->state != STREAM_FREED && (stream->state != STREAM_OPEN || !was_held)) {
		watch(stream->readable, &stream->reading, !stream->peer_done);
	}
	leave(stream);
}

static void expire(struct stream *stream, enum due due)
{
	switch (due) {
	case DUE_THAW:
		want_turn(stream);
		break;
	case DUE_DEADLINE:
		if (stream->state == STREAM_OPEN)
			stream->ops->deadline(stream->user);
		break;
	case DUE_PARTIAL:
		if (takes_input(stream))
			stream_close(stream, "a PDU was left half sent");
		break;
	case DUE_CLOSE:
	case DUE_STALL:
		abandon(stream, "the peer does not read");
		break;
	case DUE_IDLE:
		set_due(stream, DUE_IDLE, stream->idle_period_ms);
		if (takes_input(stream))
			stream->ops->idle(stream->user, ++stream->idle_count);
		break;
	default:
		fifo_trim(&stream->in);
		if (stream->state == STREAM_OPEN)
			fifo_trim(&stream->out);
	}
}

static void on_timer(int fd, short what, void *arg)
{
	struct stream *stream = arg;
	stream->in_callback = true;
	stream->timer_ms = 0;
	int64_t now_ms = clock_steady_ms();
	for (enum due due = 0; due < DUE_COUNT && stream->state < STREAM_OVER; due++) {
		if (stream->due_ms[due] > now_ms) {
			arm(stream, stream->due_ms[due], now_ms);
		} else if (stream->due_ms[due]) {
			stream->due_ms[due] = 0;
			expire(stream, due);
		}
	}
	leave(stream);
}

struct stream *stream_new(struct event_base *base, struct transport transport,
			  const struct stream_ops *ops, struct stream_limits limits, void *user)
{
	int fd = transport.fd;
	struct stream *stream = xmalloc(sizeof(*stream));
	*stream = (struct stream){
		.transport = transport,
		.readable = xevent_new(base, fd, EV_READ | EV_PERSIST, on_readable, stream),
		.writable = xevent_new(base, fd, EV_WRITE | EV_PERSIST, on_turn, stream),
		.turn = timer_new(base, on_turn, stream),
		.timer = timer_new(base, on_timer, stream),
		.limits = limits,
		.ops = ops,
		.user = user,
	};
	pass_set_holder(transport.pass, on_evicted, stream);
	watch(stream->readable, &stream->reading, true);
	return stream;
}

void stream_free(struct stream *stream)
{
	if (!stream)
		return;
	if (stream->state <= STREAM_FLUSHING && !stream->due_ms[DUE_THAW])
		flush(stream);
	pass_set_holder(stream->transport.pass, NULL, NULL);
	stream->state = STREAM_FREED;
	if (!stream->in_callback)
		destroy(stream);
}

struct buf *stream_output(struct stream *stream)
{
	want_turn(stream);
	set_listed(stream, !stream->transport.tls);
	return &stream->out.buf;
}

void stream_pause(struct stream *stream)
{
	stream->paused = true;
	stream->due_ms[DUE_PARTIAL] = 0;
}

void stream_resume(struct stream *stream)
{
	if (!stream->paused)
		return;
	stream->paused = false;
	restart_idle(stream);
	want_turn(stream);
}

void stream_freeze(struct stream *stream, int delay_ms)
{
	set_due(stream, DUE_THAW, delay_ms);
}

const struct transport *stream_transport(const struct stream *stream)
{
	return &stream->transport;
}

bool stream_peer_has_left(const struct stream *stream)
{
	struct pollfd socket = { .fd = stream->transport.fd, .events = POLLRDHUP };
	return stream->peer_done || poll(&socket, 1, 0) > 0;
}

void stream_set_idle(struct stream *stream, int period_ms)
{
	stream->idle_period_ms = period_ms;
	restart_idle(stream);
}

void stream_set_deadline(struct stream *stream, int timeout_ms)
{
	stream->due_ms[DUE_DEADLINE] = 0;
	if (timeout_ms)
		set_due(stream, DUE_DEADLINE, timeout_ms);
}

void stream_set_partial_limit(struct stream *stream, int partial_ms)
{
	stream->limits.partial_ms = partial_ms;
}

void stream_close(struct stream *stream, const char *reason)
{
	if (stream->state != STREAM_OPEN)
		return;
	stream->state = STREAM_FLUSHING;
	stream->reason = xstrdup(reason);
	stream->kept_len = fifo_rest(&stream->out).len;
	set_due(stream, DUE_CLOSE, stream->limits.close_ms);
	want_turn(stream);
}

bool stream_is_closing(const struct stream *stream)
{
	return stream->state != STREAM_OPEN;
}

void stream_linger(struct stream *stream)
{
	stream->linger = true;
}
