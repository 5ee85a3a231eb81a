/* A push-message: its checks, its push-id, and the push that it replaces. */
#include "gw/push/operation.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/clock.h"
#include "base/strmap.h"
#include "gw/push/accept.h"
#include "gw/push/channel.h"
#include "gw/push/copies.h"
#include "gw/push/device.h"
#include "gw/push/target.h"
#include "protocols/mime/header.h"

static bool is_word(const char *text, const char *word)
{
	return text && !strcasecmp(text, word);
}

/* What of the quality of service only SIP can give, as the code for when it cannot; or 0. */
static int need_of_sip(const struct pap_qos *qos)
{
	if (is_word(qos->required_network, "IMS"))
		return PAP_NETWORK_NOT_AVAILABLE;
	if (is_word(qos->required_bearer, "SIP"))
		return PAP_BEARER_NOT_AVAILABLE;
	return qos->needs_confirmation ? PAP_DELIVERY_METHOD_NOT_POSSIBLE : 0;
}

/* What rules SIP out, likewise. */
static int need_of_gsm(const struct pap_qos *qos)
{
	if (is_word(qos->required_network, "GSM"))
		return PAP_NETWORK_NOT_AVAILABLE;
	return qos->required_bearer && !is_word(qos->required_bearer, "SIP")
		       ? PAP_BEARER_NOT_AVAILABLE
		       : 0;
}

static int check_bearer(const struct pap_qos *qos, const struct push_copy *copy, struct why *why)
{
	const char *bearer = push_bearer(copy->kind);
	if (qos->required_bearer && !push_kind_is_channel(copy->kind) &&
	    !is_word(qos->required_bearer, bearer) &&
	    (copy->is_area || !is_word(qos->required_bearer, "SIP")))
		return why_set(why, PAP_BEARER_NOT_AVAILABLE, "%s is reached by %s, not by %.40s",
			       copy->to, bearer, qos->required_bearer);
	if (need_of_sip(qos) && (copy->is_area || need_of_gsm(qos)))
		return why_set(why, need_of_sip(qos),
			       qos->needs_confirmation
				       ? "a push by %s cannot be confirmed; ask for "
					 "preferconfirmed or unconfirmed"
				       : "%s goes with the network GSM, and SIP with IMS",
			       bearer);
	return 0;
}

static int check_quality(struct push_call *call, struct why *why)
{
	const struct pap_qos *qos = &call->request.qos;
	const char *network = qos->required_network;
	if (!qos->given)
		return 0;
	if (network && !is_word(network, "GSM") && !is_word(network, "IMS"))
		return why_set(why, PAP_NETWORK_NOT_AVAILABLE,
			       "the network is GSM or IMS, not %.40s", network);
	int code = 0;
	for (size_t i = 0; !code && i < call->fresh.copy_count; i++)
		code = check_bearer(qos, &call->fresh.copies[i], why);
	call->bearer_refusal = need_of_sip(qos) ? need_of_sip(qos) : need_of_gsm(qos);
	if (need_of_sip(qos))
		call->bearer = WISH_SIP;
	else if (need_of_gsm(qos) || is_word(qos->bearer, "SMS"))
		call->bearer = WISH_SMS;
	return code;
}

static int check_capabilities(const struct push_call *call, struct why *why)
{
	struct strmap matched = { 0 };
	int code = 0;
	for (size_t i = 0; call->request.capabilities && i < call->fresh.copy_count && !code; i++) {
		const struct push_copy *copy = &call->fresh.copies[i];
		const struct device_conf *device =
			copy->is_area ? NULL : push_device(push_call_core(call)->config, copy->to);
		if (device && !strmap_add(&matched, bytes_of_string(device->name), device) &&
		    !push_device_matches(device, call->request.capabilities, why))
			code = why_set(why, PAP_CAPABILITIES_MISMATCH, "%s: %s", copy->to,
				       why->text);
	}
	strmap_free(&matched);
	return code;
}

static int read_cbs_message_id(struct push_call *call, struct why *why)
{
	struct bytes value = mime_header(call->request.content.headers, "X-CBS-Message-Id");
	call->cbs_message_id = -1;
	if (!value.ptr)
		return 0;
	char text[8], *end;
	bool fits = bytes_to_string(text, sizeof(text), value);
	unsigned long id = strtoul(text, &end, 10);
	if (!fits || end == text || *end || id > UINT16_MAX)
		return why_set(why, PAP_BAD_REQUEST,
			       "X-CBS-Message-Id must be a number up to 65535");
	call->cbs_message_id = (int)id;
	return 0;
}

static int compile_content(struct push_call *call, struct why *why)
{
	const struct mime_part *part = &call->request.content;
	struct bytes type = mime_header(part->headers, "Content-Type");
	if (!type.len)
		return why_set(why, PAP_BAD_REQUEST, "the content part has no Content-Type");
	struct push_content content = { 0 };
	int err = push_compile(&content, type, part->headers, part->body, why);
	if (!err)
		call->content = pushes_content(call->pushes, &content, &call->pdu);
	push_content_free(&content);
	if (!err)
		return 0;
	return why_set(why, err == -EMSGSIZE ? PAP_NOT_POSSIBLE : PAP_TRANSFORMATION_FAILURE,
		       "content: %s", why->text);
}

