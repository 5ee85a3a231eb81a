/* New messages: submit_sm, data_sm and submit_multi. */
#include "base/clock.h"
#include "base/decimal.h"
#include "gw/sp/smpp/esme.h"
#include "gw/sp/smpp/origin.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"
#include "protocols/smpp/tlv.h"
#include "routing/number.h"

/* SMPP has no status for these, and leaves 0x400 to 0x4FF to the vendor. */
enum {
	STATUS_BALANCE = 0x400,
	STATUS_QUOTA,
	STATUS_BLOCKED_NUMBER,
	STATUS_BLOCKED_WORD,
	STATUS_RECIPIENT_CAP,
};

/* No default, so that the compiler points here when intake learns a new refusal. */
uint32_t esme_refusal_status(enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_NONE:
		return ESME_ROK;
	case REFUSAL_BUSY:
	case REFUSAL_RATE:
		return ESME_RTHROTTLED;
	case REFUSAL_BACKLOG:
	case REFUSAL_MEMORY:
		return ESME_RMSGQFUL;
	case REFUSAL_BALANCE:
		return STATUS_BALANCE;
	case REFUSAL_QUOTA:
		return STATUS_QUOTA;
	case REFUSAL_BLOCKED_NUMBER:
		return STATUS_BLOCKED_NUMBER;
	case REFUSAL_BLOCKED_WORD:
		return STATUS_BLOCKED_WORD;
	case REFUSAL_RECIPIENT_CAP:
		return STATUS_RECIPIENT_CAP;
	case REFUSAL_SENDER:
		return ESME_RINVSRCADR;
	case REFUSAL_RECIPIENT:
	case REFUSAL_NO_ROUTE:
		return ESME_RINVDSTADR;
	case REFUSAL_TOO_LONG:
		return ESME_RINVMSGLEN;
	case REFUSAL_SCHEDULE:
		return ESME_RINVSCHED;
	case REFUSAL_VALIDITY:
		return ESME_RINVEXPIRY;
	case REFUSAL_SERVICE_ID:
		return ESME_RINVSERTYP;
	case REFUSAL_FORBIDDEN:
		return ESME_RX_R_APPN;
	case REFUSAL_CONTENT:
	case REFUSAL_FEE:
		return ESME_RSUBMITFAIL;
	case REFUSAL_UNAVAILABLE:
	case REFUSAL_COUNT:
		break;
	}
	return ESME_RSYSERR;
}

static uint32_t commit_status(int err)
{
	return err ? esme_refusal_status(intake_refusal(err)) : ESME_ROK;
}

/* The "success only" of SMPP 5.0 gets every receipt. */
enum report_wish esme_report_wish(const struct smpp_pdu *pdu)
{
	static const enum report_wish wishes[] = { REPORT_NEVER, REPORT_ALWAYS, REPORT_ON_FAILURE,
						   REPORT_ALWAYS };
	return wishes[pdu->registered_delivery & 3];
}

uint32_t esme_read_times(int64_t *schedule_ms, int64_t *expires_ms, struct session *session,
			 const struct smpp_pdu *pdu)
{
	static const char cause[] = "the time is not YYMMDDhhmmsstnnp";
	*schedule_ms = *expires_ms = 0;
	if (pdu->command_id == DATA_SM) {
		int64_t seconds = smpp_tlv_find_number(pdu->tlvs, TLVID_qos_time_to_live);
		*expires_ms = seconds > 0 ? clock_wall_ms() + seconds * 1000 : 0;
		return ESME_ROK;
	}
	if (!*pdu->schedule_delivery_time && !*pdu->validity_period)
		return ESME_ROK;
	int64_t now_ms = clock_wall_ms();
	if (smpp_time_decode(schedule_ms, pdu->schedule_delivery_time, now_ms))
		return esme_refuse(session, pdu, ESME_RINVSCHED, cause);
	if (smpp_time_decode(expires_ms, pdu->validity_period, now_ms))
		return esme_refuse(session, pdu, ESME_RINVEXPIRY, cause);
	return ESME_ROK;
}

