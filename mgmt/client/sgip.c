/* An SP's side of SGIP 1.2: the connection that it dials, and those that the gateway dials. */
#include "protocols/sgip/sgip.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "gw/net/listener.h"
#include "mgmt/client/session.h"

/* A connection from the gateway. */
struct caller {
	LIST_ENTRY(caller) link;
	struct client_session *session;
	struct conn *conn;
};

struct state {
	uint32_t node;
	uint32_t first_counter; /* the sequence number is the message's id, so runs must differ */
	struct listener *listener;
	LIST_HEAD(, caller) callers;
};

static int send_pdu(struct conn *conn, const struct sgip_pdu *pdu)
{
	struct writer w = conn_writer(conn, CLIENT_PDU_SIZE);
	sgip_encode(&w, pdu);
	return conn_commit(conn, &w);
}

static struct sgip_pdu request(const struct client_session *session, uint32_t command_id,
			       uint32_t sequence)
{
	const struct state *state = session->state;
	return (struct sgip_pdu){
		.command_id = command_id,
		.sequence = { state->node, client_session_timestamp(),
			      state->first_counter + sequence },
	};
}

static int login(struct client_session *session, uint32_t sequence)
{
	const struct client_options *options = &session->client.options;
	struct sgip_pdu pdu = request(session, SGIP_BIND, sequence);
	pdu.bind = (struct sgip_bind){ SGIP_LOGIN_SP, bytes_of_string(options->account),
				       bytes_of_string(options->secret) };
	return send_pdu(session->conn, &pdu);
}

static int submit(struct client_session *session, uint32_t sequence,
		  const struct client_message *message)
{
	uint8_t storage[SMS_MAX_SEPTETS];
	struct bytes to = bytes_of_string(message->to);
	struct sgip_pdu pdu = request(session, SGIP_SUBMIT, sequence);
	pdu.submit = (struct sgip_submit){
		.sp_number = bytes_of_string(message->from),
		.charge_number = bytes_of_string("000000000000000000000"), /* the SP pays */
		.user_number = { .count = 1, .items = &to },
		.service_type = bytes_of_string(message->service_id),
		.fee_type = 1,
		.fee_value = bytes_of_string("0"),
		.given_value = bytes_of_string("0"),
		.morelateto_mt_flag = 2,
		.report_flag = message->report ? SGIP_REPORT_ALWAYS : SGIP_REPORT_NEVER,
		.tp_udhi = message->content->udh.len > 0,
		.message_coding = sms_format(message->content),
		.message_content = client_session_user_data(storage, message->content),
	};
	return send_pdu(session->conn, &pdu);
}

static void logout(struct client_session *session, uint32_t sequence)
{
	struct sgip_pdu pdu = request(session, SGIP_UNBIND, sequence);
	send_pdu(session->conn, &pdu);
}

static const char *format_id(char out[CLIENT_ID_SIZE], const struct sgip_sequence *sequence)
{
	snprintf(out, CLIENT_ID_SIZE, "%u-%010u-%u", sequence->node, sequence->time,
		 sequence->counter);
	return out;
}

static void on_pdu(struct client_session *session, struct bytes frame)
{
	const struct state *state = session->state;
	struct sgip_pdu pdu;
	struct why why;
	char id[CLIENT_ID_SIZE];
	if (sgip_decode(&pdu, frame, &why))
		conn_close(session->conn, "the gateway sent a bad PDU: %s", why.text);
	else if (pdu.command_id == (SGIP_BIND | SGIP_RESP))
		client_session_logged_in(session, pdu.result, sgip_result_name(pdu.result));
	else if (pdu.command_id == (SGIP_SUBMIT | SGIP_RESP))
		client_session_answered(session, pdu.sequence.counter - state->first_counter,
					format_id(id, &pdu.sequence), pdu.result,
					sgip_result_name(pdu.result), pdu.result == SGIP_BUSY);
	else if ((pdu.command_id & ~SGIP_RESP) == SGIP_UNBIND)
		conn_close(session->conn, "the session was ended");
}

