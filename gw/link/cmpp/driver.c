/* The CMPP link: SUBMIT and DELIVER as an SP, or FWD as a peer. bind->version is the one in use. */
#include "gw/link/cmpp/driver.h"

#include "base/clock.h"
#include "base/decimal.h"
#include "gw/core/flow.h"
#include "gw/fixed/forward.h"
#include "gw/link/cmpp/reports.h"

enum {
	OLD_CONNECT_RESP_SIZE = 30,
};

/* The second tag of an answer that is owed; the first is the request's Msg_Id. */
union owed {
	struct {
		uint32_t sequence;
		uint8_t command_id, pk_total, pk_number, spare; /* no padding, so all is set */
	};
	uint64_t tag;
};

static uint64_t tag_of(const struct cmpp_pdu *request)
{
	union owed owed = { { .sequence = request->sequence_id,
			      .command_id = (uint8_t)request->command_id } };
	return owed.tag;
}

int cmpp_link_send(struct bind *bind, const struct cmpp_pdu *pdu)
{
	struct writer w = conn_writer(bind->conn, CMPP_MAX_SINGLE_SIZE);
	cmpp_encode(&w, bind->version, pdu);
	return conn_commit(bind->conn, &w);
}

static void send_bare(struct bind *bind, uint32_t command_id, uint32_t sequence)
{
	cmpp_link_send(bind,
		       &(struct cmpp_pdu){ .command_id = command_id, .sequence_id = sequence });
}

static void login(struct bind *bind, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	struct civil now = civil_local(clock_wall_ms());
	uint8_t digest[LOGIN_DIGEST_SIZE];
	bind->version = conf->cmpp_version == LINK_CMPP_2 ? CMPP_V2 : CMPP_V3;
	struct cmpp_connect connect = { bytes_of_string(conf->system_id),
					bytes_of(digest, sizeof(digest)), bind->version,
					login_timestamp(&now) };
	login_digest(digest, &cmpp_login_form, connect.source_addr, false, conf->password,
		     connect.timestamp);
	cmpp_link_send(bind, &(struct cmpp_pdu){ CMPP_CONNECT, sequence, .connect = connect });
}

static void on_connect_resp(struct bind *bind, uint32_t status, size_t size)
{
	if (status != CMPP_STATUS_OK) {
		bind_refused(bind, decimal_status(status, cmpp_status_name(status)).text,
			     status == CMPP_STATUS_BAD_SOURCE ||
				     status == CMPP_STATUS_BAD_AUTHENTICATOR);
		return;
	}
	if (size == OLD_CONNECT_RESP_SIZE) /* a 2.0 gateway that did not mind our Version */
		bind->version = CMPP_V2;
	bind_up(bind);
}

static uint32_t send_part(struct bind *bind, const struct message *message,
			  const struct sms_part *part, unsigned index, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	struct cmpp_draft draft;
	if (conf->forward) {
		forward_draft_part(&draft, conf, conf->peer_code, message, part);
		/* A report names no part, so each needs an id of its own. */
		draft.pdu.fwd.body.msg_id =
			index ? core_take_ids(bind_trunk(bind)->core, 1) : message->item.id;
	} else {
		draft.pdu.command_id = CMPP_SUBMIT;
		draft.pdu.submit = cmpp_draft_body(&draft, conf, message, part);
	}
	draft.pdu.sequence_id = sequence;
	return cmpp_link_send(bind, &draft.pdu) ? CMPP_MALFORMED : CMPP_OK;
}

static void on_answer(struct bind *bind, uint32_t sequence, uint32_t result, uint64_t msg_id)
{
	char id[DECIMAL_SIZE];
	bind_answered(bind, sequence, result, bytes_of_string(decimal_format(id, msg_id)));
}

static void on_response(struct bind *bind, const struct cmpp_pdu *pdu, size_t size)
{
	uint32_t request_id = pdu->command_id & ~CMPP_RESP, sequence = pdu->sequence_id;
	if (bind->state == BIND_BINDING) {
		if (request_id == CMPP_CONNECT)
			on_connect_resp(bind, pdu->connect_resp.status, size);
	} else if (request_id == CMPP_SUBMIT) {
		on_answer(bind, sequence, pdu->resp.result, pdu->resp.msg_id);
	} else if (request_id == CMPP_FWD) {
		if (!peer_reports_answered(bind, sequence, pdu->fwd_resp.result))
			on_answer(bind, sequence, pdu->fwd_resp.result, pdu->fwd_resp.msg_id);
	} else if (request_id == CMPP_TERMINATE) {
		bind_goodbye_answered(bind);
	}
}

static void answer(struct bind *bind, const uint64_t tag[2], int err)
{
	union owed owed = { .tag = tag[1] };
	struct cmpp_pdu pdu = { .command_id = owed.command_id | CMPP_RESP,
				.sequence_id = owed.sequence };
	enum cmpp_result result = cmpp_result_of_error(err);
	if (owed.command_id == CMPP_FWD)
		pdu.fwd_resp =
			(struct cmpp_fwd_resp){ tag[0], owed.pk_total, owed.pk_number, result };
	else
		pdu.resp = (struct cmpp_resp){ tag[0], result };
	cmpp_link_send(bind, &pdu);
}

