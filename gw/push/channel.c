/* From a PAP push to a publication. */
#include "gw/push/channel.h"

#include "gw/channel/publish.h"
#include "gw/push/accept.h"
#include "protocols/mime/header.h"

static int code_of(enum refusal refusal)
{
	if (refusal == REFUSAL_NO_ROUTE)
		return PAP_BEARER_NOT_AVAILABLE;
	return refusal == REFUSAL_CONTENT ? PAP_TRANSFORMATION_FAILURE : push_refusal_code(refusal);
}

static struct publication *publication_of(const struct push_call *call)
{
	const struct pap_request *request = &call->request;
	const char *bearer = request->qos.required_bearer, *preferred = request->qos.bearer;
	struct publication_source source = {
		.content_type = mime_header(request->content.headers, "Content-Type"),
		.headers = request->content.headers,
		.body = request->content.body,
		.bearer = bytes_of_string(bearer ? bearer : ""),
		.preferred_bearer = bytes_of_string(preferred ? preferred : ""),
		.schedule_ms = request->deliver_after_ms,
		.expires_ms = request->deliver_before_ms,
	};
	return publication_new(call->pushes->gateway, call->account, &source);
}

int push_plan_channels(struct push_call *call, struct why *why)
{
	static const enum push_target_kind kinds[BEARERS] = {
		[BEARER_CBS] = TARGET_CHANNEL,
		[BEARER_MBMS] = TARGET_MBMS,
		[BEARER_BCAST] = TARGET_BCAST,
	};
	for (size_t i = 0; i < call->fresh.target_count; i++) {
		struct push_target *target = &call->fresh.targets[i];
		enum channel_bearer bearer;
		if (target->kind != TARGET_CHANNEL)
			continue;
		if (!call->publication)
			call->publication = publication_of(call);
		enum refusal refusal = publication_add(
			call->publication,
			config_channel(push_call_core(call)->config, bytes_of_string(target->name)),
			&bearer, why);
		if (refusal)
			return code_of(refusal);
		call->fresh.copies[target->first].kind = target->kind = kinds[bearer];
	}
	return 0;
}

static void on_stored(void *arg, enum refusal refusal, const char *why)
{
	struct push_call *call = arg;
	if (refusal)
		push_call_end(call, code_of(refusal), why);
	else
		call->next(call);
}

void push_store_files(struct push_call *call, push_step_fn *next)
{
	call->next = next;
	if (call->publication)
		publication_store(call->publication, on_stored, call);
	else
		next(call);
}
