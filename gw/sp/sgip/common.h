/* What the connections that an SP dials and those that we dial have in common. */
#pragma once

#include "gw/sp/session.h"
#include "protocols/sgip/sgip.h"

#define SGIP_VERSION 0x12

/* message->extra is this version, and then the Submit's sequence number. */
#define SGIP_EXTRA_VERSION 1

struct sgip_session {
	struct session session;
	/* Added to our counters, so that two connections do not use one number in one second. */
	uint32_t counter_base;
};

struct sgip_request {
	struct request request;
	struct sgip_sequence sequence;
};

/* Once, before the session sends anything of its own. */
void sgip_start(struct session *session);

/* Sends a request of ours, whose header it completes. */
int sgip_send_request(struct session *session, struct sgip_pdu *pdu, uint32_t sequence);
int sgip_send(struct session *session, const struct sgip_pdu *pdu);

/* The `sequence` of the request that a response answers. */
uint32_t sgip_answered_sequence(const struct session *session, const struct sgip_pdu *response);

/* The 29-byte response, to any command. */
void sgip_send_result(struct session *session, uint32_t command_id,
		      const struct sgip_sequence *sequence, enum sgip_result result);

/* False, after the answer and closing that SGIP prescribes, if the PDU cannot be read. */
bool sgip_receive(struct session *session, struct sgip_pdu *pdu, struct bytes frame);

/* For what the caller has no use for: Unbind, stray responses and misplaced requests. */
void sgip_handle_rest(struct session *session, const struct sgip_pdu *pdu);

void sgip_goodbye(struct session *session, uint32_t sequence);

/* A Report's ErrorCode: 0 for success. */
enum sgip_result sgip_error_of(const struct message *message);
