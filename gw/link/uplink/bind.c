/* The life of one connection: dialling, logging in, keep-alives, leaving, and again. */
#include <assert.h>
#include <errno.h>

#include "base/clock.h"
#include "gw/link/uplink/private.h"
#include "gw/net/dial.h"
#include "gw/net/timer.h"

#define SETUP_TIMEOUT_MS 10000
#define OWED_MAX 8192 /* answers on one connection; at this many we stop reading */
#define SILENT_PERIODS 10
#define STEADY_MS 10000 /* a connection that lasted this long was no failure */
#define BOUND (BIT(BIND_UP) | BIT(BIND_DRAINING) | BIT(BIND_UNBINDING) | BIT(BIND_LEAVING))

/* Any state may also go to BIND_DOWN. The two waits of a drain fit in the gateway's 5 s. */
static const struct bind_rule {
	const char *name;
	unsigned next;
	int timeout_ms;
	const char *timed_out;
} rules[] = {
	[BIND_DOWN] = { "down", BIT(BIND_DIALLING) | BIT(BIND_GREETING) },
	[BIND_DIALLING] = { "dialling", BIT(BIND_BINDING) },
	[BIND_GREETING] = { "greeting", BIT(BIND_BINDING) | BIT(BIND_UP) | BIT(BIND_CLOSING),
			    SETUP_TIMEOUT_MS, "the peer did not log in" },
	[BIND_BINDING] = { "binding", BIT(BIND_UP) | BIT(BIND_CLOSING),
			   .timed_out = "the bind was not answered" },
	[BIND_UP] = { "up", BIT(BIND_DRAINING) | BIT(BIND_LEAVING) | BIT(BIND_CLOSING) },
	[BIND_DRAINING] = { "draining", BIT(BIND_UNBINDING) | BIT(BIND_LEAVING) | BIT(BIND_CLOSING),
			    3000 },
	[BIND_UNBINDING] = { "unbinding", BIT(BIND_LEAVING) | BIT(BIND_CLOSING), 1000,
			     "the unbind was not answered" },
	[BIND_LEAVING] = { "leaving", BIT(BIND_CLOSING), 3000, "the peer unbound" },
	[BIND_CLOSING] = { "closing", 0 },
};

static const char *mode_name(const struct bind *bind)
{
	if (bind->modes == BIND_SENDS)
		return "transmitter";
	return bind->modes == BIND_RECEIVES ? "receiver" : "connection";
}

static void enter(struct bind *bind, enum bind_state state)
{
	assert(state == BIND_DOWN || (rules[bind->state].next & BIT(state)));
	log_debug("link %s: the %s is %s", bind_conf(bind)->name, mode_name(bind),
		  rules[state].name);
	bool was_up = bind->state == BIND_UP;
	int64_t now_ms = clock_steady_ms();
	if (was_up && (bind->productive || now_ms - bind->state_ms >= STEADY_MS))
		bind->failures = 0;
	bool link_was_up = uplink_is_up(bind->uplink);
	bind->renewing &= state != BIND_UP && (state != BIND_DOWN || bind->state >= BIND_UP);
	bind->state = state;
	if (uplink_is_up(bind->uplink) != link_was_up)
		bind->uplink->link.since_ms = clock_wall_ms();
	bind->state_ms = now_ms;
	event_del(bind->timer);
	if (rules[state].timeout_ms)
		timer_start(bind->timer, rules[state].timeout_ms);
	if (was_up == (state == BIND_UP))
		return;
	submit_update(bind);
	if (bind->uplink->protocol->changed)
		bind->uplink->protocol->changed(bind);
}

/* The first cause of a connection's end is the one to show. */
static void note_reason(struct bind *bind, const char *reason)
{
	if (bind->state <= BIND_UP)
		why_set(&bind->reason, 0, "%s", reason);
}

static void close_softly(struct bind *bind, const char *reason)
{
	note_reason(bind, reason);
	enter(bind, BIND_CLOSING);
	conn_close(bind->conn, "%s", reason);
}

