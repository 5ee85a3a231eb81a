/* SIP on TCP and TLS, whoever dialled. */
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/capture.h"
#include "gw/link/sip/wire_private.h"
#include "gw/net/door.h"
#include "gw/net/stream.h"

enum {
	PARTIAL_MS = 30000,
	STALL_MS = 60000,
	CLOSE_MS = 2000,
	STRANGER_MS = 10000, /* for which an address that is not trusted may stay, to get its 403 */
};

struct sip_connection {
	struct sip_wire *wire;
	struct stream *stream;
	struct sip_source source;
	struct tap_flow flow;
	LIST_ENTRY(sip_connection) entry;
};

static void tap(struct sip_connection *connection, bool sent, struct bytes message)
{
	if (tap_get())
		tap_get()(&connection->flow, sent, message);
}

void sip_connection_send(struct sip_connection *connection, struct bytes message)
{
	tap(connection, true, message);
	buf_add(stream_output(connection->stream), message);
}

void sip_connection_close(struct sip_connection *connection, const char *reason)
{
	stream_close(connection->stream, reason);
}

/* Two line ends are a ping, which one answers (RFC 5626, 3.5.1). */
static size_t skip_line_ends(struct sip_connection *connection, struct bytes data)
{
	if (data.len < 4 || memcmp(data.ptr, "\r\n\r\n", 4) != 0)
		return *data.ptr == '\r' || *data.ptr == '\n';
	buf_add_string(stream_output(connection->stream), "\r\n");
	return 4;
}

static size_t on_input(void *user, struct bytes data)
{
	struct sip_connection *connection = user;
	struct sip_wire *wire = connection->wire;
	size_t skipped = skip_line_ends(connection, data);
	ssize_t len = skipped ? 0 : sip_frame(data);
	if (!len)
		return skipped;
	if (len > 0)
		data.len = (size_t)len;
	tap(connection, false, data);
	wire->ops->input(wire->sip, data, &connection->source, len < 0 ? (int)len : 0);
	if (len < 0) {
		stream_linger(connection->stream);
		sip_connection_close(connection, "a message is too large or has no Content-Length");
	}
	return data.len;
}

static void on_eof(void *user)
{
	sip_connection_close(user, "closed by the peer");
}

static void on_deadline(void *user)
{
	sip_connection_close(user, "its address is not trusted");
}

static void on_closed(void *user, const char *reason)
{
	struct sip_connection *connection = user;
	struct sip_wire *wire = connection->wire;
	if (wire->dialled == connection) {
		wire->dialled = NULL;
		sip_wire_fail(wire, reason);
	}
	sip_connection_free(connection);
}

static const struct stream_ops framing = {
	.input = on_input,
	.eof = on_eof,
	.deadline = on_deadline,
	.closed = on_closed,
};

struct sip_connection *sip_connection_new(struct sip_wire *wire, struct transport transport)
{
	const struct link *link = &wire->sip->link;
	struct sip_connection *connection = xmalloc(sizeof(*connection));
	*connection = (struct sip_connection){
		.wire = wire,
		.source = { transport.peer, ++wire->last_id },
		.flow = { PEER_LINK, CAPTURE_SIP, (char *)link->trunk->name, transport.pass,
			  .theirs = transport.peer },
	};
	address_of_socket(&connection->flow.ours, transport.fd);
	struct stream_limits limits = { PARTIAL_MS, STALL_MS, CLOSE_MS };
	connection->stream =
		stream_new(link->gateway->base, transport, &framing, limits, connection);
	if (sip_wire_trusts(wire, &transport.peer))
		pass_note_login(transport.pass, bytes_of_string(link->trunk->name),
				LOGIN_OUTCOME_OK);
	else if (transport.pass)
		stream_set_deadline(connection->stream, STRANGER_MS);
	LIST_INSERT_HEAD(&wire->connections, connection, entry);
	wire->connection_count++;
	return connection;
}

void sip_connection_free(struct sip_connection *connection)
{
	LIST_REMOVE(connection, entry);
	connection->wire->connection_count--;
	stream_free(connection->stream);
	free(connection);
}

struct sip_connection *sip_connection_find(const struct sip_wire *wire, uint64_t id)
{
	struct sip_connection *connection;
	LIST_FOREACH(connection, &wire->connections, entry)
		if (connection->source.connection == id)
			break;
	return connection;
}
