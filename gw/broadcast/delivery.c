/* Bringing one CBC in line with a broadcast. */
#include "gw/broadcast/delivery.h"

#include <inttypes.h>
#include <stdio.h>

#include "gw/net/backoff.h"

enum {
	FIRST_RETRY_MS = 200,
	LONGEST_RETRY_MS = 5000,
	FLIGHT_MARGIN_MS = 5000, /* for storing the flight, and later its answer */
	KILL_REFUSALS_MAX = 5,
};

static void drop_copy(struct delivery *delivery, struct copy *copy)
{
	struct copy *end = &delivery->copies[--delivery->copy_count];
	memmove(copy, copy + 1, (size_t)(end - copy) * sizeof(*copy));
}

static bool is_wanted(const struct copy *copy, const struct version *wanted)
{
	return wanted && copy->version == wanted->number && copy->state < COPY_DOOMED;
}

static bool same_code(const struct copy *copy, uint16_t message_id, uint16_t serial)
{
	return copy->message_id == message_id &&
	       cbs_serial_code(copy->serial) == cbs_serial_code(serial);
}

static struct copy *wanted_copy(struct delivery *delivery, const struct version *wanted,
				size_t index)
{
	for (size_t i = 0; i < delivery->copy_count; i++)
		if (is_wanted(&delivery->copies[i], wanted) && delivery->copies[i].index == index)
			return &delivery->copies[i];
	return NULL;
}

/* The copy of an earlier version that a write of this one would replace. */
static struct copy *predecessor(struct delivery *delivery, const struct copy *copy)
{
	for (size_t i = 0; i < delivery->copy_count; i++) {
		struct copy *old = &delivery->copies[i];
		if (old->state == COPY_HELD && old->version != copy->version &&
		    same_code(old, copy->message_id, copy->serial))
			return old;
	}
	return NULL;
}

static const struct version *wanted_here(const struct delivery *delivery, const struct goal *goal)
{
	return delivery->refused ? NULL : goal->wanted;
}

static bool will_be_replaced(struct delivery *delivery, const struct copy *old,
			     const struct goal *goal)
{
	const struct version *wanted = wanted_here(delivery, goal);
	if (!wanted || old->state != COPY_HELD || cbc_dialect(goal->link)->one_per_identifier)
		return false;
	for (size_t i = 0; i < wanted->message_count; i++) {
		const struct copy *next = wanted_copy(delivery, wanted, i);
		if (same_code(old, wanted->messages[i].message_id, wanted->messages[i].serial))
			return !next || (next->state == COPY_UNCONFIRMED && next->replaces);
	}
	return false;
}

bool delivery_aim(struct delivery *delivery, const struct goal *goal)
{
	const struct version *wanted = goal->wanted;
	bool unwanted_write = false;
	for (size_t i = 0; i < delivery->copy_count; i++) {
		const struct copy *copy = &delivery->copies[i];
		unwanted_write |= copy->state == COPY_UNCONFIRMED && !is_wanted(copy, wanted) &&
				  !copy->kill_ms;
	}
	/* A kill does not sit out the pause that a write earned. */
	if (unwanted_write)
		delivery->retry_ms = 0;
	if (!wanted || wanted->number == delivery->version)
		return false;
	delivery->version = wanted->number;
	delivery->retry_ms = 0;
	delivery->detail = (struct why){ "" };
	delivery->refused = version_check_link(wanted, goal->link, &delivery->detail);
	return delivery->refused;
}

static struct copy *next_to_kill(struct delivery *delivery, const struct goal *goal)
{
	/* Where a kill names only the identifier, a second one would hit the next version. */
	bool kills_any = cbc_dialect(goal->link)->one_per_identifier && wanted_here(delivery, goal);
	for (size_t i = 0; i < delivery->copy_count;) {
		struct copy *copy = &delivery->copies[i];
		bool stays =
			is_wanted(copy, goal->wanted) || will_be_replaced(delivery, copy, goal);
		if (!stays &&
		    (copy->state == COPY_REFUSED || (copy->state == COPY_KILLED && kills_any)))
			drop_copy(delivery, copy);
		else if (!stays && (copy->state != COPY_KILLED || copy->kill_ms <= goal->now_ms))
			return copy;
		else
			i++;
	}
	return NULL;
}

