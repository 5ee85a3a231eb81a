/*
 * CMPP_FWD in the core's terms. The sender names each FWD: the response repeats its Msg_Id, and the
 * report quotes it.
 */
#include "gw/fixed/forward.h"

#include <stdio.h>

/* Gateway codes are right-aligned behind zeros. */
static struct bytes pad_code(char out[CMPP_CODE_WIDTH + 1], const char *code)
{
	int zeros = CMPP_CODE_WIDTH - (int)strnlen(code, CMPP_CODE_WIDTH);
	snprintf(out, CMPP_CODE_WIDTH + 1, "%.*s%s", zeros, "000000", code);
	return bytes_of_string(out);
}

struct trunk *forward_trunk_of(struct account *account)
{
	const struct config *config = account->core->config;
	for (size_t i = 0; i < config->link_count; i++) {
		const struct link_conf *link = &config->links[i];
		if (link->forward && !strcmp(link->peer_code, account->name))
			return core_trunk(account->core, link);
	}
	return core_trunk_named(account->core, bytes_of_string(account->name));
}

static enum refusal commit(struct account *account, const struct cmpp_submit *body,
			   const struct submission *submission, struct completion done,
			   struct why *why)
{
	struct intake *intake = intake_new(account);
	uint64_t first_id;
	enum refusal refusal = intake_add(intake, submission, &first_id, why);
	if (refusal) {
		intake_free(intake);
		return refusal;
	}
	for (size_t i = 0; i < intake_count(intake); i++) {
		/* Several recipients count on within the id's 16 bits of sequence. */
		uint64_t recipient = intake_message(intake, i)->known_id - first_id;
		uint64_t id = body->msg_id >> 16 << 16 | (uint16_t)(body->msg_id + recipient);
		struct cmpp_origin origin = { body->fee_user_type, true, id, body->msg_src };
		uint8_t extra[CMPP_ORIGIN_MAX];
		intake_set_extra(intake, i, cmpp_origin_encode(extra, &origin));
	}
	intake_commit(intake, done);
	return REFUSAL_NONE;
}

static enum cmpp_result take_mt(const struct forward_peer *peer, const struct cmpp_fwd *fwd,
				struct completion done, struct why *why)
{
	if (!peer->account)
		return why_set(why, CMPP_WRONG_GATEWAY,
			       "no account with peer = true has the link's peer_code as its name");
	struct cmpp_submission read;
	enum cmpp_result result = cmpp_read_submit(&read, peer->version, &fwd->body, why);
	if (result != CMPP_OK) {
		if (result != CMPP_MALFORMED)
			peer->account->core->stats.refused[read.refusal]++;
		return result;
	}
	read.fields.hops = (uint8_t)MAX(fwd->nodes_count, 1);
	enum refusal refusal = commit(peer->account, &fwd->body, &read.fields, done, why);
	return refusal == REFUSAL_NO_ROUTE ? CMPP_WRONG_GATEWAY : cmpp_result_of(refusal);
}

static int take_mo(const struct forward_peer *peer, const struct cmpp_fwd *fwd,
		   struct completion done)
{
	const struct cmpp_submit *body = &fwd->body;
	struct fixed_inbound inbound = {
		.protocol = PROTOCOL_CMPP,
		.from = body->src_id,
		.to = layout_list_get(&body->dest_terminal_id, 0),
		.pid = body->tp_pid,
		.format = body->msg_fmt,
		.hops = MAX(fwd->nodes_count, 1),
		.udhi = body->tp_udhi & 1,
		.user_data = body->msg_content,
	};
	return fixed_take_inbound(peer->trunk, &inbound, done);
}

static enum cmpp_result check(const struct forward_peer *peer, const struct cmpp_fwd *fwd,
			      struct why *why)
{
	unsigned max_hops = (unsigned)peer->trunk->core->config->node.max_hops;
	if (fwd->msg_fwd_type > CMPP_FWD_MO_REPORT)
		return why_set(why, CMPP_MALFORMED, "Msg_Fwd_Type %u is above 3",
			       fwd->msg_fwd_type);
	if (fwd->msg_fwd_type <= CMPP_FWD_MO && fwd->nodes_count > max_hops)
		return why_set(why, CMPP_HOP_LIMIT, "it has passed %u gateways, and max_hops is %u",
			       fwd->nodes_count, max_hops);
	if (fwd->msg_fwd_type == CMPP_FWD_MO && fwd->body.dest_terminal_id.count != 1)
		return why_set(why, CMPP_BAD_DEST_TERMINAL_ID, "an MO needs one Dest_Id");
	return CMPP_OK;
}

