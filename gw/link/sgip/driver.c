/*
 * The SGIP link. We dial to submit, and the carrier dials return_address with reports and inbound
 * messages. A Submit's sequence number is its message's id.
 */
#include "gw/link/sgip/driver.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/secret.h"
#include "gw/fixed/fields.h"
#include "gw/link/uplink/uplink.h"
#include "protocols/layout/login.h"
#include "protocols/sgip/sgip.h"

enum {
	MAX_SENT_SIZE = 512,
	ID_SIZE = 3 * 11,
	CORP_ID_WIDTH = 5,
	FEE_FREE = 1,
	NOT_CAUSED_BY_MO = 2, /* MorelatetoMTFlag */
	PRIORITY_STEP = 3,    /* from our 0-3 to 0-9 */
};

/* Indexes of bind->own. */
enum {
	OWN_NODE,
	OWN_COUNTER_BASE, /* so that two connections do not use one number in one second */
};

static int send_pdu(struct bind *bind, const struct sgip_pdu *pdu)
{
	struct writer w = conn_writer(bind->conn, MAX_SENT_SIZE);
	sgip_encode(&w, pdu);
	return conn_commit(bind->conn, &w);
}

static void start_numbering(struct bind *bind)
{
	bind->own[OWN_NODE] = strtoul(bind_conf(bind)->node_id, NULL, 10);
	bind->own[OWN_COUNTER_BASE] = arc4random() >> 2; /* some peers read it as a signed number */
}

static int send_request(struct bind *bind, struct sgip_pdu *pdu, uint32_t sequence)
{
	struct civil now = civil_local(clock_wall_ms());
	pdu->sequence =
		(struct sgip_sequence){ (uint32_t)bind->own[OWN_NODE], login_timestamp(&now),
					(uint32_t)bind->own[OWN_COUNTER_BASE] + sequence };
	return send_pdu(bind, pdu);
}

/* A request's command and sequence number, as the tags of the answer that it is owed. */
static uint64_t first_tag(const struct sgip_pdu *request)
{
	return (uint64_t)request->command_id << 32 | request->sequence.node;
}

static uint64_t second_tag(const struct sgip_pdu *request)
{
	return (uint64_t)request->sequence.time << 32 | request->sequence.counter;
}

static void respond(struct bind *bind, uint64_t tag0, uint64_t tag1, enum sgip_result result)
{
	struct sgip_pdu pdu = {
		.command_id = (uint32_t)(tag0 >> 32) | SGIP_RESP,
		.sequence = { (uint32_t)tag0, (uint32_t)(tag1 >> 32), (uint32_t)tag1 },
		.result = result,
	};
	send_pdu(bind, &pdu);
}

static void respond_now(struct bind *bind, const struct sgip_pdu *request, enum sgip_result result)
{
	respond(bind, first_tag(request), second_tag(request), result);
}

static struct bytes id_of(char out[ID_SIZE], const struct sgip_sequence *sequence)
{
	snprintf(out, ID_SIZE, "%u-%010u-%u", sequence->node, sequence->time, sequence->counter);
	return bytes_of_string(out);
}

static void login(struct bind *bind, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	struct sgip_pdu pdu = {
		.command_id = SGIP_BIND,
		.bind = { SGIP_LOGIN_SP, bytes_of_string(conf->system_id),
			  bytes_of_string(conf->password) },
	};
	start_numbering(bind);
	send_request(bind, &pdu, sequence);
}

static struct bytes corp_id_of(const struct link_conf *conf)
{
	size_t len = strlen(conf->node_id);
	return bytes_of_string(conf->corp_id ?: conf->node_id + len - MIN(len, CORP_ID_WIDTH));
}

static uint32_t send_part(struct bind *bind, const struct message *message,
			  const struct sms_part *part, unsigned index, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	char handset[MESSAGE_ADDRESS_SIZE + 2], validity[SMPP_TIME_SIZE];
	uint8_t user_data[SMS_MAX_SEPTETS];
	struct bytes to = fixed_handset(handset, message, false);
	struct bytes price = bytes_of_string(conf->fee_code);
	struct sgip_pdu pdu = { .command_id = SGIP_SUBMIT };
	pdu.submit = (struct sgip_submit){
		.sp_number = fixed_sender(message),
		/* Zeros say that the SP pays, and nothing that the recipient does. */
		.charge_number =
			bytes_of_string(fixed_is_free(price) ? "000000000000000000000" : ""),
		.user_number = { .count = 1, .items = &to },
		.corp_id = corp_id_of(conf),
		.service_type = fixed_service_id(conf, message),
		.fee_type = conf->fee_type ? (uint32_t)strtoul(conf->fee_type, NULL, 10) : FEE_FREE,
		.fee_value = price,
		.given_value = bytes_of_string("0"),
		.morelateto_mt_flag = NOT_CAUSED_BY_MO,
		.priority = message->priority * PRIORITY_STEP,
		.expire_time = fixed_validity(validity, conf, message),
		.report_flag = message->receipt ? SGIP_REPORT_ALWAYS : SGIP_REPORT_NEVER,
		.tp_pid = message->pid,
		.tp_udhi = part->content.udh.len > 0,
		.message_coding = sms_format(&part->content),
		.message_content = fixed_user_data(user_data, part),
	};
	return send_request(bind, &pdu, sequence) ? SGIP_BAD_FIELD : SGIP_OK;
}

static struct status_text status_text(uint32_t result)
{
	return decimal_status(result, sgip_result_name(result));
}