void bind_drop(struct bind *bind, const char *reason)
{
	const struct link_conf *conf = bind_conf(bind);
	if (bind->state == BIND_DOWN) {
		event_del(bind->timer);
		return;
	}
	note_reason(bind, reason);
	enter(bind, BIND_DOWN);
	dial_cancel(bind->dial);
	bind->dial = NULL;
	conn_free(bind->conn);
	bind->conn = NULL;
	bind->failures++;
	bind->generation++;
	if (bind->window)
		submit_abandon(bind);
	window_free(bind->window);
	bind->window = NULL;

	if (bind->uplink->stopping)
		return;
	if (bind->renewing) {
		bind->failures = 0;
		bind->renewing = !bind->accepted;
		if (bind->renewing)
			timer_start(bind->timer, 0);
		return;
	}
	if (bind->accepted) {
		log_warn("link %s: a connection from the peer ended: %s", conf->name,
			 bind->reason.text);
		return;
	}
	int wait_ms = link_reconnect_ms(conf, bind->failures);
	log_warn("link %s: the %s is down: %s; next try in %.1f s", conf->name, mode_name(bind),
		 bind->reason.text, wait_ms / 1000.0);
	timer_start(bind->timer, wait_ms);
}

static void send_request(struct bind *bind, uint32_t command_id)
{
	bind->uplink->protocol->send_bare(bind, command_id, window_sequence(bind->window));
}

static void unbind(struct bind *bind)
{
	enter(bind, BIND_UNBINDING);
	send_request(bind, bind->uplink->protocol->goodbye_id);
}

void bind_settle(struct bind *bind)
{
	if (bind->owed)
		return;
	if (bind->state == BIND_DRAINING && !window_count(bind->window)) {
		unbind(bind);
	} else if (bind->state == BIND_LEAVING) {
		bind->uplink->protocol->answer(bind, bind->leave_tag, 0);
		close_softly(bind, "the peer unbound");
	}
}

void bind_retire(struct bind *bind, const char *reason)
{
	if (bind->state < BIND_UP) {
		bind_drop(bind, reason);
	} else if (bind->state == BIND_UP) {
		note_reason(bind, reason);
		enter(bind, BIND_DRAINING);
		bind_settle(bind);
	}
}

static void note_peer_login(struct bind *bind, enum login_outcome outcome)
{
	if (bind->state == BIND_GREETING)
		conn_note_login(bind->conn, bytes_of_string(bind_conf(bind)->name), outcome);
}

void bind_turn_away(struct bind *bind, const char *reason)
{
	note_peer_login(bind, LOGIN_OUTCOME_WRONG);
	close_softly(bind, reason);
}

void bind_login(struct bind *bind)
{
	note_peer_login(bind, LOGIN_OUTCOME_OK);
	enter(bind, BIND_BINDING);
	timer_start(bind->timer, bind_conf(bind)->response_timeout_seconds * 1000L);
	bind->uplink->protocol->login(bind, window_sequence(bind->window));
}

void bind_refused(struct bind *bind, const char *status_text, bool credentials)
{
	struct why why;
	why_set(&why, 0, "the bind was refused with %s", status_text);
	if (credentials) {
		log_error("link %s: %s; check its name and password at the peer",
			  bind_conf(bind)->name, why.text);
		bind->failures += 2; /* peers lock accounts that keep trying */
	}
	bind_drop(bind, why.text);
}

void bind_up(struct bind *bind)
{
	const struct link_conf *conf = bind_conf(bind);
	note_peer_login(bind, LOGIN_OUTCOME_OK);
	bind->reason.text[0] = '\0';
	log_at(bind->renewing ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "link %s: the %s is bound to %s",
	       conf->name, mode_name(bind), conn_peer_name(bind->conn));
	conn_set_idle(bind->conn, conf->keepalive_seconds * 1000);
	enter(bind, BIND_UP);
}

bool bind_is_open(const struct bind *bind)
{
	return BIT(bind->state) & BOUND;
}

void bind_goodbye_answered(struct bind *bind)
{
	if (bind->state == BIND_UNBINDING)
		close_softly(bind, "unbound");
}

static void note_peer_leaves(struct bind *bind)
{
	if (bind->state == BIND_UP && bind->uplink->protocol->short_lived && bind->productive)
		bind->renewing = true;
}

void bind_leave(struct bind *bind, uint64_t tag0, uint64_t tag1)
{
	note_peer_leaves(bind);
	note_reason(bind, "the peer unbound");
	bind->leave_tag[0] = tag0;
	bind->leave_tag[1] = tag1;
	if (bind->state != BIND_LEAVING)
		enter(bind, BIND_LEAVING);
	bind_settle(bind);
}

/* If the connection has gone, the peer will send it again. */
static void on_stored(const struct completion *done, int err)
{
	struct bind *bind = done->owner;
	bind->uplink->link.owed--;
	if (done->tag[2] != bind->generation)
		return;
	bind->uplink->protocol->answer(bind, done->tag, err);
	if (bind->owed-- == OWED_MAX)
		conn_resume(bind->conn);
	bind_settle(bind);
}

