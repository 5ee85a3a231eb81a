/* Connecting, the window and time-outs of a client's session. */
#include "mgmt/client/session.h"

#include <errno.h>
#include <stdio.h>

#include "base/clock.h"
#include "gw/net/dial.h"
#include "protocols/layout/login.h"

const struct sms_profile client_session_profile = { .alphabet = SMS_ALPHABET_ASCII,
						    .max_octets = 159 };

static struct client_session *session_of(struct client *client)
{
	return CONTAINER_OF(client, struct client_session, client);
}

static void on_pdu(void *user, struct bytes frame)
{
	struct client_session *session = user;
	session->dialect->pdu(session, frame);
}

static void on_closed(void *user, const char *reason)
{
	struct client_session *session = user;
	session->conn = NULL;
	client_closed(&session->client, reason);
}

static void on_expired(void *user, const struct window_entry *entry)
{
	struct client_session *session = user;
	session->client.ready = false;
	if (session->conn)
		conn_close(session->conn, "no answer to a submit in %d s",
			   session->client.options.timeout_ms / 1000);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct client_session *session = user;
	session->dial = NULL;
	if (!transport) {
		client_closed(&session->client, error);
		return;
	}
	session->conn = conn_adopt(session->client.base, *transport, &session->conn_ops, session);
	conn_set_deadline(session->conn, session->client.options.timeout_ms,
			  "no answer to the login");
	if (session->dialect->login(session, window_sequence(session->window)))
		conn_close(session->conn, "the account name or secret is too long for %s",
			   session->client.protocol->name);
}

static int start(struct client *client, struct why *why)
{
	struct client_session *session = session_of(client);
	const struct client_options *options = &client->options;
	session->dialect = client->protocol->dialect;
	session->conn_ops = (struct conn_ops){ .min_len = session->dialect->min_len,
					       .max_len = session->dialect->max_len,
					       .pdu = on_pdu,
					       .closed = on_closed };
	struct endpoint endpoint;
	int err = endpoint_parse(&endpoint, options->address, why);
	if (!err && session->dialect->start)
		err = session->dialect->start(session, why);
	if (err)
		return err;
	session->window =
		window_new(client->base, options->window, options->timeout_ms, on_expired, session);
	session->dial = dial_transport(client->base, options->address, options->tls,
				       options->timeout_ms, on_dialled, session);
	return 0;
}

static int submit(struct client *client, const struct client_message *message, uint32_t tag,
		  struct why *why)
{
	struct client_session *session = session_of(client);
	uint32_t sequence = window_add(session->window, NULL, tag);
	if (!session->dialect->submit(session, sequence, message))
		return 0;
	struct window_entry unsent;
	window_take(session->window, sequence, &unsent);
	return why_set(why, -EINVAL, "the sender, recipient or service id is too long for %s",
		       client->protocol->name);
}

static void finish(struct client *client)
{
	struct client_session *session = session_of(client);
	if (!session->conn)
		return;
	session->dialect->logout(session, window_sequence(session->window));
	conn_set_deadline(session->conn, 1000, "no answer to the logout");
}

static void release(struct client *client)
{
	struct client_session *session = session_of(client);
	if (session->dialect->release)
		session->dialect->release(session);
	dial_cancel(session->dial);
	conn_free(session->conn);
	window_free(session->window);
}

const struct client_transport client_session_transport = {
	sizeof(struct client_session), start, submit, finish, release,
};

void client_session_logged_in(struct client_session *session, uint32_t status,
			      const char *status_name)
{
	if (status) {
		conn_close(session->conn, "the login was refused: %s (%u)", status_name, status);
		return;
	}
	conn_set_deadline(session->conn, 0, NULL);
	session->client.may_have_sent = true;
	client_become_ready(&session->client);
}

void client_session_answered(struct client_session *session, uint32_t sequence, const char *id,
			     uint32_t status, const char *status_name, bool temporary)
{
	struct window_entry entry;
	if (!window_take(session->window, sequence, &entry))
		return;
	struct client_answer answer = { .verdict = CLIENT_ACCEPTED, .ids = &id, .id_count = 1 };
	char reason[128];
	if (status) {
		snprintf(reason, sizeof(reason), "%s (%u)", status_name, status);
		answer =
			(struct client_answer){ .verdict = temporary ? CLIENT_BUSY : CLIENT_REFUSED,
						.reason = reason };
	}
	client_answer(&session->client, entry.tag, &answer);
}

bool client_session_report(struct client_session *session, const char *id, struct bytes to,
			   struct bytes stat)
{
	if (bytes_equal(stat, bytes_of_string("ENROUTE")) ||
	    bytes_equal(stat, bytes_of_string("ACCEPTD")))
		return true;
	const struct client_options *options = &session->client.options;
	struct client_report report = { id, to, stat,
					bytes_equal(stat, bytes_of_string("DELIVRD")) };
	return options->events->report(options->user, &report);
}

bool client_session_inbound(struct client_session *session, struct bytes from, uint32_t format,
			    bool udhi, struct bytes user_data)
{
	struct sms_content content = { 0 };
	if (sms_set_format(&content, (uint8_t)format, NULL) ||
	    sms_set_user_data(&content, udhi, user_data, NULL))
		content = (struct sms_content){ .coding = SMS_BINARY, .data = user_data };
	const struct client_options *options = &session->client.options;
	return options->events->inbound(options->user, from, &content);
}

struct bytes client_session_user_data(uint8_t storage[SMS_MAX_SEPTETS],
				      const struct sms_content *content)
{
	struct writer w = writer_of(storage, SMS_MAX_SEPTETS);
	sms_write_user_data(&w, content);
	return writer_bytes(&w);
}

uint32_t client_session_timestamp(void)
{
	struct civil now = civil_local(clock_wall_ms());
	return login_timestamp(&now);
}
