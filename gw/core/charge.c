/* A message carries its price from its acceptance on, so no later edit of a tariff changes it. */
#include "gw/core/charge.h"

#include <inttypes.h>

#include "gw/broadcast/sp.h"
#include "gw/core/account_rules.h"
#include "gw/core/internal.h"

enum {
	CHARGE_VERSION = 1,
	/* What the 153 characters of a part can grow to in UCS-2, once it is joined. */
	SEGMENTS_PER_PART = 3,
	PAGES_PER_PART = 4,
};

/* What a public warning from a prepaid account costs, so that none waits for money. */
static const struct tariff_rule emergency = { .name = "emergency" };

/* Its text is borrowed. */
struct charge {
	enum charge_on charge_on;
	enum charge_per per;
	bool prepaid;
	int64_t price;
	int64_t reserved;
	int64_t period;
	int64_t volume;	 /* before it */
	int64_t counted; /* what it added to that */
	struct bytes currency;
	struct bytes tariff;
	struct bytes version;
	struct bytes rule;
};

static void charge_encode(struct buf *out, const struct charge *charge)
{
	buf_add_u8(out, CHARGE_VERSION);
	buf_add_u8(out, (uint8_t)charge->charge_on);
	buf_add_u8(out, (uint8_t)charge->per);
	buf_add_u8(out, charge->prepaid);
	buf_add_varint(out, (uint64_t)charge->price);
	buf_add_varint(out, (uint64_t)charge->reserved);
	buf_add_varint(out, (uint64_t)charge->period);
	buf_add_varint(out, (uint64_t)charge->volume);
	buf_add_varint(out, (uint64_t)charge->counted);
	buf_add_counted(out, charge->currency);
	buf_add_counted(out, charge->tariff);
	buf_add_counted(out, charge->version);
	buf_add_counted(out, charge->rule);
}

/* False for a message that has none: an inbound one, or one of an account without a tariff. */
static bool charge_decode(struct charge *charge, const struct message *message)
{
	struct reader r = reader_of(message->charge);
	if (!r.left)
		return false;
	r.failed = read_u8(&r) != CHARGE_VERSION;
	charge->charge_on = read_u8(&r);
	charge->per = read_u8(&r);
	charge->prepaid = read_u8(&r);
	charge->price = (int64_t)read_varint(&r);
	charge->reserved = (int64_t)read_varint(&r);
	charge->period = (int64_t)read_varint(&r);
	charge->volume = (int64_t)read_varint(&r);
	charge->counted = (int64_t)read_varint(&r);
	charge->currency = read_counted(&r);
	charge->tariff = read_counted(&r);
	charge->version = read_counted(&r);
	charge->rule = read_counted(&r);
	if (r.failed)
		log_error("message %" PRIu64 ": its price is damaged, or from another release",
			  message->item.id);
	return !r.failed;
}

static void apply_rule(struct charge *charge, const struct tariff_rule *rule)
{
	charge->price = rule->price;
	charge->per = rule->per;
	charge->rule = bytes_of_string(rule->name);
}

/* A monthly fee record has no parts, and costs nothing. */
static int64_t cost(const struct charge *charge, unsigned segments)
{
	return charge->price * (charge->per == CHARGE_PER_MESSAGE ? segments > 0 : segments);
}

static int64_t most_it_can_cost(const struct charge *charge, const struct message *message)
{
	bool is_part = message->state == MESSAGE_JOINING || message->state == MESSAGE_JOINED ||
		       message->members.len;
	if (!is_part)
		return cost(charge, message->bearer == BEARER_SIP
					    ? MAX(message->fallback_segments, 1)
					    : message->segments);
	return cost(charge, message->kind == CDR_BROADCAST ? PAGES_PER_PART : SEGMENTS_PER_PART);
}

static enum refusal check_funds(const struct charge *charge, struct account *account,
				struct why *why)
{
	if (!charge->reserved)
		return REFUSAL_NONE;
	if (account_rules_foreign_money(account))
		return why_set(why, REFUSAL_BALANCE, "the prepaid balance is in another currency");
	int64_t balance = meters_read(account->meters, METER_BALANCE, 0);
	if (balance - charge->reserved >= -account->conf->credit_limit)
		return REFUSAL_NONE;
	char needed[MONEY_TEXT_SIZE];
	account_rules_exhaust(account);
	return why_set(why, REFUSAL_BALANCE, "the prepaid balance does not cover %s %.*s",
		       money_format(needed, charge->reserved), (int)charge->currency.len,
		       charge->currency.ptr);
}