void forward_take(const struct forward_peer *peer, const struct cmpp_fwd *fwd,
		  struct completion done)
{
	struct why why;
	int err = (int)check(peer, fwd, &why);
	if (!err && fwd->msg_fwd_type == CMPP_FWD_MT)
		err = (int)take_mt(peer, fwd, done, &why);
	else if (!err && fwd->msg_fwd_type == CMPP_FWD_MO)
		err = take_mo(peer, fwd, done);
	else if (!err && fwd->msg_fwd_type == CMPP_FWD_MT_REPORT)
		err = cmpp_take_report(peer->trunk, fwd->body.msg_content, done);
	else if (!err) /* an inbound message has ended once the peer has it */
		complete(&done, 0);
	if (err > 0)
		log_warn("peer %s: FWD refused with %d: %s", peer->trunk->name, err, why.text);
	if (err)
		complete(&done, err);
}

bool forward_has_gone_too_far(const struct message *message)
{
	return message->hops >= message->account->core->config->node.max_hops;
}

static void address(struct cmpp_draft *draft, const char *peer_code, const struct message *message,
		    enum cmpp_fwd_type type)
{
	draft->pdu = (struct cmpp_pdu){ .command_id = CMPP_FWD };
	draft->pdu.fwd = (struct cmpp_fwd){
		.source_id = bytes_of_string(message->account->core->config->node.gateway_code),
		.destination_id = pad_code(draft->peer_code, peer_code),
		.nodes_count = type == CMPP_FWD_MT_REPORT ? 1 : message->hops + 1U,
		.msg_fwd_type = type,
	};
}

/* The other protocols number their fee types differently, so only CMPP's are passed on. */
static void pass_fee(struct cmpp_submit *body, const struct message *message, enum cmpp_payer payer)
{
	if (message->protocol != PROTOCOL_CMPP)
		return;
	body->fee_type = bytes_of_string(message->fee.type);
	body->fee_code = bytes_of_string(message->fee.code);
	body->fee_terminal_id = bytes_of_string(message->fee.user);
	body->fee_user_type = body->fee_terminal_id.len ? CMPP_PAYER_NAMED : payer;
}

void forward_draft_part(struct cmpp_draft *draft, const struct link_conf *conf,
			const char *peer_code, const struct message *message,
			const struct sms_part *part)
{
	bool inbound = message->kind == CDR_MO;
	address(draft, peer_code, message, inbound ? CMPP_FWD_MO : CMPP_FWD_MT);
	struct cmpp_submit *body = &draft->pdu.fwd.body;
	*body = cmpp_draft_body(draft, conf, message, part);
	if (inbound)
		return;
	struct cmpp_origin origin = cmpp_origin_of(message);
	struct bytes sp =
		origin.forwarded ? origin.msg_src : bytes_of_string(message->account->name);
	if (!conf->corp_id && sp.len <= CMPP_CODE_WIDTH)
		body->msg_src = sp;
	if (!conf->fee_type)
		pass_fee(body, message, origin.payer);
}

void forward_draft_report(struct cmpp_draft *draft, const char *peer_code,
			  const struct message *message, bool wide)
{
	struct cmpp_origin origin = cmpp_origin_of(message);
	uint64_t id = origin.forwarded ? origin.msg_id : message->known_id;
	address(draft, peer_code, message, CMPP_FWD_MT_REPORT);
	draft->destination = fixed_sender(message);
	draft->pdu.fwd.body = (struct cmpp_submit){
		.msg_id = message->deliver_id,
		.pk_total = 1,
		.pk_number = 1,
		.service_id = fixed_service_id(NULL, message),
		.msg_src = origin.msg_src,
		.src_id = fixed_recipient(message, FIXED_NUMBER_WIDTH),
		.dest_terminal_id = { .count = 1, .items = &draft->destination },
		.msg_content = cmpp_write_report(draft->content, message, id, wide),
	};
}
