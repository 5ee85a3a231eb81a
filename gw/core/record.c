/*
 * A message as it is stored. Later times count from accepted_ms, and the other ids
 * are XORed with its own, so that most take a byte or three.
 */
#include "gw/core/internal.h"

enum flag {
	FLAG_INTERNATIONAL = 1,
	FLAG_RECEIPT = 2,
	FLAG_BILLING_ONLY = 4,
	FLAG_DECIDED = 8,
	FLAG_INDEXED = 16,
	FLAG_IN_BACKLOG = 32,
	FLAG_SPELLED_AS_ROUTED = 64,
	FLAG_SIP = 128, /* the fields of add_sip() end the record */
};

/* It shares a byte with `notices`, where earlier releases keep it and take it for no notice. */
#define VALIDITY_SHIFT 6

/* 0 for an unset time; otherwise the distance in zigzag form, plus one. */
static void add_time(struct buf *out, int64_t ms, int64_t base_ms)
{
	int64_t distance = ms - base_ms;
	uint64_t zigzag = distance < 0 ? (uint64_t)-distance * 2 - 1 : (uint64_t)distance * 2;
	buf_add_varint(out, ms ? zigzag + 1 : 0);
}

static int64_t read_time(struct reader *r, int64_t base_ms)
{
	int64_t value = read_time_ms(r);
	r->failed |= value < 0;
	if (value-- <= 0)
		return 0;
	return base_ms + (value & 1 ? ~(value / 2) : value / 2);
}

static uint8_t flags_of(const struct message *m)
{
	return (m->international ? FLAG_INTERNATIONAL : 0) | (m->receipt ? FLAG_RECEIPT : 0) |
	       (m->billing_only ? FLAG_BILLING_ONLY : 0) | (m->decided ? FLAG_DECIDED : 0) |
	       (m->indexed ? FLAG_INDEXED : 0) | (m->in_backlog ? FLAG_IN_BACKLOG : 0) |
	       (m->bearer || m->uri.len ? FLAG_SIP : 0) |
	       (strcmp(m->spelled, m->to) ? 0 : FLAG_SPELLED_AS_ROUTED);
}

static void add_numbers(struct buf *out, const struct message *m, uint8_t flags)
{
	uint8_t notices = (uint8_t)(m->notices | m->validity << VALIDITY_SHIFT);
	const uint8_t small[] = { flags,   m->kind,	m->protocol,	   m->state,	  m->report,
				  notices, m->notice,	m->priority,	   m->pid,	  m->hops,
				  m->cut,  m->attempts, m->content.coding, m->content.dcs };
	buf_add(out, bytes_of(small, sizeof(small)));
	buf_add_varint(out, m->item.id);
	buf_add_varint(out, m->known_id ^ m->item.id);
	buf_add_varint(out, m->deliver_id ? (m->deliver_id ^ m->item.id) + 1 : 0);
	buf_add_varint(out, m->reference);
	buf_add_varint(out, m->segments);
	buf_add_varint(out, (uint64_t)m->accepted_ms);
	add_time(out, m->not_before_ms, m->accepted_ms);
	add_time(out, m->expires_ms, m->accepted_ms);
	add_time(out, m->sent_ms, m->accepted_ms);
	add_time(out, m->finished_ms, m->accepted_ms);
	add_time(out, m->reported_ms, m->accepted_ms);
}

static uint8_t read_below(struct reader *r, unsigned limit)
{
	uint8_t value = read_u8(r);
	r->failed |= value >= limit;
	return value;
}

static uint8_t read_numbers(struct message *m, struct reader *r)
{
	uint8_t flags = read_u8(r);
	m->international = flags & FLAG_INTERNATIONAL;
	m->receipt = flags & FLAG_RECEIPT;
	m->billing_only = flags & FLAG_BILLING_ONLY;
	m->decided = flags & FLAG_DECIDED;
	m->indexed = flags & FLAG_INDEXED;
	m->in_backlog = flags & FLAG_IN_BACKLOG;
	m->kind = read_below(r, CDR_KIND_COUNT);
	m->protocol = read_below(r, PROTOCOL_COUNT);
	m->state = read_below(r, MESSAGE_STATES);
	m->report = read_below(r, REPORT_ON_FAILURE + 1);
	uint8_t notices = read_u8(r);
	m->notices = notices % BIT(VALIDITY_SHIFT);
	m->validity = notices >> VALIDITY_SHIFT;
	m->notice = read_u8(r);
	m->priority = read_below(r, PRIORITIES);
	m->pid = read_u8(r);
	m->hops = read_u8(r);
	m->cut = read_u8(r);
	m->attempts = read_u8(r);
	m->content.coding = read_below(r, SMS_BINARY + 1);
	m->content.dcs = read_u8(r);
	m->item.id = read_varint(r);
	m->known_id = read_varint(r) ^ m->item.id;
	uint64_t deliver_id = read_varint(r);
	m->deliver_id = deliver_id ? (deliver_id - 1) ^ m->item.id : 0;
	m->reference = (uint16_t)read_varint(r);
	m->segments = (uint16_t)read_varint(r);
	m->accepted_ms = read_time_ms(r);
	m->not_before_ms = read_time(r, m->accepted_ms);
	m->expires_ms = read_time(r, m->accepted_ms);
	m->sent_ms = read_time(r, m->accepted_ms);
	m->finished_ms = read_time(r, m->accepted_ms);
	m->reported_ms = read_time(r, m->accepted_ms);
	return flags;
}