static bool is_for_channels_alone(const struct push_call *call)
{
	for (size_t i = 0; call->publication && i < call->fresh.copy_count; i++)
		if (!push_kind_is_channel(call->fresh.copies[i].kind))
			return false;
	return call->publication;
}

static int prepare(struct push_call *call, struct why *why)
{
	const struct pap_request *request = &call->request;
	call->fresh.has_qos = request->qos.given;
	call->fresh.priority = request->qos.priority;
	int code = push_resolve(&call->fresh, push_call_core(call)->config, request->addresses,
				request->address_count, why);
	if (!code)
		code = push_plan_channels(call, why);
	if (!code)
		code = check_quality(call, why);
	if (!code)
		code = check_capabilities(call, why);
	if (!code)
		code = read_cbs_message_id(call, why);
	return code || is_for_channels_alone(call) ? code : compile_content(call, why);
}

/* Whether the replaced push's copy had not reached its recipient when the replacement began. */
static bool was_pending(const struct push_record *old, const struct push_copy *copy)
{
	if (copy->on_air)
		return true;
	return copy->fate.state == PAP_CANCELLED && copy->fate.event_ms >= old->replaced_ms;
}

static void accept_where_pending(struct push_call *call)
{
	struct strmap pending = { 0 };
	for (size_t i = 0; i < call->stored.copy_count; i++)
		if (was_pending(&call->stored, &call->stored.copies[i]))
			strmap_add(&pending, bytes_of_string(call->stored.copies[i].to), call);
	for (size_t i = 0; i < call->fresh.copy_count; i++) {
		struct push_copy *copy = &call->fresh.copies[i];
		copy->chosen = strmap_find(&pending, bytes_of_string(copy->to));
	}
	strmap_free(&pending);
	push_record_keep_chosen(&call->fresh);
	if (call->fresh.copy_count)
		push_accept(call);
	else
		push_call_end(
			call, PAP_CANCELLATION_NOT_POSSIBLE,
			"the push to replace was no longer pending for any of these addresses");
}

static void on_old_cancelled(struct push_call *call)
{
	if (!call->request.replace_pending_only) {
		push_accept(call);
		return;
	}
	for (size_t i = 0; i < call->stored.copy_count; i++)
		call->stored.copies[i].chosen = true;
	push_copies_read(call, accept_where_pending);
}

/* A broadcast to an area that both pushes name is updated, so that it keeps its message code. */
static void choose_for_cancel(struct push_call *call)
{
	for (size_t i = 0; i < call->stored.copy_count; i++) {
		struct push_copy *old = &call->stored.copies[i];
		old->chosen = true;
		for (size_t j = 0; old->is_area && j < call->fresh.copy_count; j++) {
			struct push_copy *copy = &call->fresh.copies[j];
			if (copy->kind == old->kind && !push_kind_is_file(copy->kind) &&
			    !strcmp(copy->to, old->to)) {
				copy->replaces = old->id;
				old->updated = true;
			}
		}
	}
}

/*
 * A crash may come between the cancels and the new push. With this note, the initiator's retry can
 * tell the copies that its first attempt cancelled from those that were cancelled before.
 */
static void note_replacement(struct push_call *call)
{
	struct push_record *old = &call->stored;
	if (!call->request.replace_pending_only || !strcmp(old->replaced_by, call->request.push_id))
		return;
	bytes_to_string(old->replaced_by, sizeof(old->replaced_by),
			bytes_of_string(call->request.push_id));
	old->replaced_ms = clock_wall_ms();
	struct push_key key = push_call_key(call, call->request.replace_push_id);
	struct buf record = { 0 };
	push_record_encode(&record, old);
	store_push_update(push_call_core(call)->store, &key, buf_bytes(&record));
	buf_free(&record);
}

/* The old push is touched only once the new one is known to be acceptable. */
static void on_old_loaded(struct push_call *call)
{
	struct why why;
	choose_for_cancel(call);
	int code = call->found ? push_rehearse(call, &why)
			       : why_set(&why, PAP_PUSH_ID_NOT_FOUND,
					 "this account has no push with that replace-push-id");
	if (code) {
		push_call_end(call, code, why.text);
		return;
	}
	note_replacement(call);
	push_copies_cancel(call, on_old_cancelled);
}

static void on_files_stored(struct push_call *call)
{
	if (call->request.replace_push_id)
		push_call_load(call, call->request.replace_push_id, on_old_loaded);
	else
		push_accept(call);
}

static void on_own_loaded(struct push_call *call)
{
	if (call->found)
		push_call_end(call, PAP_DUPLICATE_PUSH_ID, PUSH_DUPLICATE);
	else
		push_store_files(call, on_files_stored);
}

/* The commit finds a duplicate, but too late for one that cancels another push or stores a file. */
static void begin(struct push_call *call)
{
	if (call->request.replace_push_id || call->publication)
		push_call_load(call, call->request.push_id, on_own_loaded);
	else
		push_accept(call);
}

void push_submit(struct push_call *call)
{
	struct why why;
	int code = prepare(call, &why);
	/* Only what stops a broadcast too: intake judges the rest. */
	if (!code && !account_takes_broadcasts(call->account, &why))
		code = PAP_SERVICE_UNAVAILABLE;
	if (code)
		push_call_end(call, code, why.text);
	else
		push_call_start(call, begin);
}