/* A '+' is how a sender stays international on its way to the SMSC. */
static void read_sender(struct esme_submission *out, const struct account_conf *conf,
			const struct smpp_pdu *pdu)
{
	struct bytes from = bytes_of_string(pdu->source_addr);
	if (pdu->source_addr_ton == TON_International && !conf->ignore_ton &&
	    *pdu->source_addr != '+' && from.len <= SMPP_ADDRESS_MAX && number_is_numeric(from)) {
		out->from[0] = '+';
		memcpy(out->from + 1, from.ptr, from.len);
		from = bytes_of(out->from, from.len + 1);
	}
	out->fields.from = from;
}

uint32_t esme_read_submission(struct esme_submission *out, struct session *session,
			      const struct smpp_pdu *pdu)
{
	const struct account_conf *conf = session->account->conf;
	struct submission *fields = &out->fields;
	*fields = (struct submission){
		.protocol = PROTOCOL_SMPP,
		.pid = pdu->protocol_id,
		.priority = pdu->priority_flag,
		.report = esme_report_wish(pdu),
		.notices = pdu->registered_delivery & SMPP_INTERMEDIATE_WANTED ? NOTICE_INTERMEDIATE
									       : 0,
		.service_id = bytes_of_string(pdu->service_type),
	};
	read_sender(out, conf, pdu);
	if (pdu->priority_flag >= PRIORITIES)
		return esme_refuse(session, pdu, ESME_RINVPRTFLG, "priority_flag is above 3");
	if (smpp_is_receipt(pdu))
		return esme_refuse(session, pdu, ESME_RINVESMCLASS, "esm_class marks a receipt");

	struct why why;
	uint32_t status = smpp_content_decode(&fields->content, &esme_of(session)->storage, pdu,
					      conf->alphabet, &why);
	if (status)
		return esme_refuse(session, pdu, status, why.text);
	if (pdu->sm_default_msg_id && !fields->content.data.len)
		return esme_refuse(session, pdu, ESME_RINVDFTMSGID, "we keep no canned messages");
	return esme_read_times(&fields->schedule_ms, &fields->expires_ms, session, pdu);
}

static uint32_t read_message(struct esme_submission *out, struct session *session,
			     const struct smpp_pdu *pdu)
{
	uint32_t status = esme_read_submission(out, session, pdu);
	if (status)
		return status;
	struct buf *scratch = &esme_of(session)->scratch;
	scratch->len = 0;
	smpp_tlvs_add_vendor(scratch, pdu->tlvs);
	out->fields.tlvs = buf_bytes(scratch);
	if (scratch->len > MESSAGE_EXTRA_MAX)
		return esme_refuse(session, pdu, ESME_RINVPARLEN, "vendor TLVs exceed 4096 bytes");
	return ESME_ROK;
}

static struct origin origin_of(const struct smpp_pdu *pdu, uint8_t dest_ton, uint8_t dest_npi)
{
	return (struct origin){ pdu->source_addr_ton, pdu->source_addr_npi, dest_ton, dest_npi, 0,
				{ NULL, 0 } };
}

static struct bytes encode_origin(uint8_t storage[ORIGIN_MAX], const struct origin *origin)
{
	struct writer w = writer_of(storage, ORIGIN_MAX);
	origin_encode(&w, origin);
	return writer_bytes(&w);
}

void esme_answer_submit(struct request *request, int err)
{
	char id[DECIMAL_SIZE];
	smpp_encode_response(session_output(request->session), request->command, request->sequence,
			     commit_status(err), decimal_format(id, request->id));
}

uint32_t esme_submit(struct session *session, const struct smpp_pdu *pdu)
{
	struct esme_submission submission;
	uint32_t status = read_message(&submission, session, pdu);
	if (status)
		return status;
	uint8_t extra[ORIGIN_MAX];
	struct origin origin = origin_of(pdu, pdu->dest_addr_ton, pdu->dest_addr_npi);
	struct recipient to = { bytes_of_string(pdu->destination_addr),
				pdu->dest_addr_ton == TON_International };
	submission.fields.to = &to;
	submission.fields.to_count = 1;
	submission.fields.extra = encode_origin(extra, &origin);
	struct request *request = request_new(session, sizeof(*request), pdu->command_id,
					      pdu->sequence_number, esme_answer_submit);
	return esme_refusal_status(session_submit(request, &submission.fields));
}

