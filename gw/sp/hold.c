/*
 * Submits that wait while their account is over its rate. They are copied, so that the connection's
 * answers and keep-alives still flow, and they take places in its window like any request.
 */
#include "gw/core/flow.h"
#include "gw/net/timer.h"
#include "gw/sp/internal.h"

enum {
	BRAKED_MS = 100,
};

struct held {
	struct request request;
	TAILQ_ENTRY(held) entry;
	size_t len;
	uint8_t pdu[];
};

static bool is_submit(const struct sp_protocol *protocol, struct bytes pdu)
{
	struct reader r = reader_of(pdu);
	read_u32(&r);
	uint32_t command = read_u32(&r);
	for (size_t i = 0; i < ARRAY_SIZE(protocol->submit_commands); i++) {
		if (command && command == protocol->submit_commands[i])
			return true;
	}
	return protocol->also_submits && protocol->also_submits(pdu);
}

/* Only a session that has its connection is asked to run anything. */
static void let_go(struct held *held, bool run)
{
	struct session *session = held->request.session;
	TAILQ_REMOVE(&session->tenant->held, held, entry);
	session->held_bytes -= held->len;
	if (run && !conn_is_closing(session->conn))
		session->protocol->pdu(session, bytes_of(held->pdu, held->len));
	request_end(&held->request);
}

static void run_held(struct tenant *tenant);

static void on_due(evutil_socket_t fd, short what, void *tenant)
{
	run_held(tenant);
}

static void on_unbraked(struct brake_waiter *waiter)
{
	run_held(CONTAINER_OF(waiter, struct tenant, braked));
}

/* Under the brake the timer only notices that Redis has gone, and no commit will take it off. */
static void wait_to_run(struct tenant *tenant, int64_t wait_ms)
{
	struct core *core = tenant->account->core;
	if (brake_is_on(core)) {
		tenant->braked.go = on_unbraked;
		brake_wait(core, &tenant->braked);
		wait_ms = BRAKED_MS;
	}
	if (!tenant->hold_timer)
		tenant->hold_timer = timer_new(core->base, on_due, tenant);
	timer_start(tenant->hold_timer, wait_ms);
}

static void run_held(struct tenant *tenant)
{
	for (struct held *held = TAILQ_FIRST(&tenant->held), *next; held; held = next) {
		int64_t wait_ms = flow_wait_ms(tenant->account);
		if (wait_ms) {
			wait_to_run(tenant, wait_ms);
			return;
		}
		next = TAILQ_NEXT(held, entry);
		let_go(held, true);
	}
}

bool hold_back(struct session *session, struct bytes pdu)
{
	struct tenant *tenant = session->tenant;
	bool first = TAILQ_EMPTY(&tenant->held);
	int64_t wait_ms = first ? flow_wait_ms(tenant->account) : 0;
	if ((first && !wait_ms) || !is_submit(session->protocol, pdu))
		return false;
	session->held_bytes += pdu.len;
	struct held *held = request_new(session, sizeof(*held) + pdu.len, 0, 0, NULL);
	held->len = pdu.len;
	memcpy(held->pdu, pdu.ptr, pdu.len);
	TAILQ_INSERT_TAIL(&tenant->held, held, entry);
	if (first)
		wait_to_run(tenant, wait_ms);
	return true;
}

void hold_end(struct session *session, bool run)
{
	if (!session->held_bytes)
		return;
	for (struct held *held = TAILQ_FIRST(&session->tenant->held), *next; held; held = next) {
		next = TAILQ_NEXT(held, entry);
		if (held->request.session == session)
			let_go(held, run);
	}
}

void hold_review(struct tenant *tenant)
{
	if (!TAILQ_EMPTY(&tenant->held))
		timer_start(tenant->hold_timer, 0);
}
