/* A serial device that takes AT commands, one at a time. Every callback comes from the loop. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

struct event;
struct event_base;

enum {
	PORT_LINE_SIZE = 512,
	PORT_OK = 0,
	PORT_ERROR = 500, /* a bare ERROR counts as +CMS ERROR's "unknown error" */
	PORT_CME = 1000,  /* is added to the code of a +CME ERROR */
};

/* result is PORT_OK, or the error's code. It may give the next command, or close the port. */
typedef void port_done_fn(void *user, unsigned result);

struct port_ops {
	/* Any line that does not end a command. pdu is its line of hex, or NULL. */
	void (*line)(void *user, const char *line, const char *pdu);
	/* The device is gone, or a command was not answered in time. The callee closes the port. */
	void (*lost)(void *user, const char *reason, bool timed_out);
};

struct port {
	port_done_fn *done; /* of the command that is running, or NULL */
	bool payload_sent;  /* that command has been given its PDU */

	/* The rest is private. */
	const struct port_ops *ops;
	void *user;
	int fd;
	struct event *readable, *writable, *timer; /* NULL while closed */
	struct buf output, payload;
	char name[16]; /* of the command, without its arguments */
	char line[PORT_LINE_SIZE];
	size_t line_len;
	char asked[PORT_LINE_SIZE], unasked[PORT_LINE_SIZE]; /* lines that await their PDU */
};

/*
 * Opens the device for this process alone. `ready` runs once whatever an earlier user left half
 * done has been aborted. The struct must be zeroed or closed.
 */
int port_open(struct port *port, struct event_base *base, const char *device, int baud,
	      const struct port_ops *ops, void *user, port_done_fn *ready, struct why *why);

/* No callback follows. It may be repeated. */
void port_close(struct port *port);

void port_command(struct port *port, port_done_fn *done, int timeout_ms, const char *format, ...)
	PRINTF(4, 5);

/* After port_command(): what to send, in hex, when the modem prompts for it. */
void port_set_payload(struct port *port, struct bytes pdu);

/* What follows "NAME:" and its spaces, or NULL if the line starts otherwise. */
const char *port_value(const char *line, const char *name);
