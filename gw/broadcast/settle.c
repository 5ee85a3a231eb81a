/* The CDR of a broadcast. It is due when the first CBC accepts it, or when none ever will. */
#include "base/decimal.h"
#include "gw/broadcast/internal.h"
#include "gw/core/receipt.h"
#include "gw/store/cdr.h"

enum {
	REMIND_MS = 5000
};

/* A receipt on its way to an SP's message. */
struct telling {
	struct task task;
	uint64_t id;
	uint64_t message_id;
	enum cdr_status status;
};

static struct outcome outcome_of(enum cdr_status status)
{
	bool unsent = status == CDR_FAILED || status == CDR_EXPIRED;
	return (struct outcome){ .status = status,
				 .cause = unsent ? CAUSE_NOT_BROADCAST : CAUSE_NONE };
}

static void on_claimed(void *arg, struct broadcast *broadcast, bool held, int err)
{
	struct telling *telling = arg;
	if (held && broadcast->message_id == telling->message_id)
		broadcast->settlement = SETTLEMENT_DONE;
	if (held)
		broadcast_step(broadcast);
	task_free(&telling->task);
}

static void on_told(const struct completion *done, int err)
{
	struct telling *telling = done->owner;
	if (err)
		task_free(&telling->task);
	else
		broadcast_claim(telling->task.broadcasts, telling->id, on_claimed, telling);
}

static void on_stored(const struct completion *done, int err)
{
	struct telling *telling = done->owner;
	char digits[DECIMAL_SIZE];
	const char *id = decimal_format(digits, telling->message_id);
	struct receipt receipt = { .smsc_id = bytes_of_string(id),
				   .final = true,
				   .outcome = outcome_of(telling->status) };
	if (receipt_take(&telling->task.broadcasts->gateway->core->broadcasts, &receipt,
			 (struct completion){ .fn = on_told, .owner = telling }))
		task_free(&telling->task);
}

static void tell_message(const struct broadcast *broadcast, enum cdr_status status)
{
	struct telling *telling = task_new(broadcast->broadcasts, sizeof(*telling), NULL);
	telling->id = broadcast->item.id;
	telling->message_id = broadcast->message_id;
	telling->status = status;
	store_after(broadcast->broadcasts->store, BROADCAST_SHARD,
		    (struct completion){ .fn = on_stored, .owner = telling });
}

static const char *accepting_link(const struct broadcast *broadcast)
{
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		if (broadcast->deliveries[i].accepted_ms)
			return broadcast->deliveries[i].link;
	return "";
}

static void write_cdr(const struct broadcast *broadcast, int64_t now_ms)
{
	const struct version *version = broadcast_shown(broadcast);
	struct outcome outcome = outcome_of(broadcast->outcome);
	char error[OUTCOME_ERROR_SIZE], cell[CELL_TEXT_SIZE];
	struct cdr cdr = {
		.id = broadcast->item.id,
		.kind = CDR_BROADCAST,
		.status = outcome.status,
		.protocol = PROTOCOL_MGMT,
		.parts = version_pages(version),
		.submitted_ms = broadcast->created_ms,
		.finished_ms = now_ms,
		.from = bytes_of_string(broadcast->creator),
		.to = bytes_of_string(version_destination(version, cell)),
		.link = bytes_of_string(accepting_link(broadcast)),
		.error = bytes_of_string(outcome_error(error, &outcome)),
	};
	store_cdr_add(broadcast->broadcasts->store, BROADCAST_SHARD, &cdr);
}

static bool find_outcome(const struct broadcast *broadcast, enum cdr_status *status)
{
	if (broadcast->accepted_version >= MAX(broadcast->message_version, 1)) {
		*status = CDR_SENT;
		return true;
	}
	if (broadcast_is_open(broadcast))
		return false;
	bool doubt = false;
	for (size_t i = 0; i < broadcast->delivery_count; i++) {
		const struct delivery *delivery = &broadcast->deliveries[i];
		/* A write that is still under way may yet be accepted. */
		if (delivery->flight.until_ms && !delivery->flight.kill)
			return false;
		doubt |= delivery->doubt && !delivery->refused;
	}
	if (broadcast->state == BROADCAST_CANCELLED)
		*status = CDR_CANCELLED;
	else if (doubt)
		*status = CDR_UNKNOWN;
	else if (broadcast->closed_ms >= broadcast_shown(broadcast)->schedule.end_ms)
		*status = CDR_EXPIRED;
	else
		*status = CDR_FAILED;
	return true;
}

void broadcast_settle(struct broadcast *broadcast, int64_t now_ms)
{
	if (broadcast->settlement == SETTLEMENT_OPEN &&
	    find_outcome(broadcast, &broadcast->outcome)) {
		broadcast->settlement = broadcast->message_id ? SETTLEMENT_OWED : SETTLEMENT_DONE;
		if (!broadcast->message_id)
			write_cdr(broadcast, now_ms);
	}
	if (broadcast->settlement == SETTLEMENT_OWED && broadcast->remind_ms <= now_ms) {
		broadcast->remind_ms = now_ms + REMIND_MS;
		tell_message(broadcast, broadcast->outcome);
	}
}

void broadcast_serve_message(struct broadcast *broadcast, uint64_t message_id)
{
	if (broadcast->message_id && broadcast->settlement == SETTLEMENT_OPEN)
		tell_message(broadcast, CDR_CANCELLED);
	broadcast->message_id = message_id;
	broadcast->message_version = broadcast_latest(broadcast)->number;
	broadcast->settlement = SETTLEMENT_OPEN;
	broadcast->remind_ms = 0;
}
