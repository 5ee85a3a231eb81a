/* The broadcasts of SMPP 5.0 to named areas: broadcast_sm, and its query and cancel. */
#include "base/decimal.h"
#include "gw/broadcast/sp.h"
#include "gw/gateway.h"
#include "gw/sp/smpp/esme.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"
#include "protocols/smpp/tlv.h"

#define AREA_BY_NAME 0
#define AREAS_MAX 50
#define FIRST_MESSAGE_ID 1000 /* lower content types are SMPP's own categories */
#define STATE_SCHEDULED 0
#define SUCCESS_UNKNOWN 255

struct asked {
	struct broadcast_options options;
	struct bytes first_area;
	struct buf *more_areas;
	unsigned area_count;
};

static uint32_t read_area(struct asked *asked, struct bytes value)
{
	if (!value.len || value.ptr[0] != AREA_BY_NAME)
		return ESME_RINVBCASTAREAFMT;
	struct bytes name = bytes_of(value.ptr + 1, value.len - 1);
	if (name.len && !name.ptr[name.len - 1])
		name.len--;
	if (!name.len || name.len > CONFIG_NAME_MAX || memchr(name.ptr, 0, name.len))
		return ESME_RINVBCASTALIAS_NAME;
	if (++asked->area_count > AREAS_MAX)
		return ESME_RINVNUMBCAST_AREAS;
	if (asked->area_count == 1) {
		asked->first_area = name;
	} else {
		buf_add(asked->more_areas, name);
		buf_add_u8(asked->more_areas, 0);
	}
	return ESME_ROK;
}

static uint32_t read_interval(struct broadcast_options *options, struct bytes value)
{
	static const unsigned unit_seconds[] = { [8] = 1, 60, 3600, 86400 };
	struct reader r = reader_of(value);
	uint8_t unit = read_u8(&r);
	uint64_t count = read_u16(&r);
	if (value.len && !unit) { /* as often as possible */
		options->repeat_seconds = 1;
		return ESME_ROK;
	}
	if (value.len != 3 || !count || unit >= ARRAY_SIZE(unit_seconds) || !unit_seconds[unit])
		return ESME_RINVBCASTFREQINT;
	options->repeat_seconds = (unsigned)MIN(count * unit_seconds[unit], INT32_MAX);
	return ESME_ROK;
}

static uint32_t read_tlv(struct asked *asked, const struct smpp_tlv *tlv)
{
	int64_t number = smpp_tlv_number(tlv->value);
	switch (tlv->tag) {
	case TLVID_broadcast_area_identifier:
		return read_area(asked, tlv->value);
	case TLVID_broadcast_frequency_interval:
		return read_interval(&asked->options, tlv->value);
	case TLVID_broadcast_rep_num:
		asked->options.count = (uint16_t)number;
		return number < 0 || number > UINT16_MAX ? ESME_RINVBCAST_REP : ESME_ROK;
	case TLVID_broadcast_content_type: /* a network type, then 16 bits */
		asked->options.message_id = (uint16_t)number;
		asked->options.has_message_id = (uint16_t)number >= FIRST_MESSAGE_ID;
		return tlv->value.len == 3 ? ESME_ROK : ESME_RINVBCASTCNTTYPE;
	default:
		return ESME_ROK;
	}
}

static uint32_t read_asked(struct asked *asked, struct session *session, const struct smpp_pdu *pdu)
{
	struct reader r = reader_of(pdu->tlvs);
	struct smpp_tlv tlv;
	while (smpp_tlv_next(&tlv, &r)) {
		uint32_t status = read_tlv(asked, &tlv);
		if (status)
			return esme_refuse(session, pdu, status, smpp_tlv_name(tlv.tag));
	}
	if (!asked->area_count)
		return esme_refuse(session, pdu, ESME_RMISSINGOPTPARAM,
				   "no broadcast_area_identifier");
	asked->options.more_areas = buf_bytes(asked->more_areas);
	if (pdu->replace_if_present_flag && *pdu->message_id)
		return esme_read_id(&asked->options.replaces, session, pdu);
	return ESME_ROK;
}

static uint32_t broadcast_refusal_status(enum refusal refusal)
{
	if (refusal == REFUSAL_RECIPIENT)
		return ESME_RINVBCASTALIAS_NAME;
	if (refusal == REFUSAL_FORBIDDEN)
		return ESME_RPROHIBITED;
	if (refusal == REFUSAL_NO_ROUTE || refusal == REFUSAL_CONTENT)
		return ESME_RBCASTFAIL;
	return esme_refusal_status(refusal);
}

