/* The capabilities query: from a handset's registration, or else from the operator's profiles. */
#include "gw/push/operation.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/vector.h"
#include "gw/push/device.h"
#include "gw/push/sip_user.h"
#include "gw/push/target.h"
#include "gw/store/registration.h"
#include "protocols/pap/address.h"
#include "routing/identity.h"

struct words {
	VECTOR(const char *) list;
	struct arena memory;
};

static void add_words(struct words *words, const char *list)
{
	for (struct bytes rest = bytes_of_string(list); rest.len;) {
		struct bytes word = sip_cut(&rest, ',');
		if (!string_list_has(&(struct string_list){ words->list.items, words->list.count },
				     word))
			VECTOR_ADD(&words->list, (const char *)arena_copy(&words->memory, word));
	}
}

static void words_free(struct words *words)
{
	free((void *)words->list.items);
	arena_free(&words->memory);
}

static void answer(struct push_call *call, const struct uaprof *profile)
{
	struct buf out = { 0 };
	pap_write_capabilities(&out, &call->request, profile);
	push_call_end_with(call, PAP_CCQ_CONTENT_TYPE, &out);
}

static void tell_registered(struct push_call *call, const struct sip_user *user)
{
	const char *application = call->request.app_id;
	if (application && !sip_user_target(user, bytes_of_string(application), clock_wall_ms())) {
		push_call_end(call, PAP_CAPABILITIES_NOT_SUPPORTED,
			      "the handset has not registered that application");
		return;
	}
	struct words types = { 0 }, applications = { 0 };
	add_words(&types, user->capabilities.types);
	for (size_t i = 0; i < user->contact_count; i++)
		add_words(&applications, user->contacts[i].applications);
	struct uaprof profile = {
		.model = user->capabilities.agent,
		.url = user->capabilities.profile_url,
		.types = types.list.items,
		.type_count = types.list.count,
		.applications = applications.list.items,
		.application_count = applications.list.count,
	};
	answer(call, &profile);
	words_free(&types);
	words_free(&applications);
}

/* The handset's name, as a registration and a device profile go by. */
static void identify(struct identity *handset, const struct push_call *call)
{
	const struct push_target *target = call->fresh.targets;
	const char *to = call->fresh.copies->to;
	struct pap_address address;
	*handset = (struct identity){ .is_number = true };
	bytes_to_string(handset->name, sizeof(handset->name), bytes_of_string(to + (*to == '+')));
	if (target->kind == TARGET_URI && !pap_address_decode(&address, target->address, NULL))
		identity_parse(handset, bytes_of_string(address.value),
			       push_call_core(call)->config->node.country_code, NULL);
}

static void tell_profile(struct push_call *call)
{
	struct identity handset;
	identify(&handset, call);
	const struct device_conf *device =
		handset.is_number ? push_device(push_call_core(call)->config, handset.name) : NULL;
	const char *application = call->request.app_id;
	struct why why;
	if (!device) {
		push_call_end(call, PAP_CAPABILITIES_NOT_AVAILABLE,
			      handset.is_number
				      ? "the operator has set no device profile for this number"
				      : "the user is not registered, or has told no capabilities");
	} else if (application &&
		   !push_device_has_application(device, bytes_of_string(application), &why)) {
		push_call_end(call, PAP_CAPABILITIES_NOT_SUPPORTED, why.text);
	} else {
		struct uaprof profile = push_device_profile(device);
		answer(call, &profile);
	}
}

static void on_registration(void *arg, const struct bytes *records, int err)
{
	struct push_call *call = arg;
	if (err) {
		push_call_end(call, PAP_SERVICE_UNAVAILABLE, PUSH_STORE_AWAY);
		return;
	}
	struct sip_user user;
	int64_t now_ms = clock_wall_ms();
	sip_user_decode(&user, records[0], now_ms);
	bool known = user.contact_count || *user.capabilities.types;
	bool has_profile = *user.capabilities.profile_url && sip_user_end(&user, now_ms);
	if (has_profile || (known && sip_user_reach(&user, now_ms)))
		tell_registered(call, &user);
	else
		tell_profile(call);
	sip_user_free(&user);
}

void push_tell_capabilities(struct push_call *call)
{
	struct core *core = push_call_core(call);
	struct why why;
	int code = push_resolve(&call->fresh, core->config, call->request.addresses, 1, &why);
	if (!code && (call->fresh.copy_count != 1 || call->fresh.copies->is_area))
		code = why_set(&why, PAP_MULTIPLE_ADDRESSES_NOT_SUPPORTED,
			       "the address stands for more than one handset");
	if (code) {
		push_call_end(call, code, why.text);
	} else if (core->config->sip) {
		struct identity handset;
		identify(&handset, call);
		store_registrations_read(core->store, (const char *[]){ handset.name }, 1,
					 on_registration, call);
	} else {
		tell_profile(call);
	}
}
