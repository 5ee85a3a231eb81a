/*
 * The byte stream under conn.h, HTTP, SIP and MSRP: buffers, flow control, time limits and the way
 * of closing. conn.h describes the behaviour. Callbacks come only from the loop, and the stream may
 * be freed inside any of them. All of a process's streams belong to one thread.
 */
#pragma once

#include "base/buf.h"
#include "gw/net/transport.h"

struct event_base;
struct stream;

struct stream_ops {
	/* Returns how much of the front it used, and is called again with the rest. 0 waits. */
	size_t (*input)(void *user, struct bytes data);
	void (*eof)(void *user);
	void (*deadline)(void *user);
	void (*idle)(void *user, unsigned count); /* needed with stream_set_idle() */

	/* Optional: shown all output once, before it is written. */
	void (*output)(void *user, struct bytes data);

	/* The socket is closed; the owner frees the stream. */
	void (*closed)(void *user, const char *reason);
};

struct stream_limits {
	int partial_ms; /* for input that `input` does not use */
	int stall_ms;	/* for output of which the peer takes nothing */
	int close_ms;	/* for the last output */
};

struct stream *stream_new(struct event_base *base, struct transport transport,
			  const struct stream_ops *ops, struct stream_limits limits, void *user);
void stream_free(struct stream *stream);

/* Append to it; it is written at the end of this turn of the loop. */
struct buf *stream_output(struct stream *stream);

void stream_pause(struct stream *stream);
void stream_resume(struct stream *stream);

/* Nothing is delivered or written for that long. */
void stream_freeze(struct stream *stream, int delay_ms);

/* Its fd is -1 once the stream has closed. */
const struct transport *stream_transport(const struct stream *stream);

/* Whether the peer has closed its side, even if that has not been read yet. */
bool stream_peer_has_left(const struct stream *stream);

/* 0 clears either. */
void stream_set_idle(struct stream *stream, int period_ms);
void stream_set_deadline(struct stream *stream, int timeout_ms);

void stream_set_partial_limit(struct stream *stream, int partial_ms);

/* The reason is copied. */
void stream_close(struct stream *stream, const char *reason);
bool stream_is_closing(const struct stream *stream);

/* The peer may still be sending: when closing, wait a little for it to finish. */
void stream_linger(struct stream *stream);
