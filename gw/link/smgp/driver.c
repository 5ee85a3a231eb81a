/* The SMGP 3.0 link. */
#include "gw/link/smgp/driver.h"

#include "base/clock.h"
#include "base/decimal.h"
#include "base/hex.h"
#include "gw/fixed/fields.h"
#include "gw/link/uplink/uplink.h"
#include "protocols/smgp/smgp.h"

enum {
	MAX_SENT_SIZE = 512,
	TLVS_SIZE = 4 * 5,
};

/* The tags of an answer that is owed. */
union owed {
	struct {
		uint32_t sequence;
		uint16_t request_id;
		uint8_t msg_id[SMGP_MSG_ID_SIZE];
	};
	uint64_t tag[2];
};

static int send_pdu(struct bind *bind, const struct smgp_pdu *pdu)
{
	struct writer w = conn_writer(bind->conn, MAX_SENT_SIZE);
	smgp_encode(&w, SMGP_V3, pdu);
	return conn_commit(bind->conn, &w);
}

static void send_bare(struct bind *bind, uint32_t request_id, uint32_t sequence)
{
	send_pdu(bind, &(struct smgp_pdu){ .request_id = request_id, .sequence_id = sequence });
}

/* In hexadecimal, which for BCD is its digits. Valid until the next call. */
static struct bytes id_of(struct bind *bind, struct bytes msg_id)
{
	struct buf *text = &bind->uplink->scratch;
	text->len = 0;
	hex_encode(text, msg_id);
	return buf_bytes(text);
}

static void login(struct bind *bind, uint32_t sequence)
{
	static const enum smgp_login_mode modes[] = {
		[BIND_SENDS] = SMGP_MODE_SEND,
		[BIND_RECEIVES] = SMGP_MODE_RECEIVE,
		[BIND_SENDS | BIND_RECEIVES] = SMGP_MODE_BOTH,
	};
	const struct link_conf *conf = bind_conf(bind);
	struct civil now = civil_local(clock_wall_ms());
	uint8_t digest[LOGIN_DIGEST_SIZE];
	struct smgp_login fields = { bytes_of_string(conf->system_id),
				     bytes_of(digest, sizeof(digest)), modes[bind->modes],
				     login_timestamp(&now), SMGP_V3 };
	login_digest(digest, &smgp_login_form, fields.client_id, false, conf->password,
		     fields.timestamp);
	send_pdu(bind, &(struct smgp_pdu){ SMGP_LOGIN, sequence, .login = fields });
}

static struct bytes write_tlvs(uint8_t storage[TLVS_SIZE], const struct message *message,
			       const struct sms_part *part)
{
	struct writer w = writer_of(storage, TLVS_SIZE);
	struct udh_concat place = fixed_place(part);
	if (message->pid)
		smgp_tlv_encode_u8(&w, SMGP_TAG_TP_PID, message->pid);
	if (part->content.udh.len)
		smgp_tlv_encode_u8(&w, SMGP_TAG_TP_UDHI, 1);
	if (place.total > 1) {
		smgp_tlv_encode_u8(&w, SMGP_TAG_PK_TOTAL, place.total);
		smgp_tlv_encode_u8(&w, SMGP_TAG_PK_NUMBER, place.index);
	}
	return writer_bytes(&w);
}

static uint32_t send_part(struct bind *bind, const struct message *message,
			  const struct sms_part *part, unsigned index, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	char handset[MESSAGE_ADDRESS_SIZE + 2], validity[SMPP_TIME_SIZE];
	uint8_t user_data[SMS_MAX_SEPTETS], tlvs[TLVS_SIZE];
	struct bytes to = fixed_handset(handset, message, true);
	struct smgp_pdu pdu = { .request_id = SMGP_SUBMIT, .sequence_id = sequence };
	pdu.submit = (struct smgp_submit){
		.msg_type = SMGP_MSG_TYPE_MT,
		.need_report = message->receipt,
		.priority = message->priority,
		.service_id = fixed_service_id(conf, message),
		.fee_type = bytes_of_string(conf->fee_type ?: "00"),
		.fee_code = bytes_of_string(conf->fee_code),
		.fixed_fee = bytes_of_string("0"),
		.msg_format = sms_format(&part->content),
		.valid_time = fixed_validity(validity, conf, message),
		.src_term_id = fixed_sender(message),
		.dest_term_id = { .count = 1, .items = &to },
		.msg_content = fixed_user_data(user_data, part),
		.tlvs = write_tlvs(tlvs, message, part),
	};
	return send_pdu(bind, &pdu) ? SMGP_MALFORMED : SMGP_OK;
}

static struct status_text status_text(uint32_t status)
{
	return decimal_status(status, smgp_status_name(status));
}

