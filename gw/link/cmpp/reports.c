/* A bind as a consumer of its peer's reports, with a window of their own. */
#include "gw/link/cmpp/reports.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/outbox.h"
#include "gw/fixed/forward.h"

/* No window gives out a sequence number with this bit, so the two cannot clash. */
#define REPORT_BIT 0x80000000U

struct peer_reports {
	struct consumer consumer;
	struct bind *bind;
	struct window *window;
	bool wide;
};

static struct peer_reports *reports_of(const struct bind *bind)
{
	void *reports;
	memcpy(&reports, bind->own, sizeof(reports));
	return reports;
}

static void set_reports(struct bind *bind, void *reports)
{
	memcpy(bind->own, &reports, sizeof(reports));
}

struct account *peer_account(const struct bind *bind)
{
	struct core *core = bind_trunk(bind)->core;
	const struct link_conf *link = bind_conf(bind);
	const struct account_conf *conf =
		link->forward ? config_account(core->config, bytes_of_string(link->peer_code))
			      : NULL;
	return conf && conf->peer ? core_account(core, conf) : NULL;
}

static bool has_room(struct consumer *consumer)
{
	const struct peer_reports *reports = CONTAINER_OF(consumer, struct peer_reports, consumer);
	return window_room(reports->window) && !conn_is_closing(reports->bind->conn);
}

static void take(struct consumer *consumer, struct message *message)
{
	struct peer_reports *reports = CONTAINER_OF(consumer, struct peer_reports, consumer);
	struct cmpp_draft draft;
	forward_draft_report(&draft, message->account->name, message, reports->wide);
	draft.pdu.sequence_id = window_add(reports->window, message, 0) | REPORT_BIT;
	if (cmpp_link_send(reports->bind, &draft.pdu))
		peer_reports_answered(reports->bind, draft.pdu.sequence_id, CMPP_MALFORMED);
}

static void on_expired(void *user, const struct window_entry *entry)
{
	struct peer_reports *reports = user;
	outbox_return(entry->item);
	consumer_wake(&reports->consumer);
}

bool peer_reports_answered(struct bind *bind, uint32_t sequence, uint32_t result)
{
	struct peer_reports *reports = reports_of(bind);
	struct window_entry entry;
	if (!(sequence & REPORT_BIT))
		return false;
	if (!reports || !window_take(reports->window, sequence & ~REPORT_BIT, &entry))
		return true;
	struct message *message = entry.item;
	if (!result) {
		outbox_confirm(message, PROTOCOL_CMPP);
	} else if (forward_is_temporary(result)) {
		outbox_retry(message);
	} else {
		log_warn("link %s: dropped the report on %" PRIu64 ": result %u",
			 bind_conf(bind)->name, message->known_id, result);
		outbox_drop(message, result);
	}
	consumer_wake(&reports->consumer);
	return true;
}

void peer_reports_start(struct bind *bind)
{
	struct account *account = reports_of(bind) ? NULL : peer_account(bind);
	if (!account)
		return;
	const struct account_conf *conf = account->conf;
	struct peer_reports *reports = xmalloc(sizeof(*reports));
	*reports = (struct peer_reports){
		.consumer = { .has_room = has_room, .take = take },
		.bind = bind,
		.window = window_new(bind->uplink->base,
				     (unsigned)(conf->deliver_window ?: bind_conf(bind)->window),
				     conf->response_timeout_seconds * 1000, on_expired, reports),
		.wide = bind->version == CMPP_V3 && conf->cmpp_report_bytes == CMPP_MAX_REPORT_SIZE,
	};
	set_reports(bind, reports);
	outlet_attach(&account->reports[PROTOCOL_CMPP], &reports->consumer);
}

void peer_reports_stop(struct bind *bind)
{
	struct peer_reports *reports = reports_of(bind);
	if (!reports)
		return;
	set_reports(bind, NULL);
	consumer_detach(&reports->consumer);
	struct window_entry entry;
	while (window_take_oldest(reports->window, &entry))
		outbox_return(entry.item);
	window_free(reports->window);
	free(reports);
}
