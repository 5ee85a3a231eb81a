/* What goes to an SP as SMGP's Deliver: reports and inbound messages. */
#include <errno.h>
#include <stdio.h>

#include "base/alloc.h"
#include "gw/sp/fixed.h"
#include "gw/sp/internal.h"
#include "gw/sp/smgp/common.h"

enum {
	DELIVER_IDS_KEPT = 4093, /* a prime, so that ids of different seconds spread */
};

/* The MsgID of a recent Deliver, so that it has the same one if it is sent again. */
struct smgp_deliver_id {
	uint64_t deliver_id;
	uint64_t number;
};

static uint64_t deliver_number(const struct session *session, uint64_t deliver_id)
{
	struct sp_servers *servers = session->servers;
	if (!servers->smgp_deliver_ids)
		servers->smgp_deliver_ids =
			xcalloc(DELIVER_IDS_KEPT, sizeof(struct smgp_deliver_id));
	struct smgp_deliver_id *kept = &servers->smgp_deliver_ids[deliver_id % DELIVER_IDS_KEPT];
	if (kept->deliver_id != deliver_id)
		*kept = (struct smgp_deliver_id){ deliver_id,
						  core_take_minute_ids(session->core, 1) };
	return kept->number;
}

/* A report's `err`, from SMGP's own list. */
static const char *err_of(char out[4], const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	if (fixed_is_success(outcome))
		return "000";
	if (fixed_stated_code(message, LINK_TYPE_SMGP)) {
		snprintf(out, 4, "%03u", outcome->code % 1000);
		return out;
	}
	switch (fixed_network_error(message)) {
	case NETWORK_ABSENT_SM:
	case NETWORK_ABSENT:
		return "001";
	case NETWORK_BUSY:
		return "002";
	case NETWORK_UNKNOWN_SUBSCRIBER:
	case NETWORK_ILLEGAL_SUBSCRIBER:
		return "004";
	case NETWORK_BARRED:
		return "005";
	case NETWORK_NO_SMS:
		return "008";
	default:
		break;
	}
	if (outcome->cause == CAUSE_BAD_CONTENT || outcome->cause == CAUSE_BLOCKED)
		return "009";
	if (outcome->cause == CAUSE_PARTS_MISSING)
		return "010";
	if (outcome->status == CDR_EXPIRED)
		return "001";
	return outcome->status == CDR_FAILED ? "006" : "999";
}

/* Fills in the id and the time, and sends it. */
static int send_deliver(struct session *session, uint32_t sequence, struct smgp_deliver deliver,
			uint64_t deliver_id, int64_t received_ms)
{
	uint8_t id[SMGP_MSG_ID_SIZE], time[FIXED_TIME_SIZE];
	fixed_time(time, received_ms);
	deliver.msg_id = smgp_sp_format_id(id, session, deliver_number(session, deliver_id));
	deliver.recv_time = bytes_of(time, sizeof(time));
	struct smgp_pdu pdu = { .request_id = SMGP_DELIVER,
				.sequence_id = sequence,
				.deliver = deliver };
	return smgp_sp_send(session, &pdu);
}

int smgp_sp_send_report(struct session *session, const struct message *message, uint32_t sequence)
{
	const struct smgp_extra *extra = (const void *)message->extra.ptr;
	if (message->extra.len != sizeof(*extra) || extra->version != SMGP_EXTRA_VERSION)
		return -EPROTONOSUPPORT;
	uint8_t submitted[FIXED_TIME_SIZE], done[FIXED_TIME_SIZE], content[SMGP_REPORT_SIZE];
	char err[4];
	fixed_time(submitted, message->accepted_ms);
	fixed_time(done, message->finished_ms);
	struct smgp_report report = {
		.id = bytes_of(extra->msg_id, sizeof(extra->msg_id)),
		.sub = bytes_of_string("001"),
		.dlvrd = bytes_of_string(fixed_is_success(&message->outcome) ? "001" : "000"),
		.submit_date = fixed_minute(submitted),
		.done_date = fixed_minute(done),
		.stat = bytes_of_string(outcome_stat(&message->outcome)),
		.err = bytes_of_string(err_of(err, message)),
		.text = bytes_of(extra->text, sizeof(extra->text)),
	};
	struct writer w = writer_of(content, sizeof(content));
	smgp_report_encode(&w, &report);
	struct smgp_deliver deliver = {
		.is_report = 1,
		.src_term_id = fixed_recipient(message, FIXED_NUMBER_WIDTH),
		.dest_term_id = fixed_sender(message),
		.msg_content = writer_bytes(&w),
	};
	return send_deliver(session, sequence, deliver, message->deliver_id, message->finished_ms);
}

int smgp_sp_send_part(struct session *session, const struct message *message,
		      const struct sms_part *part, unsigned index, uint32_t sequence)
{
	uint8_t user_data[SMS_MAX_SEPTETS], tlvs[10];
	struct writer w = writer_of(tlvs, sizeof(tlvs));
	if (message->pid)
		smgp_tlv_encode_u8(&w, SMGP_TAG_TP_PID, message->pid);
	if (part->content.udh.len)
		smgp_tlv_encode_u8(&w, SMGP_TAG_TP_UDHI, 1);
	struct smgp_deliver deliver = {
		.msg_format = sms_format(&part->content),
		.src_term_id = fixed_sender(message),
		.dest_term_id = bytes_of_string(message->to),
		.msg_content = fixed_user_data(user_data, part),
		.tlvs = writer_bytes(&w),
	};
	return send_deliver(session, sequence, deliver, message->deliver_id + index,
			    message->accepted_ms);
}