static void attach(struct message *message, const struct charge *charge, struct buf *space)
{
	if (charge->prepaid) {
		message_meter(message, METER_BALANCE, 0, -charge->reserved);
		message_meter(message, METER_RESERVED, 0, charge->reserved);
	}
	message_meter(message, METER_VOLUME, charge->period, charge->counted);
	charge_encode(space, charge);
	message->charge = buf_bytes(space);
	message->receipt |= charge->charge_on == CHARGE_ON_DELIVERY;
}

/* Only intake's spending is checked by Redis against other nodes', so this must need no more. */
static enum refusal charge_new_text(struct message *message, struct buf *space, struct why *why)
{
	struct charge charge;
	if (!charge_decode(&charge, message))
		return REFUSAL_NONE;
	if (charge.prepaid && cost(&charge, message->segments) > charge.reserved)
		return why_set(why, REFUSAL_BALANCE, "the new text costs more than was reserved");
	charge.counted = message->segments;
	attach(message, &charge, space);
	return REFUSAL_NONE;
}

enum refusal charge_accept(struct message *message, struct buf *space, struct why *why)
{
	struct account *account = message->account;
	if (message->item.type)
		return charge_new_text(message, space, why);
	if (!account->conf->tariff)
		return REFUSAL_NONE;
	struct situation situation = {
		.now_ms = message->accepted_ms,
		.priority = message->priority,
		.link = message->trunk->name,
	};
	struct charge charge = { .prepaid = account->conf->prepaid, .counted = message->segments };
	const struct rule_set *set = account_rules_for(account, &situation, &charge.period);
	charge.volume = situation.volume;
	charge.charge_on = set->tariff->charge_on;
	charge.currency = bytes_of_string(set->tariff->currency);
	charge.tariff = bytes_of_string(set->tariff->name);
	charge.version = bytes_of_string(set->tariff->version);
	if (charge.prepaid && message->kind == CDR_BROADCAST && broadcast_is_emergency(message))
		apply_rule(&charge, &emergency);
	else
		apply_rule(&charge,
			   rule_set_match(set, message->kind, message->to, message->service_id));

	charge.reserved = charge.prepaid ? most_it_can_cost(&charge, message) : 0;
	enum refusal refusal = check_funds(&charge, account, why);
	if (refusal)
		return refusal;
	if (set->triggers & BIT(TRIGGER_VOLUME) && nodes_have_others(account->core->nodes))
		meters_check_volume(account->meters, message->item.id);
	attach(message, &charge, space);
	return REFUSAL_NONE;
}

/* The parts' CDRs share the segments evenly, and the first has the largest share. */
enum refusal charge_check_joined(struct message *message, unsigned parts, struct why *why)
{
	struct charge charge;
	unsigned segments = message->segments;
	if (!charge_decode(&charge, message) || !charge.prepaid ||
	    cost(&charge, (segments + parts - 1) / parts) <= charge.reserved)
		return REFUSAL_NONE;
	message->segments = (uint16_t)parts;
	return why_set(why, REFUSAL_TOO_LONG,
		       "its %u parts come to %u, which is more than they reserved money for", parts,
		       segments);
}

static void release(const struct message *message, const struct charge *charge, int64_t charged)
{
	if (!charge->prepaid)
		return;
	message_meter(message, METER_RESERVED, 0, -charge->reserved);
	message_meter(message, METER_BALANCE, 0, charge->reserved - charged);
	message_meter(message, METER_CHARGED, 0, charged);
}

void charge_undo(const struct message *message)
{
	struct charge charge;
	if (!charge_decode(&charge, message))
		return;
	message_meter(message, METER_VOLUME, charge.period, -charge.counted);
	release(message, &charge, 0);
}