/* A submit_multi. request.id is that of its first message, and stands for all of them. */
struct multi {
	struct request request;
	struct buf refused; /* unsuccess_sme entries */
	uint8_t refused_count;
};

/* What is gathered while its recipients are added. */
struct batch {
	struct multi *multi;
	struct intake *intake;
	struct submission *submission;
	struct origin first;
	size_t first_count; /* the messages of the first recipient, which may be an alias */
	struct writer members;
};

static void answer_multi(struct request *request, int err)
{
	struct multi *multi = CONTAINER_OF(request, struct multi, request);
	char id[DECIMAL_SIZE];
	struct smpp_pdu response = {
		.command_id = SUBMIT_MULTI_RESP,
		.command_status = commit_status(err),
		.sequence_number = request->sequence,
		.message_id = decimal_format(id, request->id),
		.no_unsuccess = multi->refused_count,
		.unsuccess_smes = buf_bytes(&multi->refused),
	};
	smpp_encode(session_output(request->session), &response);
	buf_free(&multi->refused);
}

/* A distribution list is an alias, so both kinds of destination take one way. */
static uint32_t add_dest(struct batch *batch, const struct smpp_pdu *pdu,
			 const struct smpp_dest *dest)
{
	struct request *request = &batch->multi->request;
	uint8_t extra[ORIGIN_MAX];
	struct origin origin = origin_of(pdu, dest->ton, dest->npi);
	origin.group_id = request->id;
	struct recipient to = { bytes_of_string(dest->address), dest->ton == TON_International };
	struct submission submission = *batch->submission;
	submission.to = &to;
	submission.to_count = 1;
	submission.extra = encode_origin(extra, &origin);

	uint64_t id;
	struct why why;
	enum refusal refusal = intake_add(batch->intake, &submission, &id, &why);
	session_note_intake(request->session, refusal, &why);
	if (refusal == REFUSAL_RECIPIENT && dest->dest_flag == DFID_Distribution_List_Name)
		return ESME_RINVDLNAME;
	if (refusal)
		return esme_refusal_status(refusal);
	if (!request->id) {
		request->id = id;
		batch->first = origin;
		batch->first_count = intake_count(batch->intake);
	}
	origin_add_member(&batch->members, id, dest->address);
	return ESME_ROK;
}

/* Returns the status of the last refused destination. */
static uint32_t add_dests(struct batch *batch, const struct smpp_pdu *pdu)
{
	uint32_t last = ESME_ROK;
	for (struct reader r = reader_of(pdu->dest_addr_def); r.left;) {
		struct smpp_dest dest;
		smpp_dest_read(&dest, &r);
		uint32_t status = add_dest(batch, pdu, &dest);
		if (!status)
			continue;
		smpp_unsuccess_add(&batch->multi->refused, &dest, status);
		batch->multi->refused_count++;
		last = status;
	}
	return last;
}

uint32_t esme_submit_multi(struct session *session, const struct smpp_pdu *pdu)
{
	struct esme_submission submission;
	if (!pdu->number_of_dests)
		return esme_refuse(session, pdu, ESME_RINVNUMDESTS, "number_of_dests is 0");
	uint32_t status = read_message(&submission, session, pdu);
	if (status)
		return status;

	uint8_t members[UINT8_MAX * ORIGIN_MEMBER_SIZE], extra[ORIGIN_MAX];
	struct multi *multi = request_new(session, sizeof(*multi), SUBMIT_MULTI,
					  pdu->sequence_number, answer_multi);
	struct batch batch = {
		.multi = multi,
		.intake = intake_new(session->account),
		.submission = &submission.fields,
		.members = writer_of(members, sizeof(members)),
	};
	status = add_dests(&batch, pdu);
	if (!multi->request.id) {
		intake_free(batch.intake);
		buf_free(&multi->refused);
		request_end(&multi->request);
		return status;
	}
	batch.first.group_id = multi->request.id;
	batch.first.members = writer_bytes(&batch.members);
	for (size_t i = 0; i < batch.first_count; i++)
		if (intake_message(batch.intake, i)->item.id == multi->request.id)
			intake_set_extra(batch.intake, i, encode_origin(extra, &batch.first));
	intake_commit(batch.intake, request_completion(&multi->request));
	return ESME_ROK;
}