static void on_response(struct bind *bind, const struct sgip_pdu *pdu)
{
	uint32_t request_id = pdu->command_id & ~SGIP_RESP;
	char id[ID_SIZE];
	if (request_id == SGIP_BIND && bind->state == BIND_BINDING) {
		if (pdu->result)
			bind_refused(bind, status_text(pdu->result).text,
				     pdu->result == SGIP_BAD_LOGIN);
		else
			bind_up(bind);
	} else if (request_id == SGIP_SUBMIT) {
		bind_answered(bind, pdu->sequence.counter - (uint32_t)bind->own[OWN_COUNTER_BASE],
			      pdu->result, id_of(id, &pdu->sequence));
	} else if (request_id == SGIP_UNBIND) {
		bind_goodbye_answered(bind);
	}
}

/* The Login Type is not looked at: some gateways send an SP's. */
static void on_bind(struct bind *bind, const struct sgip_pdu *pdu)
{
	const struct link_conf *conf = bind_conf(bind);
	bool right = secret_matches(pdu->bind.login_name, conf->return_name) &&
		     secret_matches(pdu->bind.login_password, conf->return_password);
	respond_now(bind, pdu, right ? SGIP_OK : SGIP_BAD_LOGIN);
	if (!right) {
		bind_turn_away(bind, "its Bind did not have return_name and return_password");
		return;
	}
	start_numbering(bind);
	bind_up(bind);
}

static int take_report(struct bind *bind, const struct sgip_report *report, struct completion done)
{
	const char *stat = report->state == SGIP_DELIVERED ? "DELIVRD"
			   : report->state == SGIP_WAITING ? "ENROUTE"
							   : "UNDELIV";
	char id[ID_SIZE];
	struct receipt receipt = fixed_receipt(bytes_of_string(stat), report->error_code);
	receipt.smsc_id = id_of(id, &report->submit);
	return receipt_take(bind_trunk(bind), &receipt, done);
}

static int take_deliver(struct bind *bind, const struct sgip_deliver *deliver,
			struct completion done)
{
	struct fixed_inbound inbound = {
		.protocol = PROTOCOL_SGIP,
		.from = deliver->user_number,
		.to = deliver->sp_number,
		.pid = deliver->tp_pid,
		.format = deliver->message_coding,
		.udhi = deliver->tp_udhi & 1,
		.user_data = deliver->message_content,
	};
	return fixed_take_inbound(bind_trunk(bind), &inbound, done);
}

static void on_request(struct bind *bind, const struct sgip_pdu *pdu)
{
	uint32_t id = pdu->command_id;
	struct completion done;
	if (id == SGIP_UNBIND) {
		bind_leave(bind, first_tag(pdu), second_tag(pdu));
	} else if (id == SGIP_USERRPT) {
		respond_now(bind, pdu, SGIP_OK);
	} else if (id != SGIP_REPORT && id != SGIP_DELIVER) {
		respond_now(bind, pdu, id == SGIP_BIND ? SGIP_SECOND_BIND : SGIP_BAD_COMMAND);
	} else if (bind_owe(bind, &done, first_tag(pdu), second_tag(pdu))) {
		int err = id == SGIP_REPORT ? take_report(bind, &pdu->report, done)
					    : take_deliver(bind, &pdu->deliver, done);
		if (err)
			complete(&done, err);
	}
}

static void on_pdu(struct bind *bind, struct bytes frame)
{
	struct sgip_pdu pdu;
	struct why why;
	int err = sgip_decode(&pdu, frame, &why);
	if (err)
		log_warn("link %s: bad %s: %s", bind_conf(bind)->name,
			 sgip_command_name(pdu.command_id), why.text);
	if (pdu.command_id & SGIP_RESP) {
		if (!err)
			on_response(bind, &pdu);
	} else if (!err && pdu.command_id == SGIP_BIND && bind->state == BIND_GREETING) {
		on_bind(bind, &pdu);
	} else if (!bind_is_open(bind)) {
		bind_drop(bind, "the peer sent a request before the Bind");
	} else if (!err) {
		on_request(bind, &pdu);
	} else if (err != -ENOTSUP) {
		respond_now(bind, &pdu, SGIP_BAD_LENGTH);
	}
}

static void answer(struct bind *bind, const uint64_t tag[2], int err)
{
	enum sgip_result result = !err		   ? SGIP_OK
				  : err == -ENOENT ? SGIP_NO_ROUTE
				  : err == -EINVAL ? SGIP_BAD_FIELD
						   : SGIP_BUSY;
	respond(bind, tag[0], tag[1], result);
}

static void send_bare(struct bind *bind, uint32_t command_id, uint32_t sequence)
{
	send_request(bind, &(struct sgip_pdu){ .command_id = command_id }, sequence);
}

static int start(struct link **out, const struct link *seed, struct why *why)
{
	static const struct uplink_protocol protocol = {
		.protocol = PROTOCOL_SGIP,
		.min_len = SGIP_HEADER_SIZE,
		.max_len = SGIP_MAX_PDU_SIZE,
		.goodbye_id = SGIP_UNBIND,
		.recipient_status = SGIP_SMSC_FULL,
		.login = login,
		.pdu = on_pdu,
		.send_bare = send_bare,
		.answer = answer,
		.send_part = send_part,
		.status_text = status_text,
	};
	return uplink_start(out, seed, &protocol, why);
}

const struct link_driver sgip_link_driver = { .start = start, UPLINK_DRIVER };