/* The tariff that priced it, if that is still in the configuration and unchanged. */
static const struct tariff *tariff_of(const struct charge *charge, const struct message *message)
{
	const struct account_conf *conf = message->account->conf;
	if (!conf || !conf->tariff)
		return NULL;
	const struct tariff *tariff = tariff_at(conf->tariff, message->accepted_ms);
	return bytes_equal(charge->version, bytes_of_string(tariff->version)) ? tariff : NULL;
}

/*
 * Prices it as if its present link and that volume had held at first, if the tariff minds the
 * trigger and the message's reservation is large enough.
 */
static void price_again(struct message *message, struct charge *charge, enum trigger trigger)
{
	const struct tariff *tariff = tariff_of(charge, message);
	if (!tariff || !tariff->rules.count ||
	    bytes_equal(charge->rule, bytes_of_string(emergency.name)))
		return;
	struct rule_set set;
	struct situation situation = {
		.now_ms = message->accepted_ms,
		.volume = charge->volume,
		.priority = message->priority,
		.link = message->trunk->name,
	};
	rating_decide(&set, tariff, &situation);
	if (!(set.triggers & BIT(trigger)))
		return;
	account_rules_of(message->account)->requests[trigger]++;
	apply_rule(charge, rule_set_match(&set, message->kind, message->to, message->service_id));
	if (charge->prepaid && most_it_can_cost(charge, message) > charge->reserved)
		return;
	struct buf encoded = { 0 };
	charge_encode(&encoded, charge);
	message->charge = buf_bytes(&encoded);
	message_keep_bytes(message);
	buf_free(&encoded);
}

void charge_rerouted(struct message *message)
{
	struct charge charge;
	if (charge_decode(&charge, message))
		price_again(message, &charge, TRIGGER_ROUTE);
}

static bool price_at_volume(struct account *account, uint64_t id, int64_t volume)
{
	struct store *store = account->core->store;
	struct message *message = message_of(item_find(store, &message_type, id));
	struct charge charge;
	if (!message || message->spot == SPOT_CONSUMER || message_has_ended(message) ||
	    !charge_decode(&charge, message))
		return message;
	charge.volume = volume;
	price_again(message, &charge, TRIGGER_VOLUME);
	item_save(store, &message->item);
	return true;
}

static void on_fetched(const struct completion *done, int err)
{
	price_at_volume(done->owner, done->tag[0], (int64_t)done->tag[1]);
}

static bool tier_begins_between(const struct tariff *tariff, int64_t low, int64_t high)
{
	for (size_t i = 0; tariff && i < tariff->rules.count; i++) {
		const struct tariff_rule *rule = tariff->rules.items[i];
		if (rule->from_volume > low && rule->from_volume <= high)
			return true;
	}
	return false;
}

/* This comes before the message can leave, unless it was parked and another node claims it. */
void charge_correct_volume(void *arg, const struct volume_error *error)
{
	struct account *account = arg;
	if (tier_begins_between(account_rules_of(account)->set.tariff,
				MIN(error->assumed, error->actual),
				MAX(error->assumed, error->actual)) &&
	    !price_at_volume(account, error->item_id, error->actual))
		item_fetch(account->core->store, account->shard, error->item_id,
			   (struct completion){ on_fetched,
						account,
						{ error->item_id, (uint64_t)error->actual } });
}

void charge_cdr(const struct message *message, struct cdr *cdr)
{
	struct charge charge;
	if (!charge_decode(&charge, message))
		return;
	if (tariff_charges(charge.charge_on, cdr->kind, cdr->status))
		cdr->amount = cost(&charge, cdr->parts);
	if (charge.prepaid)
		cdr->amount = MIN(cdr->amount, charge.reserved);
	cdr->price = charge.price;
	cdr->per_message = charge.per == CHARGE_PER_MESSAGE;
	cdr->prepaid = charge.prepaid;
	cdr->currency = charge.currency;
	cdr->tariff = charge.tariff;
	cdr->tariff_version = charge.version;
	cdr->rule = charge.rule;
}

void charge_settle(const struct message *message, const struct cdr *cdr)
{
	struct charge charge;
	if (cdr->prepaid && charge_decode(&charge, message))
		release(message, &charge, cdr->amount);
}
