/* A message in memory, and what is said of it. */
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/charge.h"
#include "gw/core/internal.h"
#include "routing/number.h"

struct message *message_new(struct account *account)
{
	struct message *message = xcalloc(1, sizeof(*message));
	message->account = account;
	message->parts = &message->first_part;
	message->part_count = 1;
	return message;
}

void message_free(struct message *message)
{
	if (!message)
		return;
	if (message->parts != &message->first_part)
		free(message->parts);
	free(message->storage);
	free(message);
}

static size_t own_bytes(const struct message *message)
{
	return message->content.udh.len + message->content.data.len + message->tlvs.len +
	       message->extra.len + message->charge.len + message->members.len + message->uri.len;
}

size_t message_size(const struct message *message)
{
	return sizeof(*message) + own_bytes(message) + message->body_bytes;
}

void message_keep_bytes(struct message *message)
{
	struct bytes *fields[] = { &message->content.udh, &message->content.data, &message->tlvs,
				   &message->extra,	  &message->charge,	  &message->members,
				   &message->uri };
	size_t size = own_bytes(message);
	struct writer w = writer_of(xmalloc(size), size);
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		const uint8_t *copy = w.ptr + w.len;
		write_bytes(&w, *fields[i]);
		fields[i]->ptr = copy;
	}
	free(message->storage);
	message->storage = w.ptr;
}

void message_set_parts(struct message *message, unsigned count)
{
	if (message->parts != &message->first_part)
		free(message->parts);
	message->first_part = (struct message_part){ 0 };
	message->parts = count > 1 ? xcalloc(count, sizeof(*message->parts)) : &message->first_part;
	message->part_count = (uint16_t)MAX(count, 1);
}

unsigned message_count_parts(const struct message *message, enum part_state state)
{
	unsigned count = 0;
	for (unsigned i = 0; i < message->part_count; i++)
		count += message->parts[i].state == state;
	return count;
}

void message_meter(const struct message *message, enum meter meter, int64_t period, int64_t amount)
{
	if (message->item.type)
		meters_add(message->account->meters, meter, period, amount);
	else
		meters_spend(message->account->meters, meter, period, amount);
}

const char *message_handset(char out[MESSAGE_ADDRESS_SIZE], const struct message *message)
{
	const char *text = message->kind == CDR_MO ? message->from : message->to;
	struct number number;
	if (message->kind == CDR_MO &&
	    !number_parse(&number, bytes_of_string(text), message->international,
			  message_core(message)->config->node.country_code, NULL))
		text = number.digits;
	bytes_to_string(out, MESSAGE_ADDRESS_SIZE, bytes_of_string(text));
	return out;
}

void message_tally(const struct message *message, enum tally tally, int amount)
{
	struct tally_key key = {
		.account = message->account->name,
		.day = core_day(message->accepted_ms),
		.service_id = message->service_id,
	};
	store_tally_add(message_store(message), message->account->shard, &key, tally, amount);
}

const char *message_status_name(const struct message *message, int64_t now_ms)
{
	if (message_has_ended(message))
		return cdr_status_name(message->outcome.status);
	if (message->state == MESSAGE_SENT)
		return "submitted";
	bool put_off = message->attempts || message->waiting;
	return message->not_before_ms > now_ms && !put_off ? "scheduled" : "queued";
}

void message_cdr(struct cdr *cdr, char error[OUTCOME_ERROR_SIZE], const struct message *message)
{
	*cdr = (struct cdr){
		.id = message->item.id,
		.kind = message->kind,
		.status = message->outcome.status,
		.protocol = message->protocol,
		.parts = message->segments,
		.by_sip = message->bearer != BEARER_SMS,
		.submitted_ms = message->accepted_ms,
		.finished_ms = message->finished_ms,
		.account = bytes_of_string(message->account->name),
		.from = bytes_of_string(message->from),
		.to = bytes_of_string(message->to),
		.link = bytes_of_string(message->trunk->name),
		.error = bytes_of_string(outcome_error(error, &message->outcome)),
		.service_id = bytes_of_string(message->service_id),
		.fee_type = bytes_of_string(message->fee.type),
		.fee_code = bytes_of_string(message->fee.code),
		.fee_user = bytes_of_string(message->fee.user),
	};
	charge_cdr(message, cdr);
}
