/* Flat prices. A message carries its tariff as it was when the message was accepted. */
#include "gw/core/charge.h"

enum refusal charge_accept(struct message *message, struct buf *space, struct why *why)
{
	const struct tariff *tariff = message->account->conf->tariff;
	if (!tariff)
		return REFUSAL_NONE;
	buf_add(space, bytes_of(tariff->name, strlen(tariff->name) + 1));
	buf_add(space, bytes_of(tariff->currency, strlen(tariff->currency) + 1));
	buf_add_varint(space, (uint64_t)tariff->price);
	buf_add_u8(space, (uint8_t)tariff->charge_on);
	message->charge = buf_bytes(space);
	message->receipt |= tariff_needs_receipt(tariff);
	return REFUSAL_NONE;
}

void charge_undo(const struct message *message)
{
}

void charge_rerouted(struct message *message)
{
}

static const char *read_name(struct reader *r)
{
	size_t len = r->left ? strnlen((const char *)r->ptr, r->left) : 0;
	return (const char *)read_bytes(r, len + 1).ptr;
}

void charge_cdr(const struct message *message, struct cdr *cdr)
{
	struct reader r = reader_of(message->charge);
	struct tariff tariff = { .name = read_name(&r) };
	tariff.currency = read_name(&r);
	tariff.price = (int64_t)read_varint(&r);
	tariff.charge_on = read_u8(&r);
	tariff_price(r.failed ? NULL : &tariff, cdr);
}

void charge_settle(const struct message *message, const struct cdr *cdr)
{
}
