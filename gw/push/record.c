/* The record of a push. */
#include "gw/push/record.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"

#define RECORD_VERSION 1

const char *push_bearer(enum push_target_kind kind)
{
	if (push_kind_is_file(kind))
		return kind == TARGET_MBMS ? "MBMS" : "BCAST";
	return kind == TARGET_AREA || kind == TARGET_CHANNEL ? "CBS" : "SMS";
}

void push_record_free(struct push_record *record)
{
	free(record->targets);
	free(record->copies);
	*record = (struct push_record){ 0 };
}

/* An array doubles whenever its count reaches a power of two. */
static void *grow(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : xrealloc(array, MAX(2 * count, 1) * size);
}

struct push_target *push_record_add_target(struct push_record *record,
					   const struct push_target *target)
{
	record->targets = grow(record->targets, record->target_count, sizeof(*target));
	struct push_target *added = &record->targets[record->target_count++];
	*added = *target;
	added->first = record->copy_count;
	added->count = 0;
	return added;
}

struct push_copy *push_record_add_copy(struct push_record *record, const char *to)
{
	struct push_target *target = &record->targets[record->target_count - 1];
	record->copies = grow(record->copies, record->copy_count, sizeof(*record->copies));
	struct push_copy *copy = &record->copies[record->copy_count++];
	*copy = (struct push_copy){
		.is_area = target->kind == TARGET_AREA || push_kind_is_channel(target->kind),
		.kind = target->kind,
	};
	bytes_to_string(copy->to, sizeof(copy->to), bytes_of_string(to));
	target->count++;
	return copy;
}

void push_record_keep_chosen(struct push_record *record)
{
	size_t kept = 0;
	for (size_t t = 0; t < record->target_count; t++) {
		struct push_target *target = &record->targets[t];
		size_t first = kept;
		for (size_t i = target->first; i < target->first + target->count; i++)
			if (record->copies[i].chosen)
				record->copies[kept++] = record->copies[i];
		target->first = first;
		target->count = kept - first;
	}
	record->copy_count = kept;
}

void push_record_encode(struct buf *out, const struct push_record *record)
{
	buf_add_u8(out, RECORD_VERSION);
	buf_add_u8(out, record->has_qos);
	buf_add_u8(out, (uint8_t)record->priority);
	buf_add_varint(out, (uint64_t)record->replaced_ms);
	buf_add_counted_string(out, record->replaced_by);
	buf_add_varint(out, record->target_count);
	for (size_t t = 0; t < record->target_count; t++) {
		const struct push_target *target = &record->targets[t];
		buf_add_u8(out, (uint8_t)target->kind);
		buf_add_counted_string(out, target->address);
		buf_add_counted_string(out, target->name);
		buf_add_varint(out, target->count);
		for (size_t i = target->first; i < target->first + target->count; i++) {
			buf_add_varint(out, record->copies[i].id);
			buf_add_counted_string(
				out, target->kind == TARGET_GROUP ? record->copies[i].to : "");
		}
	}
}

static void read_target(struct push_record *record, struct reader *r)
{
	struct push_target target = { .kind = read_u8(r) };
	r->failed |= target.kind >= TARGET_KINDS;
	read_counted_string(r, target.address, sizeof(target.address));
	read_counted_string(r, target.name, sizeof(target.name));
	push_record_add_target(record, &target);
	for (uint64_t left = read_varint(r); left && !r->failed; left--) {
		char to[MESSAGE_ADDRESS_SIZE];
		uint64_t id = read_varint(r);
		read_counted_string(r, to, sizeof(to));
		push_record_add_copy(record, *to ? to : target.name)->id = id;
	}
}

int push_record_decode(struct push_record *record, struct bytes data, struct why *why)
{
	struct reader r = reader_of(data);
	if (read_u8(&r) > RECORD_VERSION)
		return why_set(why, -EBADMSG, "a newer release of the gateway stored this push");
	record->has_qos = read_u8(&r);
	record->priority = read_u8(&r);
	record->replaced_ms = read_time_ms(&r);
	read_counted_string(&r, record->replaced_by, sizeof(record->replaced_by));
	for (uint64_t left = read_varint(&r); left && !r.failed; left--)
		read_target(record, &r);
	if (r.failed || record->priority >= PAP_PRIORITIES)
		return why_set(why, -EBADMSG, "the stored record of this push is damaged");
	return 0;
}
