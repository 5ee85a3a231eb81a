/*
 * Accounts, links and tariffs by the names that stored records give. A record can outlive the
 * configuration that accepted it, and must still end, be priced and have its CDR.
 */
#include <stdlib.h>

#include "base/vector.h"
#include "gw/core/internal.h"

struct former {
	struct strmap accounts;
	struct strmap trunks;
	struct strmap tariffs;
	VECTOR(void *) blocks;
};

void account_init(struct account *account, struct core *core, const char *name)
{
	*account = (struct account){
		.core = core,
		.name = name,
		.shard = store_shard(bytes_of_string(name)),
	};
	for (size_t i = 0; i < ARRAY_SIZE(account->reports); i++)
		outlet_init(&account->reports[i], core);
	outlet_init(&account->inbound, core);
}

void trunk_init(struct trunk *trunk, struct core *core, const char *name)
{
	*trunk = (struct trunk){ .core = core, .name = name };
	outlet_init(&trunk->outlet, core);
}

struct former *former_new(void)
{
	return xcalloc(1, sizeof(struct former));
}

void former_free(struct former *former)
{
	strmap_free(&former->accounts);
	strmap_free(&former->trunks);
	strmap_free(&former->tariffs);
	for (size_t i = 0; i < former->blocks.count; i++)
		free(former->blocks.items[i]);
	free(former->blocks.items);
	free(former);
}

static void *keep(struct core *core, void *block)
{
	VECTOR_ADD(&core->former->blocks, block);
	return block;
}

struct account *core_account_named(struct core *core, struct bytes name)
{
	const struct account_conf *conf = config_account(core->config, name);
	if (conf)
		return core_account(core, conf);
	struct account *account = (struct account *)strmap_find(&core->former->accounts, name);
	if (account)
		return account;
	account = keep(core, xmalloc(sizeof(*account)));
	account_init(account, core, keep(core, xmemdup(name.ptr, name.len)));
	strmap_add(&core->former->accounts, name, account);
	log_warn("account %s is no longer configured, but the store has messages of it",
		 account->name);
	return account;
}

struct trunk *core_trunk_named(struct core *core, struct bytes name)
{
	if (!name.len)
		return &core->broadcasts;
	const struct link_conf *conf = config_link(core->config, name);
	if (conf)
		return core_trunk(core, conf);
	struct trunk *trunk = (struct trunk *)strmap_find(&core->former->trunks, name);
	if (trunk)
		return trunk;
	trunk = keep(core, xmalloc(sizeof(*trunk)));
	trunk_init(trunk, core, keep(core, xmemdup(name.ptr, name.len)));
	strmap_add(&core->former->trunks, name, trunk);
	return trunk;
}

const struct tariff *core_tariff_like(struct core *core, const struct tariff *tariff)
{
	uint8_t space[2 * (CONFIG_NAME_MAX + 1) + 9];
	struct writer key = writer_of(space, sizeof(space));
	write_u64(&key, (uint64_t)tariff->price);
	write_u8(&key, (uint8_t)tariff->charge_on);
	write_cstring(&key, tariff->currency);
	write_cstring(&key, tariff->name);
	const struct tariff *known = strmap_find(&core->former->tariffs, writer_bytes(&key));
	if (known)
		return known;

	struct tariff *copy = keep(core, xmemdup(tariff, sizeof(*tariff)));
	copy->name = keep(core, xstrdup(tariff->name));
	copy->currency = keep(core, xstrdup(tariff->currency));
	strmap_add(&core->former->tariffs, writer_bytes(&key), copy);
	return copy;
}