bool bind_owe(struct bind *bind, struct completion *done, uint64_t tag0, uint64_t tag1)
{
	*done = (struct completion){ on_stored, bind, { tag0, tag1, bind->generation } };
	bind->uplink->link.owed++;
	if (++bind->owed == OWED_MAX)
		conn_pause(bind->conn);
	/* While a bind drains, receipts are welcome as long as it waits for responses anyway. */
	if (bind->state == BIND_UP || (bind->state == BIND_DRAINING && window_count(bind->window)))
		return true;
	complete(done, -EAGAIN);
	return false;
}

static void on_pdu(void *user, struct bytes pdu)
{
	struct bind *bind = user;
	bind->uplink->protocol->pdu(bind, pdu);
}

static void on_bad_length(void *user, uint32_t length)
{
	struct bind *bind = user;
	if (bind->uplink->protocol->bad_length)
		bind->uplink->protocol->bad_length(bind);
}

static void on_idle_without_probe(struct bind *bind, unsigned count)
{
	if (bind->state != BIND_UP || window_count(bind->window) ||
	    (bind->accepted && count < SILENT_PERIODS))
		return;
	bind->renewing = !bind->accepted;
	bind_retire(bind, "it was silent");
}

/* Firewalls drop idle connections without a reset, so silence is the only sign. */
static void on_idle(void *user, unsigned count)
{
	struct bind *bind = user;
	const struct link_conf *conf = bind_conf(bind);
	int unanswered_seconds = ((int)count - 1) * conf->keepalive_seconds;
	if (!bind->uplink->protocol->probe_id)
		on_idle_without_probe(bind, count);
	else if (count > 2 || unanswered_seconds >= conf->response_timeout_seconds)
		bind_drop(bind, "the keep-alive was not answered");
	else if (bind->state == BIND_UP)
		send_request(bind, bind->uplink->protocol->probe_id);
}

static void on_closed(void *user, const char *reason)
{
	note_peer_leaves(user);
	bind_drop(user, reason);
}

static void adopt(struct bind *bind, struct transport transport)
{
	const struct link_conf *conf = bind_conf(bind);
	bind->conn = conn_adopt(bind->uplink->base, transport, &bind->ops, bind);
	conn_set_owner(bind->conn, PEER_LINK, bytes_of_string(conf->name),
		       bind->uplink->protocol->protocol);
	bind->window = window_new(bind->uplink->base, (unsigned)conf->window,
				  conf->response_timeout_seconds * 1000, submit_on_timeout, bind);
	bind->version = 0;
	memset(bind->own, 0, sizeof(bind->own));
	bind->owed = 0;
	bind->productive = false;
}

void bind_accept(struct bind *bind, struct transport transport)
{
	adopt(bind, transport);
	enter(bind, BIND_GREETING);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct bind *bind = user;
	bind->dial = NULL;
	if (!transport) {
		bind_drop(bind, error);
		return;
	}
	adopt(bind, *transport);
	bind_login(bind);
}

void bind_dial(struct bind *bind)
{
	const struct link_conf *conf = bind_conf(bind);
	const char *address = conf->address ? conf->address : bind->uplink->link.suggested_address;
	struct tls_options tls = link_tls_options(conf);
	enter(bind, BIND_DIALLING);
	bind->dial = dial_transport(bind->uplink->base, address, conf->tls ? &tls : NULL,
				    SETUP_TIMEOUT_MS, on_dialled, bind);
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct bind *bind = user;
	if (bind->state == BIND_DOWN)
		bind_dial(bind);
	else if (bind->state == BIND_DRAINING)
		unbind(bind);
	else
		bind_drop(bind, rules[bind->state].timed_out);
}

void bind_init(struct bind *bind, struct uplink *uplink, unsigned modes, bool accepted)
{
	bind->uplink = uplink;
	bind->modes = modes;
	bind->accepted = accepted;
	bind->ops = (struct conn_ops){
		.min_len = uplink->protocol->min_len,
		.max_len = uplink->protocol->max_len,
		.pdu = on_pdu,
		.closed = on_closed,
		.bad_length = on_bad_length,
		.idle = on_idle,
	};
	bind->timer = timer_new(uplink->base, on_timer, bind);
	submit_init(bind);
}

void bind_free(struct bind *bind)
{
	event_free(bind->timer);
	event_free(bind->overdue_timer);
}