static bool take_report(struct client_session *session, const struct sgip_report *report)
{
	char id[CLIENT_ID_SIZE], failure[96];
	const char *stat = report->state == SGIP_DELIVERED ? "DELIVRD" : "ENROUTE";
	if (report->state >= SGIP_FAILED) {
		snprintf(failure, sizeof(failure), "%s (%u)", sgip_result_name(report->error_code),
			 report->error_code);
		stat = failure;
	}
	return client_session_report(session, format_id(id, &report->submit), report->user_number,
				     bytes_of_string(stat));
}

/* The return credentials are the gateway's to choose and are not known here, so any Bind passes. */
static void on_caller_pdu(void *user, struct bytes frame)
{
	struct caller *caller = user;
	struct sgip_pdu pdu;
	if (sgip_decode(&pdu, frame, NULL) || pdu.command_id & SGIP_RESP) {
		conn_close(caller->conn, "not a request");
		return;
	}
	bool taken = pdu.command_id == SGIP_BIND;
	if (pdu.command_id == SGIP_REPORT)
		taken = take_report(caller->session, &pdu.report);
	if (pdu.command_id == SGIP_DELIVER)
		taken = client_session_inbound(caller->session, pdu.deliver.user_number,
					       pdu.deliver.message_coding, pdu.deliver.tp_udhi & 1,
					       pdu.deliver.message_content);
	struct sgip_pdu answer = { .command_id = pdu.command_id | SGIP_RESP,
				   .sequence = pdu.sequence };
	answer.result = taken ? SGIP_OK : SGIP_BUSY;
	send_pdu(caller->conn, &answer);
}

static void on_caller_closed(void *user, const char *reason)
{
	struct caller *caller = user;
	LIST_REMOVE(caller, link);
	free(caller);
}

static void on_accepted(void *user, int fd, const struct address *peer)
{
	static const struct conn_ops ops = { .min_len = SGIP_HEADER_SIZE,
					     .max_len = SGIP_MAX_PDU_SIZE,
					     .pdu = on_caller_pdu,
					     .closed = on_caller_closed };
	struct client_session *session = user;
	struct state *state = session->state;
	struct caller *caller = xcalloc(1, sizeof(*caller));
	caller->session = session;
	caller->conn = conn_new(session->client.base, fd, &ops, caller);
	LIST_INSERT_HEAD(&state->callers, caller, link);
}

static int start(struct client_session *session, struct why *why)
{
	const struct client_options *options = &session->client.options;
	struct state *state = session->state = xcalloc(1, sizeof(*state));
	/* 3, an area code of zeros, and five digits of company code. */
	state->node = 3000000000U + (uint32_t)(strtoul(options->account, NULL, 10) % 100000);
	state->first_counter = client_nonce();
	if (!options->listen)
		return 0;
	return listener_new(&state->listener, session->client.base, options->listen, on_accepted,
			    session, why);
}

static void release(struct client_session *session)
{
	struct state *state = session->state;
	if (!state)
		return;
	for (struct caller *caller = LIST_FIRST(&state->callers), *next; caller; caller = next) {
		next = LIST_NEXT(caller, link);
		conn_free(caller->conn);
		free(caller);
	}
	listener_free(state->listener);
	free(state);
}

static const struct client_session_dialect dialect = {
	.min_len = SGIP_HEADER_SIZE,
	.max_len = SGIP_MAX_PDU_SIZE,
	.login = login,
	.submit = submit,
	.logout = logout,
	.pdu = on_pdu,
	.start = start,
	.release = release,
};

const struct client_protocol sgip_client = {
	.name = "sgip",
	.default_address = "127.0.0.1:8801",
	.profile = &client_session_profile,
	.calls_back = true,
	.transport = &client_session_transport,
	.dialect = &dialect,
};
