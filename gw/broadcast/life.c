/* The one life cycle of a broadcast, whichever way it came in. */
#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/format.h"
#include "gw/broadcast/internal.h"

enum {
	SUPERSEDE_AGAIN_MS = 1000
};

#define CLOSED (BIT(BROADCAST_CANCELLED) | BIT(BROADCAST_FAILED))

/* An update with a later start takes an active broadcast back to scheduled. */
static const unsigned next_states[BROADCAST_STATES] = {
	[BROADCAST_AWAITING_APPROVAL] = BIT(BROADCAST_SCHEDULED) | BIT(BROADCAST_ACTIVE) | CLOSED,
	[BROADCAST_SCHEDULED] = BIT(BROADCAST_ACTIVE) | BIT(BROADCAST_ENDED) | CLOSED,
	[BROADCAST_ACTIVE] = BIT(BROADCAST_SCHEDULED) | BIT(BROADCAST_ENDED) | CLOSED,
};

/* id is 0 for a request that names no broadcast. */
static void audit(struct broadcasts *broadcasts, uint64_t id, const char *actor, const char *action,
		  const char *detail)
{
	char name[48], digits[DECIMAL_SIZE];
	snprintf(name, sizeof(name), "broadcast.%s", action);
	const char *object = id ? decimal_format(digits, id) : "";
	struct audit_entry entry = { NULL, clock_wall_ms(), actor, name, object, detail };
	store_audit_add(broadcasts->store, &entry);
}

void broadcast_audit(const struct broadcast *broadcast, const char *actor, const char *action,
		     const char *format, ...)
{
	char detail[512];
	FORMAT_INTO(detail, format);
	audit(broadcast->broadcasts, broadcast->item.id, actor, action, detail);
}

void audit_refusal(struct broadcasts *broadcasts, const struct actor *actor, uint64_t id,
		   const char *why)
{
	audit(broadcasts, id, actor->name, "refused", why);
}

static void enlist(const struct broadcast *broadcast, const char *list, bool member)
{
	struct broadcast_mark mark = { broadcast->created_ms, broadcast->item.id };
	store_broadcast_enlist(broadcast->broadcasts->store, list, mark, member);
}

void claim_name(struct buf *names, uint16_t message_id)
{
	buf_printf(names, "identifier/%u", message_id);
	buf_add_u8(names, 0);
}

/* With keep_ms 0 it gives them up. */
static void write_claims(const struct broadcast *broadcast, int64_t keep_ms)
{
	struct store *store = broadcast->broadcasts->store;
	for (struct reader r = reader_of(buf_bytes(&broadcast->claims)); r.left;) {
		struct buf name = { 0 };
		claim_name(&name, read_u16(&r));
		if (keep_ms)
			store_broadcast_name(store, buf_string(&name), broadcast->item.id,
					     broadcast_is_open(broadcast) ? NAME_OPEN : NAME_CLOSED,
					     keep_ms);
		else
			store_broadcast_forget(store, buf_string(&name));
		buf_free(&name);
	}
}

static void hold_codes(const struct broadcast *broadcast, const struct version *version,
		       int64_t until_ms)
{
	for (size_t i = 0; version && i < version->message_count; i++) {
		const struct broadcast_message *message = &version->messages[i];
		unsigned code =
			cbs_serial_code(message->serial) % cbs_code_count(message->message_id);
		store_broadcast_hold_code(broadcast->broadcasts->store, message->message_id, code,
					  cbs_serial_update(message->serial), until_ms);
	}
}

static void move_to(struct broadcast *broadcast, enum broadcast_state state, const char *actor,
		    const char *reason)
{
	if (state == broadcast->state)
		return;
	assert(next_states[broadcast->state] & BIT(state));
	enlist(broadcast, broadcast_state_names[broadcast->state], false);
	enlist(broadcast, broadcast_state_names[state], true);
	broadcast->state = state;
	broadcast->broadcasts->entered[state]++;
	broadcast_audit(broadcast, actor, broadcast_state_names[state], "%s", reason);
	if (broadcast_is_open(broadcast))
		return;
	why_set(&broadcast->reason, 0, "%s", reason);
	broadcast->closed_ms = clock_wall_ms();
	write_claims(broadcast, KILL_WINDOW_MS);
}

