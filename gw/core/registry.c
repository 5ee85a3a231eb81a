/*
 * Accounts, links and routes by name. They outlive the configuration that named them, since a
 * message that was accepted under it must still end and have its CDR.
 */
#include <stdlib.h>

#include "base/clock.h"
#include "base/vector.h"
#include "gw/core/dispatch.h"
#include "gw/core/internal.h"
#include "gw/core/pacing.h"

struct registry {
	struct strmap accounts_by_name;
	struct strmap trunks_by_name;
	struct strmap route_names;
	VECTOR(struct account *) accounts;
	VECTOR(struct trunk *) trunks;
	VECTOR(char *) names;
};

struct registry *registry_new(void)
{
	return xcalloc(1, sizeof(struct registry));
}

void registry_free(struct registry *registry)
{
	strmap_free(&registry->accounts_by_name);
	strmap_free(&registry->trunks_by_name);
	strmap_free(&registry->route_names);
	for (size_t i = 0; i < registry->accounts.count; i++)
		free(registry->accounts.items[i]);
	for (size_t i = 0; i < registry->trunks.count; i++) {
		pacing_free(registry->trunks.items[i]->pacing);
		free(registry->trunks.items[i]);
	}
	for (size_t i = 0; i < registry->names.count; i++)
		free(registry->names.items[i]);
	free(registry->accounts.items);
	free(registry->trunks.items);
	free(registry->names.items);
	free(registry);
}

static const char *keep_name(struct registry *registry, struct bytes name)
{
	char *copy = xmemdup(name.ptr, name.len);
	VECTOR_ADD(&registry->names, copy);
	return copy;
}

struct account *core_account_named(struct core *core, struct bytes name)
{
	struct registry *registry = core->registry;
	struct account *account = (struct account *)strmap_find(&registry->accounts_by_name, name);
	if (account)
		return account;
	account = xcalloc(1, sizeof(*account));
	account->core = core;
	account->name = keep_name(registry, name);
	account->shard = store_shard(name);
	account->meters = meters_new(core->store, account->name);
	meters_watch(account->meters, others_tell_meters, charge_correct_volume, account);
	for (size_t i = 0; i < ARRAY_SIZE(account->reports); i++)
		outlet_init(&account->reports[i], core);
	outlet_init(&account->inbound, core);
	account->inbound.inbound_of = account;
	strmap_add(&registry->accounts_by_name, name, account);
	VECTOR_ADD(&registry->accounts, account);
	return account;
}

struct account *core_known_account(const struct core *core, size_t index)
{
	const struct registry *registry = core->registry;
	return index < registry->accounts.count ? registry->accounts.items[index] : NULL;
}

struct trunk *core_trunk_named(struct core *core, struct bytes name)
{
	if (!name.len)
		return &core->broadcasts;
	struct registry *registry = core->registry;
	struct trunk *trunk = (struct trunk *)strmap_find(&registry->trunks_by_name, name);
	if (trunk)
		return trunk;
	trunk = xcalloc(1, sizeof(*trunk));
	trunk->core = core;
	trunk->name = keep_name(registry, name);
	trunk->pacing = pacing_new(trunk);
	outlet_init(&trunk->outlet, core);
	trunk->outlet.trunk = trunk;
	strmap_add(&registry->trunks_by_name, name, trunk);
	VECTOR_ADD(&registry->trunks, trunk);
	return trunk;
}

const char *core_route_name(struct core *core, struct bytes name)
{
	if (!name.len)
		return NULL;
	const char *kept = strmap_find(&core->registry->route_names, name);
	if (!kept) {
		kept = keep_name(core->registry, name);
		strmap_add(&core->registry->route_names, name, kept);
	}
	return kept;
}

static void configure_trunk(struct trunk *trunk, const struct link_conf *conf)
{
	static const enum sms_long_form long_forms[] = {
		[LINK_LONG_UDH] = SMS_LONG_UDH,
		[LINK_LONG_SAR] = SMS_LONG_SAR,
		[LINK_LONG_PAYLOAD] = SMS_LONG_PAYLOAD,
	};
	if (conf->type == LINK_TYPE_CBC)
		return;
	bool fixed_fields = conf->type == LINK_TYPE_CMPP || conf->type == LINK_TYPE_SGIP ||
			    conf->type == LINK_TYPE_SMGP;
	trunk->conf = conf;
	trunk->profile = (struct sms_profile){
		.alphabet = conf->alphabet,
		.long_form = long_forms[conf->long_messages],
		.wide_reference = conf->reference_bits == 16,
		/* CMPP takes fewer than 160 ASCII characters, and SMGP 140 octets of anything. */
		.max_octets = !fixed_fields		     ? 0
			      : conf->type == LINK_TYPE_SMGP ? SMS_MAX_OCTETS
							     : 159,
	};
	trunk->outlet.max_unconfirmed =
		(unsigned)(DISPATCH_UNCONFIRMED_WINDOWS * conf->window * conf->connections);
	outlet_wake(&trunk->outlet);
}

void registry_configure(struct core *core)
{
	const struct config *config = core->config;
	struct registry *registry = core->registry;
	for (size_t i = 0; i < registry->accounts.count; i++)
		registry->accounts.items[i]->conf = NULL;
	for (size_t i = 0; i < registry->trunks.count; i++) {
		struct trunk *trunk = registry->trunks.items[i];
		if (!trunk->conf) /* if it is coming back, it has not been down so far */
			trunk->outlet.idle_since_ms = clock_steady_ms();
		trunk->conf = NULL;
	}

	core->account_table = xrealloc(core->account_table, config->account_count * sizeof(void *));
	for (size_t i = 0; i < config->account_count; i++) {
		core->account_table[i] =
			core_account_named(core, bytes_of_string(config->accounts[i].name));
		core->account_table[i]->conf = &config->accounts[i];
		flow_set_limits(core->account_table[i]);
	}
	core->trunk_table = xrealloc(core->trunk_table, config->link_count * sizeof(void *));
	for (size_t i = 0; i < config->link_count; i++) {
		core->trunk_table[i] =
			core_trunk_named(core, bytes_of_string(config->links[i].name));
		configure_trunk(core->trunk_table[i], &config->links[i]);
	}
}