static void add_parts(struct buf *out, const struct message *m)
{
	buf_add_u8(out, (uint8_t)m->part_count);
	for (const struct message_part *part = m->parts; part < m->parts + m->part_count; part++) {
		buf_add_u8(out, part->state == PART_IN_FLIGHT ? PART_UNSENT : (uint8_t)part->state);
		buf_add_counted_string(out, part->smsc_id);
	}
}

static void read_parts(struct message *m, struct reader *r)
{
	message_set_parts(m, read_u8(r));
	for (struct message_part *part = m->parts; part < m->parts + m->part_count; part++) {
		part->state = read_below(r, PART_IN_FLIGHT);
		read_counted_string(r, part->smsc_id, sizeof(part->smsc_id));
	}
}

static void add_sip(struct buf *out, const struct message *m)
{
	buf_add_u8(out, m->bearer);
	buf_add_u8(out, m->waiting);
	buf_add_varint(out, m->body_bytes);
	buf_add_counted(out, m->uri);
}

static void read_sip(struct message *m, struct reader *r)
{
	m->bearer = read_below(r, BEARER_SIP_ONLY + 1);
	m->waiting = read_u8(r);
	m->body_bytes = (uint32_t)read_varint(r);
	m->uri = read_counted(r);
}

/* The layout is the same, but a release that knows only version 1 would send these as SMS. */
uint8_t message_version(const struct item *item)
{
	const struct message *m = message_of(item);
	bool beyond_sms =
		flags_of(m) & FLAG_SIP || message_is_file(m) || m->outcome.cause > CAUSE_HOP_LIMIT;
	return beyond_sms ? 2 : 1;
}

void message_encode(const struct item *item, struct buf *out)
{
	const struct message *m = message_of(item);
	uint8_t flags = flags_of(m);
	add_numbers(out, m, flags);
	outcome_encode(out, &m->outcome);
	buf_add_counted_string(out, m->from);
	buf_add_counted_string(out, m->to);
	if (!(flags & FLAG_SPELLED_AS_ROUTED))
		buf_add_counted_string(out, m->spelled);
	buf_add_counted_string(out, m->service_id);
	buf_add_counted_string(out, m->fee.type);
	buf_add_counted_string(out, m->fee.code);
	buf_add_counted_string(out, m->fee.user);
	buf_add_counted(out, m->charge);
	add_parts(out, m);
	buf_add_counted(out, m->content.udh);
	buf_add_counted(out, m->content.data);
	buf_add_counted(out, m->tlvs);
	buf_add_counted(out, m->extra);
	buf_add_counted(out, m->members);
	buf_add_counted_string(out, m->account->name);
	buf_add_counted_string(out, m->trunk->name);
	buf_add_counted_string(out, m->route ? m->route : "");
	if (flags & FLAG_SIP)
		add_sip(out, m);
}

struct item *message_decode(void *core, uint8_t version, struct reader *r)
{
	struct message *m = message_new(NULL);
	uint8_t flags = read_numbers(m, r);
	outcome_decode(&m->outcome, r);
	read_counted_string(r, m->from, sizeof(m->from));
	read_counted_string(r, m->to, sizeof(m->to));
	if (flags & FLAG_SPELLED_AS_ROUTED)
		memcpy(m->spelled, m->to, sizeof(m->spelled));
	else
		read_counted_string(r, m->spelled, sizeof(m->spelled));
	read_counted_string(r, m->service_id, sizeof(m->service_id));
	read_counted_string(r, m->fee.type, sizeof(m->fee.type));
	read_counted_string(r, m->fee.code, sizeof(m->fee.code));
	read_counted_string(r, m->fee.user, sizeof(m->fee.user));
	m->charge = read_counted(r);
	read_parts(m, r);
	m->content.udh = read_counted(r);
	m->content.data = read_counted(r);
	m->tlvs = read_counted(r);
	m->extra = read_counted(r);
	m->members = read_counted(r);
	struct bytes account = read_counted(r);
	struct bytes link = read_counted(r);
	struct bytes route = read_counted(r);
	if (flags & FLAG_SIP)
		read_sip(m, r);
	if (r->failed || MAX(MAX(account.len, link.len), route.len) > CONFIG_NAME_MAX) {
		message_free(m);
		return NULL;
	}
	m->account = core_account_named(core, account);
	m->trunk = core_trunk_named(core, link);
	m->route = core_route_name(core, route);
	message_keep_bytes(m);
	return &m->item;
}