struct broadcast *broadcast_create(struct broadcasts *broadcasts, const char *actor)
{
	struct broadcast *broadcast = xcalloc(1, sizeof(*broadcast));
	item_hold(broadcasts->store, &broadcast->item, &broadcast_item_type,
		  core_take_ids(broadcasts->gateway->core, 1), BROADCAST_SHARD);
	broadcast->broadcasts = broadcasts;
	broadcast->created_ms = clock_wall_ms();
	snprintf(broadcast->creator, sizeof(broadcast->creator), "%s", actor);
	enlist(broadcast, LIST_ALL, true);
	return broadcast;
}

static bool version_needs_approval(const struct version *version, const struct config *config)
{
	for (size_t i = 0; i < version->message_count; i++)
		if (broadcast_ids_hold(&config->broadcast.approval_ids,
				       version->messages[i].message_id))
			return true;
	return false;
}

/* Once in effect, a version stays active even if the clock steps back. */
static enum broadcast_state running_state(const struct version *version, int64_t now_ms)
{
	return version->schedule.start_ms > MAX(now_ms, version->made_ms) ? BROADCAST_SCHEDULED
									  : BROADCAST_ACTIVE;
}

/* A version that is replaced may not yet have ended what it supersedes. */
static void inherit_superseded(struct version *version, const struct version *former)
{
	for (size_t i = 0; former && i < former->supersedes_count; i++) {
		size_t at = 0;
		while (at < version->supersedes_count &&
		       version->supersedes[at] != former->supersedes[i])
			at++;
		if (at == version->supersedes_count && at < BROADCAST_SUPERSEDES_MAX)
			version->supersedes[version->supersedes_count++] = former->supersedes[i];
	}
}

void broadcast_adopt_pending(struct broadcast *broadcast)
{
	struct version *version = broadcast->pending;
	inherit_superseded(version, broadcast->current);
	version_free(broadcast->current);
	broadcast->current = version;
	broadcast->pending = NULL;
	move_to(broadcast, running_state(version, clock_wall_ms()), ACTOR_GATEWAY, "");
}

static void audit_version(const struct broadcast *broadcast, const struct version *version)
{
	const struct place *place = version_place(version);
	struct buf text = { 0 };
	for (size_t i = 0; i < version->message_count; i++)
		buf_printf(&text, "identifier %u serial %u, ", version->messages[i].message_id,
			   version->messages[i].serial);
	buf_printf(&text, "pages %u, ", version_pages(version));
	if (place->whole_network)
		buf_add_string(&text, "the whole network");
	else
		buf_printf(&text, "cells %zu, shapes %zu", place->cell_count,
			   version->asked.polygon_count + version->asked.circle_count);
	for (const char *name = NULL; (name = names_next(&version->area_names, name));)
		buf_printf(&text, ", area %s", name);
	broadcast_audit(broadcast, version->author, version->number == 1 ? "created" : "updated",
			"version %" PRIu32 ": %s", version->number, buf_string(&text));
	buf_free(&text);
}

void broadcast_revise(struct broadcast *broadcast, struct version *version)
{
	struct broadcasts *broadcasts = broadcast->broadcasts;
	version->number = ++broadcast->last_number;
	inherit_superseded(version, broadcast->pending);
	version_free(broadcast->pending);
	broadcast->pending = version;
	audit_version(broadcast, version);

	int64_t end_ms = MAX(version->schedule.end_ms, broadcast_shown(broadcast)->schedule.end_ms);
	hold_codes(broadcast, version, end_ms + KILL_WINDOW_MS);
	write_claims(broadcast, end_ms + KILL_WINDOW_MS - version->made_ms);
	if (!version_needs_approval(version, broadcasts->gateway->config)) {
		broadcast_adopt_pending(broadcast);
		return;
	}
	broadcasts->entered[BROADCAST_AWAITING_APPROVAL]++;
	broadcast_audit(broadcast, ACTOR_GATEWAY, "awaiting_approval", "version %" PRIu32,
			version->number);
}

void broadcast_withdraw(struct broadcast *broadcast, const char *actor, const char *detail)
{
	move_to(broadcast, BROADCAST_CANCELLED, actor, detail);
}

static void follow_clock(struct broadcast *broadcast, int64_t now_ms)
{
	if (broadcast->pending && broadcast->pending->schedule.end_ms <= now_ms) {
		if (!broadcast->current) {
			move_to(broadcast, BROADCAST_FAILED, ACTOR_GATEWAY,
				"nobody approved it before its end");
			return;
		}
		broadcast_audit(broadcast, ACTOR_GATEWAY, "update_lapsed", "version %" PRIu32,
				broadcast->pending->number);
		version_free(broadcast->pending);
		broadcast->pending = NULL;
	}
	if (!broadcast->current)
		return;
	if (broadcast->current->schedule.end_ms > now_ms) {
		if (broadcast->state == BROADCAST_SCHEDULED)
			move_to(broadcast, running_state(broadcast->current, now_ms), ACTOR_GATEWAY,
				"");
	} else if (broadcast->accepted_version) {
		move_to(broadcast, BROADCAST_ENDED, ACTOR_GATEWAY, "");
	} else {
		move_to(broadcast, BROADCAST_FAILED, ACTOR_GATEWAY,
			"no CBC accepted it before its end");
	}
}

