/* Who asks for a broadcast, and which identifiers they may use. */
#include <errno.h>
#include <stdio.h>

#include "gw/broadcast/internal.h"

struct actor actor_of_user(const struct user_conf *user)
{
	struct actor actor = { .user = user };
	snprintf(actor.name, sizeof(actor.name), "user:%s", user->name);
	return actor;
}

struct actor actor_of_account(const struct account *account)
{
	struct actor actor = { .account = account };
	snprintf(actor.name, sizeof(actor.name), "account:%s", account->name);
	return actor;
}

static bool may_use(const struct actor *actor, uint16_t id)
{
	if (actor->account)
		return actor->account->conf &&
		       broadcast_ids_hold(&actor->account->conf->broadcast_ids, id);
	return !actor->user || broadcast_ids_hold(&actor->user->broadcast_ids, id);
}

int actor_check_id(const struct actor *actor, uint16_t id, struct why *why)
{
	if (may_use(actor, id))
		return 0;
	return why_set(why, -EACCES, "identifier %u (%s) is not in the broadcast_ids of %s", id,
		       cbs_id_name(id), actor->name);
}

static bool publishes_under(const struct account *account, uint16_t id)
{
	for (size_t i = 0; account && i < account->core->config->channel_count; i++) {
		const struct channel_conf *channel = &account->core->config->channels[i];
		if (channel->message_id == id &&
		    string_list_has(&channel->accounts, bytes_of_string(account->name)))
			return true;
	}
	return false;
}

/* draft_address() has seen to it that a channel's identifier is used on the channel alone. */
int actor_check(const struct actor *actor, const struct version *version, struct why *why)
{
	int err = 0;
	for (size_t i = 0; !err && version && i < version->message_count; i++)
		if (!publishes_under(actor->account, version->messages[i].message_id))
			err = actor_check_id(actor, version->messages[i].message_id, why);
	return err;
}

int actor_check_broadcast(const struct actor *actor, const struct broadcast *broadcast,
			  struct why *why)
{
	int err = actor_check(actor, broadcast->current, why);
	return err ? err : actor_check(actor, broadcast->pending, why);
}
