/* The serial line: raw mode, lines in, commands out. */
#include "gw/link/modem/port.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include "base/format.h"
#include "gw/net/timer.h"

#define SETTLE_MS 200
#define ABORT 0x1B
#define SEND 0x1A

const char *port_value(const char *line, const char *name)
{
	size_t len = strlen(name);
	if (strncmp(line, name, len) != 0 || line[len] != ':')
		return NULL;
	return line + len + 1 + strspn(line + len + 1, " ");
}

static void fail(struct port *port, const char *cause)
{
	struct why why;
	why_set(&why, 0, "the device is gone: %s", cause);
	port->ops->lost(port->user, why.text, false);
}

static void on_writable(evutil_socket_t fd, short what, void *user)
{
	struct port *port = user;
	struct buf *output = &port->output;
	ssize_t len = write(fd, output->ptr, output->len);
	if (len < 0 && errno != EAGAIN && errno != EINTR) {
		fail(port, strerror(errno));
		return;
	}
	if (len > 0) {
		output->len -= (size_t)len;
		memmove(output->ptr, output->ptr + len, output->len);
	}
	if (output->len)
		event_add(port->writable, NULL);
}

static void send_bytes(struct port *port, struct bytes data)
{
	buf_add(&port->output, data);
	event_add(port->writable, NULL);
}

static void finish(struct port *port, unsigned result)
{
	port_done_fn *done = port->done;
	port->done = NULL;
	port->payload.len = 0;
	port->asked[0] = '\0';
	event_del(port->timer);
	done(port->user, result);
}

static unsigned code_of(const char *value, unsigned offset)
{
	unsigned long code = strtoul(value, NULL, 10);
	return code && code < PORT_CME ? (unsigned)code + offset : PORT_ERROR;
}

static bool is_final(const char *line, unsigned *result)
{
	const char *value;
	if ((value = port_value(line, "+CMS ERROR")))
		*result = code_of(value, 0);
	else if ((value = port_value(line, "+CME ERROR")))
		*result = code_of(value, PORT_CME);
	else if (!strcmp(line, "OK"))
		*result = PORT_OK;
	else if (!strcmp(line, "ERROR") || !strcmp(line, "COMMAND NOT SUPPORT"))
		*result = PORT_ERROR;
	else
		return false;
	return true;
}

/* Unsolicited lines can come between any two others, even between a line and its PDU. */
static void on_line(struct port *port, const char *line)
{
	char *waiting = *port->unasked ? port->unasked : port->asked;
	unsigned result;
	if (is_final(line, &result)) {
		if (port->done && *port->name)
			finish(port, result);
	} else if (port_value(line, "+CMT") || port_value(line, "+CDS")) {
		snprintf(port->unasked, sizeof(port->unasked), "%s", line);
	} else if (port_value(line, "+CMGR") || port_value(line, "+CMGL")) {
		snprintf(port->asked, sizeof(port->asked), "%s", line);
	} else if (*waiting && !line[strspn(line, "0123456789ABCDEFabcdef")]) {
		port->ops->line(port->user, waiting, line);
		waiting[0] = '\0';
	} else {
		port->ops->line(port->user, line, NULL);
	}
}

static void on_byte(struct port *port, char c)
{
	if (c == '\r' || c == '\n') {
		while (port->line_len && port->line[port->line_len - 1] == ' ')
			port->line_len--;
		port->line[port->line_len] = '\0';
		port->line_len = 0;
		if (*port->line)
			on_line(port, port->line);
	} else if (c == '>' && !port->line_len && port->payload.len) {
		send_bytes(port, buf_bytes(&port->payload));
		port->payload.len = 0;
		port->payload_sent = true;
	} else if (isprint((unsigned char)c) && (c != ' ' || port->line_len) &&
		   port->line_len < sizeof(port->line) - 1) {
		port->line[port->line_len++] = c;
	}
}

static void on_readable(evutil_socket_t fd, short what, void *user)
{
	struct port *port = user;
	char input[1024];
	ssize_t len = read(fd, input, sizeof(input));
	if (len == 0 || (len < 0 && errno != EAGAIN && errno != EINTR))
		fail(port, len ? strerror(errno) : "it hung up");
	for (ssize_t i = 0; i < len && port->readable; i++)
		on_byte(port, input[i]);
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct port *port = user;
	if (!*port->name) {
		finish(port, PORT_OK);
		return;
	}
	struct why why;
	why_set(&why, 0, "%s was not answered", port->name);
	port->ops->lost(port->user, why.text, true);
}

static int make_raw(int fd, int baud)
{
	struct termios mode;
	if (tcgetattr(fd, &mode))
		return -1;
	cfmakeraw(&mode);
	mode.c_cflag |= CLOCAL | CREAD;
	/* glibc takes a plain number of bits a second here. */
	return cfsetspeed(&mode, (speed_t)baud) || tcsetattr(fd, TCSANOW, &mode) ? -1 : 0;
}

static int open_device(const char *device, int baud, struct why *why)
{
	int fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return why_set(why, -errno, "cannot open %s: %s", device, strerror(errno));
	int err = 0;
	if (flock(fd, LOCK_EX | LOCK_NB))
		err = why_set(why, -EBUSY, "%s is in use by another link or program", device);
	else if (make_raw(fd, baud))
		err = why_set(why, -ENOTTY, "%s is not a serial device: %s", device,
			      strerror(errno));
	if (err)
		close(fd);
	return err ? err : fd;
}

int port_open(struct port *port, struct event_base *base, const char *device, int baud,
	      const struct port_ops *ops, void *user, port_done_fn *ready, struct why *why)
{
	int fd = open_device(device, baud, why);
	if (fd < 0)
		return fd;
	*port = (struct port){ .done = ready, .ops = ops, .user = user, .fd = fd };
	port->readable = xevent_new(base, fd, EV_READ | EV_PERSIST, on_readable, port);
	port->writable = xevent_new(base, fd, EV_WRITE, on_writable, port);
	port->timer = timer_new(base, on_timer, port);
	event_add(port->readable, NULL);
	/* It may be waiting for a PDU. While `name` is empty, no answer counts. */
	send_bytes(port, bytes_of((uint8_t[]){ ABORT, '\r' }, 2));
	timer_start(port->timer, SETTLE_MS);
	return 0;
}

void port_close(struct port *port)
{
	if (!port->readable)
		return;
	event_free(port->readable);
	event_free(port->writable);
	event_free(port->timer);
	tcflush(port->fd, TCOFLUSH); /* or close() would wait for a stalled device */
	close(port->fd);
	buf_free(&port->output);
	buf_free(&port->payload);
	*port = (struct port){ 0 };
}

void port_command(struct port *port, port_done_fn *done, int timeout_ms, const char *format, ...)
{
	char command[64];
	FORMAT_INTO(command, format);
	bytes_to_string(port->name, sizeof(port->name), bytes_of(command, strcspn(command, "=")));
	port->done = done;
	port->payload_sent = false;
	send_bytes(port, bytes_of_string(command));
	send_bytes(port, bytes_of_string("\r"));
	timer_start(port->timer, timeout_ms);
}

void port_set_payload(struct port *port, struct bytes pdu)
{
	for (size_t i = 0; i < pdu.len; i++)
		buf_printf(&port->payload, "%02X", pdu.ptr[i]);
	buf_add_u8(&port->payload, SEND);
}
