/* An SP's message as a draft, and the options that travel with it. */
#include <errno.h>
#include <inttypes.h>

#include "gw/broadcast/internal.h"
#include "gw/broadcast/sp.h"
#include "protocols/sms/udh.h"
#include "protocols/wsp/header.h"
#include "protocols/wsp/value.h"

/* SMPP reserves this tag, so no TLV of an SP has it. */
enum {
	OPTIONS_TAG = 0,
	OPTIONS_VERSION = 1
};

void broadcast_options_encode(struct buf *tlvs, const struct broadcast_options *options)
{
	struct buf value = { 0 };
	buf_add_u8(&value, OPTIONS_VERSION);
	buf_add_u8(&value, options->has_message_id);
	buf_add_varint(&value, options->message_id);
	buf_add_varint(&value, options->repeat_seconds);
	buf_add_varint(&value, options->count);
	buf_add_varint(&value, options->replaces);
	buf_add_counted(&value, options->more_areas);
	if (options->to_channel)
		buf_add_u8(&value, true);
	buf_add_uint(tlvs, OPTIONS_TAG, 2);
	buf_add_uint(tlvs, value.len, 2);
	buf_add(tlvs, buf_bytes(&value));
	buf_free(&value);
}

static int options_decode(struct broadcast_options *options, struct bytes tlvs, struct why *why)
{
	*options = (struct broadcast_options){ 0 };
	for (struct reader list = reader_of(tlvs); list.left;) {
		uint16_t tag = read_u16(&list);
		struct reader r = reader_of(read_bytes(&list, read_u16(&list)));
		if (tag != OPTIONS_TAG)
			continue;
		uint8_t version = read_u8(&r);
		options->has_message_id = read_u8(&r);
		options->message_id = (uint16_t)read_varint(&r);
		options->repeat_seconds = (unsigned)read_varint(&r);
		options->count = (unsigned)read_varint(&r);
		options->replaces = read_varint(&r);
		struct bytes names = options->more_areas = read_counted(&r);
		options->to_channel = r.left && read_u8(&r);
		if (r.failed || version != OPTIONS_VERSION ||
		    (names.len && names.ptr[names.len - 1]))
			return why_set(why, -EINVAL,
				       "its options are damaged, or from a newer release");
	}
	return 0;
}

uint64_t message_replaces(const struct message *message)
{
	struct broadcast_options options;
	return options_decode(&options, message->tlvs, NULL) ? 0 : options.replaces;
}

void message_name(struct buf *names, const struct account *account, uint64_t id)
{
	buf_printf(names, "message/%s/%" PRIu64, account->name, id);
	buf_add_u8(names, 0);
}

/* An SP reaches the whole network only through an alias that the operator made for that. */
static int add_recipient(struct draft *draft, const struct config *config, const char *name,
			 struct why *why)
{
	const struct alias_conf *alias = config_alias(config, bytes_of_string(name));
	struct cell cell;
	int err = 0;
	if (alias && alias->areas.count) {
		if (draft->message_id == DRAFT_UNSET)
			draft->message_id = alias->message_id;
		for (size_t i = 0; !err && i < alias->areas.count; i++)
			err = draft_add_area(draft, config, alias->areas.items[i], why);
		return err;
	}
	if (config_area(config, bytes_of_string(name)))
		return draft_add_area(draft, config, name, why);
	if (cell_parse(&cell, name, NULL))
		return why_set(why, -ENXIO, "\"%.64s\" is not an area, a LAI or a CGI", name);
	return place_add_cell(&draft->version->asked, &cell, why);
}

static int choose_id(struct draft *draft, const struct actor *actor, struct why *why)
{
	const struct account_conf *conf = actor->account->conf;
	for (size_t i = 0;
	     conf && draft->message_id == DRAFT_UNSET && i < conf->broadcast_ids.count; i++)
		draft->message_id = cbs_id_pattern_default(conf->broadcast_ids.items[i]);
	if (draft->message_id != DRAFT_UNSET)
		return 0;
	return why_set(why, -EACCES,
		       "the broadcast_ids of %s have no identifier that is not a warning's",
		       actor->name);
}

/* Being one of its accounts is leave to use its identifier, in its areas. */
static int add_channel(struct draft *draft, const struct message *message,
		       const struct config *config, struct why *why)
{
	const struct channel_conf *channel = config_channel(config, bytes_of_string(message->to));
	if (!channel || channel->message_id == CHANNEL_NO_CBS ||
	    !string_list_has(&channel->accounts, bytes_of_string(message->account->name)))
		return why_set(why, -EACCES, "the account may not broadcast on channel %s",
			       message->to);
	draft->message_id = channel->message_id;
	int err = channel->areas.count ? 0 : draft_add_area(draft, config, "*", why);
	for (size_t i = 0; !err && i < channel->areas.count; i++)
		err = draft_add_area(draft, config, channel->areas.items[i], why);
	return err;
}