static struct copy *add_copy(struct delivery *delivery, const struct version *wanted, size_t index)
{
	const struct broadcast_message *message = &wanted->messages[index];
	/* Update numbers come round again, and room is kept for two versions. */
	for (size_t i = delivery->copy_count; i--;) {
		struct copy *old = &delivery->copies[i];
		if (old->state == COPY_KILLED &&
		    (old->serial == message->serial || delivery->copy_count == DELIVERY_COPIES_MAX))
			drop_copy(delivery, old);
	}
	struct copy *copy = &delivery->copies[delivery->copy_count++];
	*copy = (struct copy){ .version = wanted->number,
			       .index = (uint8_t)index,
			       .message_id = message->message_id,
			       .serial = message->serial,
			       .made_ms = wanted->made_ms };
	copy->replaces = predecessor(delivery, copy);
	return copy;
}

static struct copy *next_to_write(struct delivery *delivery, const struct version *wanted)
{
	for (size_t i = 0; wanted && i < wanted->message_count; i++) {
		struct copy *copy = wanted_copy(delivery, wanted, i);
		if (!copy)
			return add_copy(delivery, wanted, i);
		if (copy->state == COPY_UNCONFIRMED)
			return copy;
	}
	return NULL;
}

static void write_id(char out[CBS_REQUEST_ID_SIZE], uint64_t id, const struct copy *copy)
{
	snprintf(out, CBS_REQUEST_ID_SIZE, "%" PRIu64 "-%" PRIu32 "-%u-%s", id, copy->version,
		 copy->index, copy->replaces ? "replace" : "write");
}

static void refer_to(struct cbc_request *request, uint64_t id, const struct copy *old)
{
	write_id(request->old_request_id, id, old);
	request->old_sent_ms = old->made_ms;
}

static void ask_kill(struct cbc_request *request, const struct goal *goal, struct copy *copy)
{
	if (!copy->kill_ms)
		copy->kill_ms = goal->now_ms;
	/* Once a kill is out, no replace may count on the copy. */
	if (copy->state == COPY_HELD)
		copy->state = COPY_DOOMED;
	*request = (struct cbc_request){
		.order = { CBS_KILL, .message_id = copy->message_id, .serial = copy->serial },
		.sent_ms = copy->kill_ms,
	};
	refer_to(request, goal->id, copy);
	snprintf(request->order.request_id, CBS_REQUEST_ID_SIZE, "%s-kill%u",
		 request->old_request_id, copy->kills + 1U);
}

static void ask_write(struct cbc_request *request, struct delivery *delivery,
		      const struct goal *goal, const struct copy *copy)
{
	*request = (struct cbc_request){ .sent_ms = copy->made_ms };
	version_order(&request->order, goal->wanted, copy->index, goal->link);
	write_id(request->order.request_id, goal->id, copy);
	const struct copy *old = copy->replaces ? predecessor(delivery, copy) : NULL;
	if (old) {
		request->order.replaces = true;
		request->order.old_serial = old->serial;
		refer_to(request, goal->id, old);
	}
}

static int64_t timeout_ms(const struct goal *goal)
{
	return (int64_t)goal->link->response_timeout_seconds * 1000;
}

bool delivery_next(struct delivery *delivery, const struct goal *goal, struct cbc_request *request)
{
	if (delivery->flight.until_ms || delivery->retry_ms > goal->now_ms)
		return false;
	delivery->retry_ms = 0;
	struct copy *copy = next_to_kill(delivery, goal);
	bool kill = copy;
	if (kill)
		ask_kill(request, goal, copy);
	else if ((copy = next_to_write(delivery, wanted_here(delivery, goal))))
		ask_write(request, delivery, goal, copy);
	else
		return false;
	delivery->flight = (struct flight){
		.until_ms = goal->now_ms + timeout_ms(goal) + FLIGHT_MARGIN_MS,
		.kill = kill,
		.copy = (uint8_t)(copy - delivery->copies),
	};
	return true;
}

static enum delivery_event retry_later(struct delivery *delivery, const struct goal *goal)
{
	delivery->retry_ms =
		goal->now_ms + backoff_ms(++delivery->failures, FIRST_RETRY_MS, LONGEST_RETRY_MS);
	return DELIVERY_RETRY;
}

static size_t count_copies(const struct delivery *delivery, uint32_t version, enum copy_state state)
{
	size_t count = 0;
	for (size_t i = 0; i < delivery->copy_count; i++)
		count += delivery->copies[i].version == version &&
			 delivery->copies[i].state == state;
	return count;
}

