/* query_sm, cancel_sm and replace_sm. The id of a submit_multi stands for all its messages. */
#include <errno.h>

#include "base/decimal.h"
#include "gw/core/control.h"
#include "gw/sp/smpp/esme.h"
#include "gw/sp/smpp/origin.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"
#include "protocols/smpp/tlv.h"

uint32_t esme_read_id(uint64_t *id, struct session *session, const struct smpp_pdu *pdu)
{
	if (decimal_parse(id, bytes_of_string(pdu->message_id)) && *id)
		return ESME_ROK;
	return esme_refuse(session, pdu, ESME_RINVMSGID, "message_id is not one that we give");
}

uint32_t esme_control_status(int err, uint32_t failure)
{
	if (err == -ENOENT)
		return ESME_RINVMSGID;
	if (err == -EALREADY || err == -EINVAL)
		return failure;
	return err ? ESME_RSYSERR : ESME_ROK;
}

static void on_queried(void *arg, const struct message *message, int err)
{
	struct request *request = arg;
	char id[DECIMAL_SIZE], final_date[SMPP_TIME_SIZE] = "";
	struct smpp_pdu response = {
		.command_id = QUERY_SM_RESP,
		.command_status = esme_control_status(err, ESME_RQUERYFAIL),
		.sequence_number = request->sequence,
		.message_id = decimal_format(id, request->id),
		.final_date = final_date,
		.message_state = SMPP_ENROUTE,
	};
	if (!err && message_has_ended(message)) {
		const struct outcome *outcome = &message->outcome;
		smpp_time_encode(final_date, message->finished_ms);
		response.message_state =
			outcome->status == CDR_SENT ? SMPP_ACCEPTED : esme_final_state(outcome);
		response.error_code = (uint8_t)MIN(outcome->code, UINT8_MAX);
	}
	smpp_encode(session_output(request->session), &response);
	request_end(request);
}

uint32_t esme_query(struct session *session, const struct smpp_pdu *pdu)
{
	uint64_t id;
	uint32_t status = esme_read_id(&id, session, pdu);
	if (status)
		return status;
	struct request *request =
		request_new(session, sizeof(*request), QUERY_SM, pdu->sequence_number, NULL);
	request->id = id;
	control_read(session->core, session->account, id, on_queried, request);
	return ESME_ROK;
}

/* A cancel or a replace. It succeeds if it did for any of the messages. */
struct change {
	struct request request;
	unsigned pending;
	int err;
	char destination[MESSAGE_ADDRESS_SIZE]; /* picks among those of a submit_multi, unless "" */
	struct replacement replacement;
	struct buf data;
};

static void answer_change(struct request *request, int err)
{
	bool cancel = request->command == CANCEL_SM;
	esme_answer(request,
		    esme_control_status(err, cancel ? ESME_RCANCELFAIL : ESME_RREPLACEFAIL));
	buf_free(&CONTAINER_OF(request, struct change, request)->data);
}

static void count_down(struct change *change)
{
	if (!--change->pending)
		request_answer(&change->request, change->err);
}

static void note_result(struct change *change, int err)
{
	if (change->err)
		change->err = err;
}

static void on_changed(const struct completion *done, int err)
{
	note_result(done->owner, err);
	count_down(done->owner);
}

static void change_message(struct change *change, uint64_t id)
{
	struct account *account = change->request.session->account;
	struct completion done = { .fn = on_changed, .owner = change };
	change->pending++;
	int err = change->request.command == CANCEL_SM
			  ? control_cancel(account, id, done)
			  : control_replace(account, id, &change->replacement, done);
	if (err) {
		note_result(change, err);
		change->pending--;
	}
}

/* A replace_sm has no data_coding, so only the old message tells whether its text is packed. */
static void unpack_replacement(struct change *change, const struct sms_content *old)
{
	struct sms_content content = { .coding = SMS_GSM };
	if (old->coding != SMS_GSM ||
	    change->request.session->profile.alphabet != SMS_ALPHABET_GSM_PACKED ||
	    sms_set_user_data(&content, old->udh.len, buf_bytes(&change->data), NULL))
		return;
	struct buf septets = { 0 };
	size_t header_len = change->data.len - content.data.len;
	sms_unpack(&content, &septets);
	change->data.len = header_len;
	buf_add(&change->data, buf_bytes(&septets));
	buf_free(&septets);
}

static void on_read_for_change(void *arg, const struct message *message, int err)
{
	struct change *change = arg;
	if (err) {
		request_answer(&change->request, err);
		return;
	}
	unpack_replacement(change, &message->content);
	change->replacement.data = buf_bytes(&change->data);
	change->err = -EALREADY;
	change->pending = 1;

	struct origin origin = { 0 };
	if (message->protocol == PROTOCOL_SMPP)
		origin_decode(&origin, message->extra);
	if (!origin.members.len)
		change_message(change, change->request.id);
	struct reader members = reader_of(origin.members);
	for (uint64_t id; (id = origin_next_member(&members, change->destination));)
		change_message(change, id);
	count_down(change);
}

static struct change *change_new(struct session *session, const struct smpp_pdu *pdu, uint64_t id)
{
	struct change *change = request_new(session, sizeof(*change), pdu->command_id,
					    pdu->sequence_number, answer_change);
	change->request.id = id;
	return change;
}

uint32_t esme_cancel(struct session *session, const struct smpp_pdu *pdu)
{
	uint64_t id;
	if (!*pdu->message_id)
		return esme_cancel_by_address(session, pdu);
	uint32_t status = esme_read_id(&id, session, pdu);
	if (status)
		return status;
	struct change *change = change_new(session, pdu, id);
	bytes_to_string(change->destination, sizeof(change->destination),
			bytes_of_string(pdu->destination_addr));
	control_read(session->core, session->account, id, on_read_for_change, change);
	return ESME_ROK;
}

uint32_t esme_replace(struct session *session, const struct smpp_pdu *pdu)
{
	uint64_t id;
	struct replacement replacement = { .report = esme_report_wish(pdu) };
	uint32_t status = esme_read_id(&id, session, pdu);
	if (!status)
		status = esme_read_times(&replacement.schedule_ms, &replacement.expires_ms, session,
					 pdu);
	if (status)
		return status;
	struct bytes data = pdu->short_message;
	if (!data.len)
		smpp_tlv_find(&data, pdu->tlvs, TLVID_message_payload);
	struct change *change = change_new(session, pdu, id);
	change->replacement = replacement;
	buf_add(&change->data, data);
	control_read(session->core, session->account, id, on_read_for_change, change);
	return ESME_ROK;
}