static bool has_own_validity(const struct message *message, const struct config *config)
{
	if (message->validity != VALIDITY_UNRECORDED)
		return message->validity == VALIDITY_OWN;
	int64_t start_ms = MAX(message->accepted_ms, message->not_before_ms);
	return message->expires_ms - start_ms != config->node.validity_hours * INT64_C(3600000);
}

int draft_address(struct draft *draft, const struct message *message, const struct config *config,
		  struct why *why)
{
	struct broadcast_options options;
	struct actor actor = actor_of_account(message->account);
	int err = options_decode(&options, message->tlvs, why);
	if (err)
		return err;
	if (options.has_message_id)
		draft->message_id = options.message_id;
	draft->count = (int)MIN(options.count, UINT16_MAX);
	draft->stretch_period = true;
	message_name(&draft->identity, message->account, message->item.id);
	if (options.replaces)
		message_name(&draft->references, message->account, options.replaces);

	/* The validity of an SMS, which is days, is no default for how long to broadcast. */
	struct cbs_schedule *schedule = &draft->version->schedule;
	schedule->repeat_seconds = options.repeat_seconds;
	schedule->start_ms = message->not_before_ms;
	if (has_own_validity(message, config))
		schedule->end_ms = message->expires_ms;

	if (options.to_channel)
		return add_channel(draft, message, config, why);
	err = add_recipient(draft, config, message->to, why);
	for (struct reader r = reader_of(options.more_areas); !err && r.left;)
		err = add_recipient(draft, config, (const char *)wsp_read_string(&r).ptr, why);
	if (!err)
		err = choose_id(draft, &actor, why);
	return err ? err : actor_check_id(&actor, (uint16_t)draft->message_id, why);
}

bool broadcast_is_emergency(const struct message *message)
{
	if (message_is_file(message))
		return false;
	struct draft draft;
	draft_init(&draft);
	bool emergency = !draft_address(&draft, message, message->account->core->config, NULL) &&
			 cbs_id_is_warning((uint16_t)draft.message_id);
	draft_clear(&draft);
	return emergency;
}

bool broadcast_takes_push(const struct config *config, int type_code, struct bytes body)
{
	struct cbs_content pages;
	bool has_cbc = false;
	for (size_t i = 0; i < config->link_count; i++)
		has_cbc |= config->links[i].type == LINK_TYPE_CBC &&
			   config->links[i].dialect != LINK_DIALECT_CAP;
	return has_cbc && type_code >= 0 && type_code <= 0x7F &&
	       !cbs_push_encode(&pages, (uint8_t)type_code, body, config->broadcast.cbs_layout, 1,
				NULL);
}

/* Push/CBS has room for the content type alone of the PDU's headers. */
static int add_push(struct draft *draft, struct bytes pdu, struct why *why)
{
	struct reader r = reader_of(pdu);
	read_u8(&r); /* the transaction id */
	uint8_t pdu_type = read_u8(&r);
	struct reader headers = reader_of(read_bytes(&r, wsp_read_uintvar(&r)));
	struct wsp_value type = wsp_read_value(&headers);
	if (type.form == WSP_SIZED) {
		struct reader general = reader_of(type.data);
		type = wsp_read_value(&general);
	}
	if (r.failed || headers.failed || pdu_type != WSP_PDU_PUSH)
		return why_set(why, -EINVAL, "the content is not a WSP Push PDU");
	return draft_set_push(draft, type.form == WSP_SHORT ? type.number : -1,
			      read_bytes(&r, r.left), why);
}

int draft_add_content(struct draft *draft, const struct sms_content *content, struct why *why)
{
	if (!sms_is_text(content)) {
		struct udh_ports ports;
		if (!udh_find_ports(content->udh, &ports) || ports.destination != UDH_PORT_WAP_PUSH)
			return why_set(why, -EINVAL,
				       "binary content can be broadcast only as a push");
		return add_push(draft, content->data, why);
	}
	struct buf text = { 0 };
	int err = sms_to_utf8(&text, content, why) ? -EINVAL : 0;
	if (!err)
		err = draft_add_text(draft, buf_bytes(&text), NULL, why);
	buf_free(&text);
	return err;
}
