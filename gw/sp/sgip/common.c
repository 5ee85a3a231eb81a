/* What both directions of SGIP have in common. */
#include "gw/sp/sgip/common.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "gw/sp/fixed.h"
#include "gw/sp/internal.h"

enum {
	MAX_SENT_SIZE = 512,
	RESPONSE_SIZE = 29,
	LAST_ROUTE_COMMAND = 0x10, /* from 0x6; they are for the route server */
};

static const struct sgip_session *sgip_of(const struct session *session)
{
	return (const struct sgip_session *)session;
}

void sgip_start(struct session *session)
{
	struct sgip_session *sgip = CONTAINER_OF(session, struct sgip_session, session);
	sgip->counter_base = arc4random() >> 1; /* some peers read it as a signed number */
	session->version = SGIP_VERSION;
	session->profile = FIXED_PROFILE;
}

int sgip_send(struct session *session, const struct sgip_pdu *pdu)
{
	struct writer w = session_writer(session, MAX_SENT_SIZE);
	sgip_encode(&w, pdu);
	return session_commit(session, &w);
}

int sgip_send_request(struct session *session, struct sgip_pdu *pdu, uint32_t sequence)
{
	struct civil now = civil_local(clock_wall_ms());
	pdu->sequence =
		(struct sgip_sequence){ session->servers->gateway_code, login_timestamp(&now),
					sgip_of(session)->counter_base + sequence };
	return sgip_send(session, pdu);
}

uint32_t sgip_answered_sequence(const struct session *session, const struct sgip_pdu *response)
{
	return response->sequence.counter - sgip_of(session)->counter_base;
}

void sgip_send_result(struct session *session, uint32_t command_id,
		      const struct sgip_sequence *sequence, enum sgip_result result)
{
	struct writer w = session_writer(session, RESPONSE_SIZE);
	write_u32(&w, RESPONSE_SIZE);
	write_u32(&w, command_id | SGIP_RESP);
	sgip_sequence_write(&w, sequence);
	write_u8(&w, (uint8_t)result);
	write_u64(&w, 0);
	session_commit(session, &w);
}

bool sgip_receive(struct session *session, struct sgip_pdu *pdu, struct bytes frame)
{
	struct why why;
	int err = sgip_decode(pdu, frame, &why);
	if (!err)
		return true;
	session_complain(session, "%s: %s", sgip_command_name(pdu->command_id), why.text);
	if (pdu->command_id & SGIP_RESP)
		return false;
	sgip_send_result(session, pdu->command_id, &pdu->sequence,
			 err == -ENOTSUP ? SGIP_BAD_COMMAND : SGIP_BAD_LENGTH);
	bool misplaced =
		err == -ENOTSUP && pdu->command_id && pdu->command_id <= LAST_ROUTE_COMMAND;
	if (!misplaced || !session->account)
		session_close(session, "a request that cannot be read");
	return false;
}

static void answer_unbind(struct request *request, int err)
{
	struct sgip_pdu pdu = {
		.command_id = SGIP_UNBIND | SGIP_RESP,
		.sequence = CONTAINER_OF(request, struct sgip_request, request)->sequence,
	};
	sgip_send(request->session, &pdu);
}

void sgip_handle_rest(struct session *session, const struct sgip_pdu *pdu)
{
	if (!session->account) {
		session_complain(session, "%s before Bind", sgip_command_name(pdu->command_id));
		if (pdu->command_id == SGIP_SUBMIT)
			sgip_send_result(session, pdu->command_id, &pdu->sequence, SGIP_BAD_LOGIN);
		session_close(session, "not bound");
	} else if (pdu->command_id == SGIP_UNBIND) {
		struct sgip_request *unbind =
			request_new(session, sizeof(*unbind), SGIP_UNBIND, 0, answer_unbind);
		unbind->sequence = pdu->sequence;
		session_leave(&unbind->request);
	} else if (pdu->command_id == (SGIP_UNBIND | SGIP_RESP)) {
		session_goodbye_answered(session);
	} else if (!(pdu->command_id & SGIP_RESP)) {
		session_complain(session, "%s does not belong on this connection",
				 sgip_command_name(pdu->command_id));
		sgip_send_result(session, pdu->command_id, &pdu->sequence, SGIP_BAD_COMMAND);
	}
}

void sgip_goodbye(struct session *session, uint32_t sequence)
{
	sgip_send_request(session, &(struct sgip_pdu){ .command_id = SGIP_UNBIND }, sequence);
}

enum sgip_result sgip_error_of(const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	if (fixed_is_success(outcome))
		return SGIP_OK;
	if (fixed_stated_code(message, LINK_TYPE_SGIP))
		return (enum sgip_result)outcome->code;
	switch (fixed_network_error(message)) {
	case NETWORK_UNKNOWN_SUBSCRIBER:
		return SGIP_UNKNOWN_SUBSCRIBER;
	case NETWORK_ABSENT_SM:
	case NETWORK_ABSENT:
		return SGIP_PHONE_ABSENT;
	case NETWORK_ILLEGAL_SUBSCRIBER:
	case NETWORK_BARRED:
		return SGIP_PAYER_REFUSED;
	case NETWORK_NO_SMS:
		return SGIP_PHONE_WITHOUT_SMS;
	case NETWORK_ILLEGAL_EQUIPMENT:
		return SGIP_ILLEGAL_EQUIPMENT;
	default:
		break;
	}
	switch (outcome->cause) {
	case CAUSE_RECEIPT:
		return outcome->status == CDR_EXPIRED ? SGIP_PHONE_ABSENT : SGIP_PHONE_FAILED;
	case CAUSE_SMSC_SILENT:
	case CAUSE_NOT_SENT:
	case CAUSE_NOT_BROADCAST:
		return SGIP_UNREACHABLE;
	case CAUSE_NO_ROUTE:
		return SGIP_NO_ROUTE;
	case CAUSE_HOP_LIMIT:
		return SGIP_WRONG_GATEWAY;
	case CAUSE_BLOCKED:
		return SGIP_NOT_PROVIDED;
	case CAUSE_PARTS_MISSING:
	case CAUSE_BAD_CONTENT:
		return SGIP_BAD_FIELD;
	default:
		return SGIP_SYSTEM_FAILURE;
	}
}