static enum delivery_event write_refused(struct delivery *delivery, const struct goal *goal,
					 struct copy *copy)
{
	/* The CBC may have lost the old message. Kill that, and then write afresh. */
	struct copy *old = copy->replaces ? predecessor(delivery, copy) : NULL;
	if (old) {
		old->state = COPY_DOOMED;
		drop_copy(delivery, copy);
		return DELIVERY_RETRY;
	}
	copy->state = COPY_REFUSED;
	if (is_wanted(copy, goal->wanted))
		delivery->refused = count_copies(delivery, copy->version, COPY_REFUSED) ==
				    goal->wanted->message_count;
	return DELIVERY_REFUSED;
}

static enum delivery_event write_answered(struct delivery *delivery, const struct goal *goal,
					  struct copy *copy, enum cbc_verdict verdict)
{
	if (verdict == CBC_IN_USE) {
		verdict = copy->doubt ? CBC_DONE : CBC_REFUSED;
		if (copy->doubt)
			delivery->detail = (struct why){ "" };
	}
	if (verdict == CBC_REFUSED)
		return write_refused(delivery, goal, copy);
	if (verdict == CBC_DONE || verdict == CBC_PARTIAL) {
		struct copy *old = copy->replaces ? predecessor(delivery, copy) : NULL;
		copy->state = COPY_HELD;
		copy->partial = verdict == CBC_PARTIAL;
		if (old)
			drop_copy(delivery, old);
		delivery->accepted_ms = goal->now_ms;
		delivery->failures = 0;
		return DELIVERY_ACCEPTED;
	}
	copy->doubt |= verdict == CBC_UNKNOWN;
	delivery->doubt |= copy->doubt;
	if (verdict == CBC_SPOILT)
		copy->state = COPY_DOOMED;
	else if (!copy->doubt)
		drop_copy(delivery, copy);
	return retry_later(delivery, goal);
}

static enum delivery_event kill_answered(struct delivery *delivery, const struct goal *goal,
					 struct copy *copy, enum cbc_verdict verdict)
{
	if (verdict == CBC_NOT_TAKEN || verdict == CBC_UNKNOWN)
		return retry_later(delivery, goal);
	copy->kills++;
	copy->kill_ms = 0;
	/* A CBC may well refuse to kill what it never had. */
	if (verdict != CBC_DONE && copy->state == COPY_DOOMED) {
		if (copy->kills < KILL_REFUSALS_MAX)
			return retry_later(delivery, goal);
		delivery->abandoned = true;
		drop_copy(delivery, copy);
		return DELIVERY_ABANDONED;
	}
	if (copy->state == COPY_UNCONFIRMED) {
		copy->state = COPY_KILLED;
		copy->kill_ms = goal->now_ms + timeout_ms(goal);
	} else {
		drop_copy(delivery, copy);
	}
	return DELIVERY_KILLED;
}

bool delivery_has_fault(const struct delivery *delivery)
{
	for (size_t i = 0; i < delivery->copy_count; i++)
		if (delivery->copies[i].version == delivery->version &&
		    (delivery->copies[i].state == COPY_REFUSED || delivery->copies[i].partial))
			return true;
	return delivery->refused || delivery->abandoned;
}

enum delivery_event delivery_answer(struct delivery *delivery, const struct goal *goal,
				    const struct cbc_answer *answer)
{
	struct copy *copy = &delivery->copies[delivery->flight.copy];
	bool kill = delivery->flight.kill;
	delivery->flight = (struct flight){ 0 };
	/* A later success must not hide the cause of a lasting fault. */
	if (answer->verdict != CBC_DONE || !delivery_has_fault(delivery))
		delivery->detail = answer->detail;
	return (kill ? kill_answered : write_answered)(delivery, goal, copy, answer->verdict);
}

int64_t delivery_due_ms(const struct delivery *delivery)
{
	if (delivery->flight.until_ms)
		return delivery->flight.until_ms;
	if (delivery->retry_ms)
		return delivery->retry_ms;
	int64_t due_ms = INT64_MAX;
	for (size_t i = 0; i < delivery->copy_count; i++)
		if (delivery->copies[i].state == COPY_KILLED)
			due_ms = MIN(due_ms, delivery->copies[i].kill_ms);
	return due_ms;
}

void delivery_abandon(struct delivery *delivery)
{
	delivery->abandoned |= !delivery_is_clear(delivery);
	delivery->copy_count = 0;
	delivery->flight = (struct flight){ 0 };
	delivery->retry_ms = 0;
}

bool delivery_is_clear(const struct delivery *delivery)
{
	for (size_t i = 0; i < delivery->copy_count; i++)
		if (delivery->copies[i].state != COPY_REFUSED)
			return false;
	return true;
}

