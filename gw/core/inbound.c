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

void inbound_make_ready(struct message *message)
{
	struct core *core = message_core(message);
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
		const struct account_conf *owner = config_code_owner(config, *to);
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
	message->protocol = PROTOCOL_SMPP;
	message->pid = inbound->pid;
	message->international = inbound->international;
	message->segments = 1;
	message->accepted_ms = clock_wall_ms();
	message->expires_ms =
		message->accepted_ms + core->config->node.report_hours * INT64_C(3600000);
	message->tariff = account->conf->tariff;
	bytes_to_string(message->from, sizeof(message->from), inbound->from);
	bytes_to_string(message->to, sizeof(message->to), to);
	bytes_to_string(message->spelled, sizeof(message->spelled), to);
	message->content = inbound->content;
	message->tlvs = inbound->tlvs;
	message_keep_bytes(message);

	if (joins)
		message->state = MESSAGE_JOINING;
	else
		inbound_make_ready(message);
	return message;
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
	if (!core_available(core, why))
		return -EAGAIN;
	if (MAX(inbound->from.len, inbound->to.len) >= MESSAGE_ADDRESS_SIZE ||
	    inbound->tlvs.len > MESSAGE_EXTRA_MAX)
		return why_set(why, -EINVAL, "an address or the optional parameters are too long");
	if (inbound_parts_bound(&inbound->content) > SMS_MAX_PARTS)
		return why_set(why, -EINVAL, "it may not fit %d parts", SMS_MAX_PARTS);
	struct bytes to = inbound->to;
	const struct account_conf *owner = find_owner(core->config, &to);
	if (!owner)
		return why_set(why, -ENOENT, "no account has a service code for %.*s",
			       (int)inbound->to.len,
			       inbound->to.len ? (const char *)inbound->to.ptr : "");

	struct account *account = core_account(core, owner);
	struct pending *pending = xmalloc(sizeof(*pending));
	*pending = (struct pending){ make_message(account, trunk, inbound, to), trunk, done };
	message_begin(pending->message);
	store_then(core->store, account->shard,
		   (struct completion){ .fn = on_committed, .owner = pending });
	return 0;
}