static void on_response(struct bind *bind, const struct smgp_pdu *pdu)
{
	uint32_t request_id = pdu->request_id & ~SMGP_RESP;
	if (request_id == SMGP_LOGIN && bind->state == BIND_BINDING) {
		uint32_t status = pdu->login_resp.status;
		if (status)
			bind_refused(bind, status_text(status).text,
				     status == SMGP_BAD_AUTHENTICATOR ||
					     status == SMGP_BAD_ADDRESS);
		else
			bind_up(bind);
	} else if (request_id == SMGP_SUBMIT) {
		bind_answered(bind, pdu->sequence_id, pdu->resp.status,
			      id_of(bind, pdu->resp.msg_id));
	} else if (request_id == SMGP_EXIT) {
		bind_goodbye_answered(bind);
	}
}

static int refuse_unreadable(const struct bind *bind, const char *what, const struct why *why)
{
	log_warn("link %s: bad %s: %s", bind_conf(bind)->name, what, why->text);
	return -EINVAL;
}

static int take_report(struct bind *bind, struct bytes content, struct completion done)
{
	struct smgp_report report;
	struct why why;
	if (smgp_report_decode(&report, content, &why))
		return refuse_unreadable(bind, "report", &why);
	uint64_t code;
	struct receipt receipt =
		fixed_receipt(report.stat, decimal_parse(&code, report.err) ? (uint32_t)code : 0);
	receipt.smsc_id = id_of(bind, report.id);
	return receipt_take(bind_trunk(bind), &receipt, done);
}

static int take_deliver(struct bind *bind, const struct smgp_deliver *deliver,
			struct completion done)
{
	if (deliver->is_report)
		return take_report(bind, deliver->msg_content, done);
	struct smgp_options options;
	struct why why;
	if (smgp_options_decode(&options, deliver->tlvs, &why))
		return refuse_unreadable(bind, "Deliver", &why);
	struct fixed_inbound inbound = {
		.protocol = PROTOCOL_SMGP,
		.from = deliver->src_term_id,
		.to = deliver->dest_term_id,
		.pid = options.tp_pid,
		.format = deliver->msg_format,
		.udhi = options.tp_udhi & 1,
		.user_data = deliver->msg_content,
	};
	return fixed_take_inbound(bind_trunk(bind), &inbound, done);
}

static void answer(struct bind *bind, const uint64_t tag[2], int err)
{
	union owed owed = { .tag = { tag[0], tag[1] } };
	enum smgp_status status = !err		   ? SMGP_OK
				  : err == -ENOENT ? SMGP_NO_ROUTE
				  : err == -EINVAL ? SMGP_MALFORMED
						   : SMGP_BUSY;
	struct smgp_resp resp = { bytes_of(owed.msg_id, sizeof(owed.msg_id)), status };
	send_pdu(bind,
		 &(struct smgp_pdu){ owed.request_id | SMGP_RESP, owed.sequence, .resp = resp });
}

static union owed owed_to(const struct smgp_pdu *request)
{
	return (union owed){ .sequence = request->sequence_id,
			     .request_id = (uint16_t)request->request_id };
}

static void on_deliver(struct bind *bind, const struct smgp_pdu *pdu, bool readable)
{
	union owed owed = owed_to(pdu);
	if (readable)
		memcpy(owed.msg_id, pdu->deliver.msg_id.ptr, sizeof(owed.msg_id));
	struct completion done;
	if (!bind_owe(bind, &done, owed.tag[0], owed.tag[1]))
		return;
	int err = readable ? take_deliver(bind, &pdu->deliver, done) : -EINVAL;
	if (err)
		complete(&done, err);
}

static void on_pdu(struct bind *bind, struct bytes frame)
{
	struct smgp_pdu pdu;
	struct why why;
	int err = smgp_decode(&pdu, SMGP_V3, frame, &why);
	if (err)
		refuse_unreadable(bind, smgp_command_name(pdu.request_id), &why);
	if (pdu.request_id & SMGP_RESP) {
		if (!err)
			on_response(bind, &pdu);
	} else if (pdu.request_id == SMGP_ACTIVE_TEST) {
		send_bare(bind, SMGP_ACTIVE_TEST | SMGP_RESP, pdu.sequence_id);
	} else if (!bind_is_open(bind)) {
		bind_drop(bind, "the peer sent a request before it answered the login");
	} else if (pdu.request_id == SMGP_DELIVER) {
		on_deliver(bind, &pdu, !err);
	} else if (pdu.request_id == SMGP_EXIT) {
		bind_leave(bind, owed_to(&pdu).tag[0], 0);
	}
}

static int start(struct link **out, const struct link *seed, struct why *why)
{
	static const struct uplink_protocol protocol = {
		.protocol = PROTOCOL_SMGP,
		.min_len = SMGP_HEADER_SIZE,
		.max_len = SMGP_MAX_PDU_SIZE,
		.probe_id = SMGP_ACTIVE_TEST,
		.goodbye_id = SMGP_EXIT,
		.login = login,
		.pdu = on_pdu,
		.send_bare = send_bare,
		.answer = answer,
		.send_part = send_part,
		.status_text = status_text,
	};
	return uplink_start(out, seed, &protocol, why);
}

const struct link_driver smgp_link_driver = { .start = start, UPLINK_DRIVER };
