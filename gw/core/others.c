/* The notes that the core sends and hears. Receipts and cancelling keep theirs in their own files.
 */
#include "gw/core/others.h"

#include <limits.h>

#include "base/clock.h"
#include "gw/core/internal.h"

enum {
	/* An outlet's figure has a 1 in the field of its rank, so a sum of them shows every rank.
	 */
	RANK_BITS = 16,
	RANK_MAX = 3,
};

void others_count_connections(struct account *account, unsigned connections)
{
	notes_set(account->core->notes, FIGURE_CONNECTIONS, bytes_of_string(account->name),
		  connections);
}

void others_tell_top_up(const struct account *account)
{
	notes_post(account->core->notes, NOTE_TOP_UP, bytes_of_string(account->name), 0);
}

void others_show_outlet(const struct outlet *outlet)
{
	int64_t figure = TAILQ_EMPTY(&outlet->consumers)
				 ? 0
				 : INT64_C(1) << RANK_BITS * MIN(outlet->rank, RANK_MAX);
	if (outlet->trunk && outlet->trunk->name[0])
		notes_set(outlet->core->notes, FIGURE_LINK, bytes_of_string(outlet->trunk->name),
			  figure);
	else if (outlet->inbound_of)
		notes_set(outlet->core->notes, FIGURE_INBOUND,
			  bytes_of_string(outlet->inbound_of->name), figure);
}

static void set_rank_elsewhere(struct outlet *outlet, int64_t figures)
{
	if (outlet->rank_elsewhere != UINT_MAX && !figures)
		outlet->idle_since_ms = clock_steady_ms();
	outlet->rank_elsewhere =
		figures ? (unsigned)__builtin_ctzll((uint64_t)figures) / RANK_BITS : UINT_MAX;
	outlet_review(outlet);
}

static void on_link(void *core, struct bytes name, int64_t figures)
{
	set_rank_elsewhere(&core_trunk_named(core, name)->outlet, figures);
}

static void on_inbound(void *core, struct bytes name, int64_t figures)
{
	set_rank_elsewhere(&core_account_named(core, name)->inbound, figures);
}

static void on_connections(void *core, struct bytes name, int64_t connections)
{
	core_account_named(core, name)->connections_elsewhere = (unsigned)connections;
}

static void on_rate(void *core, struct bytes name, int64_t parts)
{
	flow_take_rate(core_account_named(core, name), (int)parts);
}

static void on_meters(void *core, struct bytes name, int64_t value)
{
	meters_doubt(core_account_named(core, name)->meters);
}

static void on_top_up(void *core, struct bytes name, int64_t value)
{
	meters_refresh(core_account_named(core, name)->meters);
}

static void on_resync(void *core, struct bytes name, int64_t value)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(core, i)); i++)
		meters_doubt(account->meters);
}

void others_tell_meters(void *arg)
{
	const struct account *account = arg;
	notes_post(account->core->notes, NOTE_METERS, bytes_of_string(account->name), 0);
}

static void on_node(void *arg, enum node_event event, const struct node *node)
{
	struct core *core = arg;
	if (event == NODE_REGAINED)
		lanes_wake_all(core->lanes);
}

void others_listen(struct core *core)
{
	static const struct {
		enum note_kind kind;
		note_fn *fn;
	} listeners[] = {
		{ NOTE_RESYNC, on_resync },
		{ NOTE_RECEIPT, receipt_hear },
		{ NOTE_WANTED, control_hear },
		{ NOTE_RATE, on_rate },
		{ NOTE_METERS, on_meters },
		{ NOTE_TOP_UP, on_top_up },
		{ FIGURE_CONNECTIONS, on_connections },
		{ FIGURE_LINK, on_link },
		{ FIGURE_INBOUND, on_inbound },
	};
	for (size_t i = 0; i < ARRAY_SIZE(listeners); i++)
		notes_listen(core->notes, listeners[i].kind, listeners[i].fn, core);
	nodes_watch(core->nodes, on_node, core);
}