uint32_t esme_broadcast(struct session *session, const struct smpp_pdu *pdu)
{
	struct esme_submission submission;
	struct asked asked = { .more_areas = &esme_of(session)->scratch };
	asked.more_areas->len = 0;
	uint32_t status = read_asked(&asked, session, pdu);
	if (!status)
		status = esme_read_submission(&submission, session, pdu);
	if (status)
		return status;

	struct buf options = { 0 };
	broadcast_options_encode(&options, &asked.options);
	struct recipient to = { .address = asked.first_area };
	submission.fields.broadcast = true;
	submission.fields.to = &to;
	submission.fields.to_count = 1;
	submission.fields.tlvs = buf_bytes(&options);
	struct request *request = request_new(session, sizeof(*request), BROADCAST_SM,
					      pdu->sequence_number, esme_answer_submit);
	enum refusal refusal = session_submit(request, &submission.fields);
	buf_free(&options);
	return broadcast_refusal_status(refusal);
}

static void add_status_tlvs(struct buf *tlvs, const struct broadcast_status *status)
{
	static const uint8_t states[BROADCAST_STATES] = {
		[BROADCAST_AWAITING_APPROVAL] = STATE_SCHEDULED,
		[BROADCAST_SCHEDULED] = STATE_SCHEDULED,
		[BROADCAST_ACTIVE] = SMPP_ENROUTE,
		[BROADCAST_ENDED] = SMPP_DELIVERED,
		[BROADCAST_CANCELLED] = SMPP_DELETED,
		[BROADCAST_FAILED] = SMPP_UNDELIVERABLE,
	};
	smpp_tlv_add_number(tlvs, TLVID_message_state, states[status->state], 1);
	smpp_tlv_add_header(tlvs, TLVID_broadcast_area_identifier, 1 + strlen(status->to));
	buf_add_u8(tlvs, AREA_BY_NAME);
	buf_add_string(tlvs, status->to);
	uint8_t success = status->partial ? SUCCESS_UNKNOWN : 100;
	smpp_tlv_add_number(tlvs, TLVID_broadcast_area_success, status->accepted ? success : 0, 1);
	if (status->end_ms) {
		char end[SMPP_TIME_SIZE];
		smpp_time_encode(end, status->end_ms);
		smpp_tlv_add(tlvs, TLVID_broadcast_end_time, bytes_of(end, sizeof(end)));
	}
}

static void on_status(void *arg, const struct broadcast_status *status, int err)
{
	struct request *request = arg;
	struct buf tlvs = { 0 };
	if (!err)
		add_status_tlvs(&tlvs, status);
	char id[DECIMAL_SIZE];
	struct smpp_pdu response = {
		.command_id = QUERY_BROADCAST_SM_RESP,
		.command_status = esme_control_status(err, ESME_RBCASTQUERYFAIL),
		.sequence_number = request->sequence,
		.message_id = decimal_format(id, request->id),
		.tlvs = buf_bytes(&tlvs),
	};
	smpp_encode(session_output(request->session), &response);
	buf_free(&tlvs);
	request_end(request);
}

uint32_t esme_query_broadcast(struct session *session, const struct smpp_pdu *pdu)
{
	uint64_t id;
	uint32_t status = esme_read_id(&id, session, pdu);
	if (status)
		return status;
	struct request *request = request_new(session, sizeof(*request), QUERY_BROADCAST_SM,
					      pdu->sequence_number, NULL);
	request->id = id;
	broadcast_query_message(session_gateway(session)->broadcasts, session->account, id,
				on_status, request);
	return ESME_ROK;
}

static void answer_cancel(struct request *request, int err)
{
	esme_answer(request, esme_control_status(err, ESME_RBCASTCANCELFAIL));
}

uint32_t esme_cancel_broadcast(struct session *session, const struct smpp_pdu *pdu)
{
	uint64_t id;
	if (!*pdu->message_id)
		return esme_refuse(session, pdu, ESME_RBCASTCANCELFAIL,
				   "we cancel by message_id only");
	uint32_t status = esme_read_id(&id, session, pdu);
	if (status)
		return status;
	struct request *request = request_new(session, sizeof(*request), CANCEL_BROADCAST_SM,
					      pdu->sequence_number, answer_cancel);
	int err = broadcast_cancel_message(session_gateway(session)->broadcasts, session->account,
					   id, request_completion(request));
	if (err)
		request_answer(request, err);
	return ESME_ROK;
}
