/* Takes messages from handsets, and finds their accounts. */
#include "gw/core/inbound.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/internal.h"

struct pending {
	struct message *message;
	struct trunk *trunk;
	struct completion done;
};

size_t inbound_parts_bound(const struct sms_content *content)
{
	/* Each part repeats the header, gains a concatenation element, and may end a unit early. */
	size_t overhead = content->udh.len + 10;
	bool may_widen = content->coding != SMS_UCS2 && content->coding != SMS_BINARY;
	size_t len = content->data.len * (may_widen ? 2 : 1);
	if (len + content->udh.len + (content->udh.len > 0) <= SMS_MAX_OCTETS)
		return 1;
	return overhead < SMS_MAX_OCTETS ? len / (SMS_MAX_OCTETS - overhead) + 1 : SIZE_MAX;
}

void inbound_reassign(struct message *message, struct account *account)
{
	bool counted = message->item.type && account != message->account;
	if (counted)
		message_tally(message, TALLY_MO_ACCEPTED, -1);
	message->account = account;
	if (counted)
		message_tally(message, TALLY_MO_ACCEPTED, 1);
}

/* Only a whole text, or its first part, shows the keyword. False if no account takes it. */
static bool follow_keyword(struct message *message)
{
	struct core *core = message_core(message);
	struct bytes to = bytes_of_string(message->to);
	if (!config_code_has_keywords(core->config, to))
		return true;
	struct udh_concat concat;
	struct buf text = { 0 };
	if (!udh_find_concat(message->content.udh, &concat) || concat.index == 1)
		sms_to_utf8(&text, &message->content, NULL);
	/* An empty text would match any keyword's owner, and this matches none. */
	if (!text.len)
		buf_add_u8(&text, ' ');
	const struct account_conf *owner = config_inbound_owner(core->config, to, buf_bytes(&text));
	buf_free(&text);
	if (owner)
		inbound_reassign(message, core_account(core, owner));
	return owner != NULL;
}

void inbound_make_ready(struct message *message)
{
	struct core *core = message_core(message);
	if (!follow_keyword(message)) {
		message->decided = true;
		message->outcome =
			(struct outcome){ .status = CDR_FAILED, .cause = CAUSE_NO_ROUTE };
	} else if (core->hooks.heard) {
		core->hooks.heard(core->hooks.screen_arg, message);
	}
	if (inbound_parts_bound(&message->content) > 1)
		content_strip_concat(message);
	message->state = MESSAGE_INBOUND;
	if (inbound_parts_bound(&message->content) > 1)
		message->reference = core->next_reference++;
}

/* An SMSC may put '+' or the country code before a service code, which is then left off. */
static const struct account_conf *find_owner(const struct config *config, struct bytes *to)
{
	const char *country_code = config->node.country_code;
	const char *prefixes[] = { "", "+", country_code ? country_code : "" };
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		size_t len = strlen(prefixes[i]);
		if (to->len <= len || memcmp(to->ptr, prefixes[i], len) != 0)
			continue;
		*to = bytes_of(to->ptr + len, to->len - len);
		const struct account_conf *owner =
			config_inbound_owner(config, *to, bytes_of(NULL, 0));
		if (owner)
			return owner;
	}
	return NULL;
}

static struct message *make_message(struct account *account, struct trunk *trunk,
				    const struct inbound *inbound, struct bytes to)
{
	struct core *core = trunk->core;
	struct message *message = message_new(account);
	/* An id for each PDU that may carry it. A first part may come to carry all the others. */
	struct udh_concat concat;
	bool joins =
		sms_is_text(&inbound->content) && udh_find_concat(inbound->content.udh, &concat);
	size_t ids =
		joins && concat.index == 1 ? SMS_MAX_PARTS : inbound_parts_bound(&inbound->content);
	message->item.id = core_take_ids(core, (uint32_t)ids);
	message->known_id = message->deliver_id = message->item.id;
	message->trunk = trunk;
	message->kind = CDR_MO;
	message->protocol = inbound->protocol;
	message->hops = inbound->hops;
	message->pid = inbound->pid;
	message->international = inbound->international;
	message->segments = 1;
	message->accepted_ms = clock_wall_ms();
	message->expires_ms =
		message->accepted_ms + core->config->node.report_hours * INT64_C(3600000);

	bytes_to_string(message->from, sizeof(message->from), inbound->from);
	bytes_to_string(message->to, sizeof(message->to), to);
	bytes_to_string(message->spelled, sizeof(message->spelled), to);
	message->content = inbound->content;
	message->tlvs = inbound->tlvs;
	message_keep_bytes(message);

	message->state = joins ? MESSAGE_JOINING : MESSAGE_QUEUED;
	return message;
}

/* False if neither an SP nor a link takes it. */
static bool find_way(struct message *message)
{
	if (message_is_for_sp(message)) {
		if (message->state != MESSAGE_JOINING)
			inbound_make_ready(message);
		return !message->decided;
	}
	if (!route_message(message, bytes_of(NULL, 0)))
		return false;
	if (message->state == MESSAGE_JOINING &&
	    sms_needs_whole(&message->content, &message->trunk->profile))
		return true;
	message->state = MESSAGE_QUEUED;
	if (!content_measure(message, NULL))
		return true;
	/* Text that is not valid in its coding goes on as it came, for the SP to make sense of. */
	message->content.coding = SMS_BINARY;
	message->content.dcs = 0;
	return !content_measure(message, NULL);
}

static void on_committed(const struct completion *done, int err)
{
	struct pending *pending = done->owner;
	if (err)
		message_revoke(pending->message);
	else
		pending->trunk->inbound++;
	complete(&pending->done, err);
	free(pending);
}

int inbound_take(struct trunk *trunk, const struct inbound *inbound, struct completion done,
		 struct why *why)
{
	struct core *core = trunk->core;
	if (MAX(inbound->from.len, inbound->to.len) >= MESSAGE_ADDRESS_SIZE ||
	    inbound->tlvs.len > MESSAGE_EXTRA_MAX)
		return why_set(why, -EINVAL, "an address or the optional parameters are too long");
	if (inbound_parts_bound(&inbound->content) > SMS_MAX_PARTS)
		return why_set(why, -EINVAL, "it may not fit %d parts", SMS_MAX_PARTS);
	struct bytes to = inbound->to;
	const struct account_conf *owner = find_owner(core->config, &to);
	struct account *account = owner ? core_account(core, owner) : core->transit;
	if (!account_available(account, why))
		return -EAGAIN;
	struct message *message = make_message(account, trunk, inbound, owner ? to : inbound->to);
	if (!find_way(message)) {
		why_set(why, 0, "no account has a service code or keyword for %s", message->to);
		message_free(message);
		return -ENOENT;
	}
	struct pending *pending = xmalloc(sizeof(*pending));
	*pending = (struct pending){ message, trunk, done };
	message_begin(message);
	store_then(core->store, message->item.shard,
		   (struct completion){ .fn = on_committed, .owner = pending });
	return 0;
}