static bool refused_everywhere(const struct broadcast *broadcast)
{
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		if (!broadcast->deliveries[i].refused)
			return false;
	return broadcast->state == BROADCAST_ACTIVE;
}

static bool is_sending(const struct broadcast *broadcast)
{
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		if (broadcast->deliveries[i].flight.until_ms)
			return true;
	return false;
}

/* Frees what a closed broadcast no longer needs. True if that is everything. */
static bool wind_up(struct broadcast *broadcast, int64_t now_ms)
{
	bool clear = true, needs_claims = false;
	for (size_t i = 0; i < broadcast->delivery_count; i++) {
		const struct delivery *delivery = &broadcast->deliveries[i];
		const struct link_conf *link =
			cbc_conf(broadcast->broadcasts->gateway->config, delivery->link);
		if (delivery_is_clear(delivery))
			continue;
		clear = false;
		needs_claims |= link && cbc_dialect(link)->one_per_identifier;
	}
	if (!needs_claims) {
		write_claims(broadcast, 0);
		buf_free(&broadcast->claims);
	}
	if (!clear || broadcast->settlement != SETTLEMENT_DONE || broadcast_owes_cancels(broadcast))
		return false;
	hold_codes(broadcast, broadcast->current, now_ms);
	hold_codes(broadcast, broadcast->pending, now_ms);
	return true;
}

static int64_t due_ms(const struct broadcast *broadcast, int64_t now_ms)
{
	int64_t due = now_ms + KILL_WINDOW_MS;
	const struct version *current = broadcast->current;
	if (broadcast_is_open(broadcast) && broadcast->pending)
		due = MIN(due, broadcast->pending->schedule.end_ms);
	if (broadcast->state == BROADCAST_SCHEDULED)
		due = MIN(due, current->schedule.start_ms);
	if (broadcast->state == BROADCAST_ACTIVE)
		due = MIN(due, current->schedule.end_ms);
	if (broadcast->settlement == SETTLEMENT_OWED)
		due = MIN(due, broadcast->remind_ms);
	if (broadcast_owes_cancels(broadcast))
		due = MIN(due, now_ms + SUPERSEDE_AGAIN_MS);
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		due = MIN(due, delivery_due_ms(&broadcast->deliveries[i]));
	/* A node that is stopping sends nothing, and leaves the step to whoever comes next. */
	return broadcast->broadcasts->draining ? now_ms : due;
}

void broadcast_step(struct broadcast *broadcast)
{
	struct store *store = broadcast->broadcasts->store;
	int64_t now_ms = clock_wall_ms();
	broadcast_supersede(broadcast);
	if (broadcast_is_open(broadcast))
		follow_clock(broadcast, now_ms);
	if (broadcast_is_open(broadcast))
		broadcast_add_deliveries(broadcast);
	broadcast_send(broadcast, now_ms);
	if (refused_everywhere(broadcast)) {
		move_to(broadcast, BROADCAST_FAILED, ACTOR_GATEWAY, "every CBC refused it");
		broadcast_send(broadcast, now_ms);
	}
	broadcast_settle(broadcast, now_ms);

	/* Approvers find updates that wait in the same list as new broadcasts. */
	enlist(broadcast, broadcast_state_names[BROADCAST_AWAITING_APPROVAL],
	       broadcast_is_open(broadcast) && broadcast->pending);
	enlist(broadcast, LIST_SENDING, is_sending(broadcast));
	broadcast->retired = !broadcast_is_open(broadcast) && wind_up(broadcast, now_ms);
	if (broadcast->retired)
		item_retire(store, &broadcast->item);
	else
		item_park(store, &broadcast->item,
			  &(struct item_place){ .due_ms = due_ms(broadcast, now_ms) });
}

void broadcast_foresee(struct broadcast *broadcast, int64_t now_ms)
{
	const struct config *config = broadcast->broadcasts->gateway->config;
	const struct version *version = broadcast->current;
	broadcast->state = version_needs_approval(version, config) ? BROADCAST_AWAITING_APPROVAL
								   : running_state(version, now_ms);
	broadcast_add_deliveries(broadcast);
}