static int take_deliver(struct bind *bind, const struct cmpp_deliver *deliver,
			struct completion done)
{
	if (deliver->registered_delivery)
		return cmpp_take_report(bind_trunk(bind), deliver->msg_content, done);
	struct fixed_inbound inbound = {
		.protocol = PROTOCOL_CMPP,
		.from = deliver->src_terminal_id,
		.to = deliver->dest_id,
		.pid = deliver->tp_pid,
		.format = deliver->msg_fmt,
		.udhi = deliver->tp_udhi & 1,
		.user_data = deliver->msg_content,
	};
	return fixed_take_inbound(bind_trunk(bind), &inbound, done);
}

static void on_deliver(struct bind *bind, const struct cmpp_pdu *pdu)
{
	struct completion done;
	if (!bind_owe(bind, &done, pdu->deliver.msg_id, tag_of(pdu)))
		return;
	int err = take_deliver(bind, &pdu->deliver, done);
	if (err)
		complete(&done, err);
}

static void on_fwd(struct bind *bind, const struct cmpp_pdu *pdu)
{
	const struct cmpp_submit *body = &pdu->fwd.body;
	union owed owed = { { pdu->sequence_id, CMPP_FWD, (uint8_t)body->pk_total,
			      (uint8_t)body->pk_number, 0 } };
	struct completion done;
	if (!bind_owe(bind, &done, body->msg_id, owed.tag))
		return;
	struct forward_peer peer = { NULL, bind_trunk(bind), bind->version };
	if (pdu->fwd.msg_fwd_type == CMPP_FWD_MT)
		peer.account = peer_account(bind);
	/* Holding it back would stall our own messages' answers, which share the connection. */
	if (peer.account && flow_wait_ms(peer.account)) {
		complete(&done, -EAGAIN);
		return;
	}
	if (peer.account && bind->state == BIND_UP) /* the account may be newer than the bind */
		peer_reports_start(bind);
	forward_take(&peer, &pdu->fwd, done);
}

/* Only the requests that carry a message have a response that can refuse. */
static void refuse(struct bind *bind, const struct cmpp_pdu *pdu, enum cmpp_result result,
		   const char *cause)
{
	uint32_t id = pdu->command_id;
	log_warn("link %s: bad %s: %s", bind_conf(bind)->name, cmpp_command_name(id), cause);
	if (id == CMPP_DELIVER || id == CMPP_FWD || id == CMPP_SUBMIT)
		answer(bind, (uint64_t[]){ 0, tag_of(pdu) }, (int)result);
}

static void on_pdu(struct bind *bind, struct bytes frame)
{
	struct cmpp_pdu pdu;
	struct why why;
	int err = cmpp_decode(&pdu, bind->version, frame, &why);
	if (err)
		refuse(bind, &pdu, cmpp_result_of_decoding(err), why.text);
	else if (pdu.command_id & CMPP_RESP)
		on_response(bind, &pdu, frame.len);
	else if (pdu.command_id == CMPP_ACTIVE_TEST)
		send_bare(bind, CMPP_ACTIVE_TEST | CMPP_RESP, pdu.sequence_id);
	else if (!bind_is_open(bind))
		bind_drop(bind, "the peer sent a request before it answered the login");
	else if (pdu.command_id == CMPP_DELIVER)
		on_deliver(bind, &pdu);
	else if (pdu.command_id == CMPP_FWD && bind_conf(bind)->forward)
		on_fwd(bind, &pdu);
	else if (pdu.command_id == CMPP_TERMINATE)
		bind_leave(bind, 0, tag_of(&pdu));
	else
		refuse(bind, &pdu, CMPP_BAD_COMMAND, "it does not belong on this link");
}

static void on_changed(struct bind *bind)
{
	if (bind->state == BIND_UP)
		peer_reports_start(bind);
	else
		peer_reports_stop(bind);
}

static struct status_text status_text(uint32_t result)
{
	return decimal_status(result, cmpp_result_name(result));
}

static int start(struct link **out, const struct link *seed, struct why *why)
{
	static const struct uplink_protocol protocol = {
		.protocol = PROTOCOL_CMPP,
		.min_len = CMPP_HEADER_SIZE,
		.max_len = CMPP_MAX_PDU_SIZE,
		.probe_id = CMPP_ACTIVE_TEST,
		.goodbye_id = CMPP_TERMINATE,
		.login = login,
		.pdu = on_pdu,
		.send_bare = send_bare,
		.answer = answer,
		.send_part = send_part,
		.status_text = status_text,
		.changed = on_changed,
	};
	return uplink_start(out, seed, &protocol, why);
}

const struct link_driver cmpp_link_driver = { .start = start, UPLINK_DRIVER };