static const char *state_off_air(const struct delivery *delivery)
{
	if (!delivery_is_clear(delivery))
		return "stopping";
	if (delivery->abandoned)
		return "unknown";
	if (delivery->refused)
		return "refused";
	return delivery->accepted_ms || delivery->doubt ? "stopped" : "not_sent";
}

const char *delivery_state_name(const struct delivery *delivery, const struct version *wanted)
{
	if (!wanted)
		return state_off_air(delivery);
	if (delivery->refused)
		return "refused";
	if (count_copies(delivery, wanted->number, COPY_HELD) +
		    count_copies(delivery, wanted->number, COPY_REFUSED) <
	    wanted->message_count)
		return "pending";
	for (size_t i = 0; i < delivery->copy_count; i++)
		if (is_wanted(&delivery->copies[i], wanted) &&
		    (delivery->copies[i].partial || delivery->copies[i].state == COPY_REFUSED))
			return "partial";
	return "accepted";
}

static void copy_encode(struct buf *out, const struct copy *copy)
{
	buf_add_u8(out, copy->state);
	buf_add_varint(out, copy->version);
	buf_add_u8(out, copy->index);
	buf_add_varint(out, copy->message_id);
	buf_add_varint(out, copy->serial);
	buf_add_varint(out, (uint64_t)copy->made_ms);
	buf_add_u8(out, copy->replaces);
	buf_add_u8(out, copy->doubt);
	buf_add_u8(out, copy->partial);
	buf_add_u8(out, copy->kills);
	buf_add_varint(out, (uint64_t)copy->kill_ms);
}

static void copy_decode(struct copy *copy, struct reader *r)
{
	copy->state = read_u8(r) % COPY_STATES;
	copy->version = (uint32_t)read_varint(r);
	copy->index = read_u8(r) % BROADCAST_LANGUAGES_MAX;
	copy->message_id = (uint16_t)read_varint(r);
	copy->serial = (uint16_t)read_varint(r);
	copy->made_ms = read_time_ms(r);
	copy->replaces = read_u8(r);
	copy->doubt = read_u8(r);
	copy->partial = read_u8(r);
	copy->kills = read_u8(r);
	copy->kill_ms = read_time_ms(r);
}

void delivery_encode(struct buf *out, const struct delivery *delivery)
{
	buf_add_counted_string(out, delivery->link);
	buf_add_u8(out, (uint8_t)delivery->copy_count);
	for (size_t i = 0; i < delivery->copy_count; i++)
		copy_encode(out, &delivery->copies[i]);
	buf_add_varint(out, (uint64_t)delivery->flight.until_ms);
	buf_add_varint(out, delivery->flight.node);
	buf_add_varint(out, (uint64_t)delivery->flight.node_started_ms);
	buf_add_u8(out, delivery->flight.kill);
	buf_add_u8(out, delivery->flight.copy);
	buf_add_varint(out, (uint64_t)delivery->retry_ms);
	buf_add_varint(out, delivery->failures);
	buf_add_varint(out, delivery->version);
	buf_add_u8(out, delivery->refused);
	buf_add_u8(out, delivery->abandoned);
	buf_add_u8(out, delivery->doubt);
	buf_add_varint(out, (uint64_t)delivery->accepted_ms);
	buf_add_counted_string(out, delivery->detail.text);
}

void delivery_decode(struct delivery *delivery, struct reader *r)
{
	*delivery = (struct delivery){ 0 };
	read_counted_string(r, delivery->link, sizeof(delivery->link));
	size_t count = read_u8(r);
	r->failed |= count > DELIVERY_COPIES_MAX;
	while (!r->failed && delivery->copy_count < count)
		copy_decode(&delivery->copies[delivery->copy_count++], r);
	delivery->flight.until_ms = read_time_ms(r);
	delivery->flight.node = (uint32_t)read_varint(r);
	delivery->flight.node_started_ms = read_time_ms(r);
	delivery->flight.kill = read_u8(r);
	delivery->flight.copy = read_u8(r);
	r->failed |= delivery->flight.until_ms && delivery->flight.copy >= count;
	delivery->retry_ms = read_time_ms(r);
	delivery->failures = (unsigned)read_varint(r);
	delivery->version = (uint32_t)read_varint(r);
	delivery->refused = read_u8(r);
	delivery->abandoned = read_u8(r);
	delivery->doubt = read_u8(r);
	delivery->accepted_ms = read_time_ms(r);
	read_counted_string(r, delivery->detail.text, sizeof(delivery->detail.text));
}
