/* The life of one connection to an SMSC: dialling, binding, keep-alives, unbinding, and again. */
#include "gw/link/smpp/bind.h"

#include <assert.h>

#include <event2/event.h>
#include <openssl/crypto.h>

#include "base/clock.h"
#include "gw/net/backoff.h"
#include "gw/net/conn.h"
#include "gw/net/dial.h"
#include "protocols/smpp/session.h"
#include "protocols/smpp/tlv.h"

#define SETUP_TIMEOUT_MS 10000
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
	[BIND_GREETING] = { "greeting", BIT(BIND_BINDING) | BIT(BIND_CLOSING), SETUP_TIMEOUT_MS,
			    "no outbind came" },
	[BIND_BINDING] = { "binding", BIT(BIND_UP) | BIT(BIND_CLOSING),
			   .timed_out = "the bind was not answered" },
	[BIND_UP] = { "up", BIT(BIND_DRAINING) | BIT(BIND_LEAVING) | BIT(BIND_CLOSING) },
	[BIND_DRAINING] = { "draining", BIT(BIND_UNBINDING) | BIT(BIND_LEAVING) | BIT(BIND_CLOSING),
			    3000 },
	[BIND_UNBINDING] = { "unbinding", BIT(BIND_LEAVING) | BIT(BIND_CLOSING), 1000,
			     "the unbind was not answered" },
	[BIND_LEAVING] = { "leaving", BIT(BIND_CLOSING), 3000, "the SMSC unbound" },
	[BIND_CLOSING] = { "closing", 0 },
};

static const char *mode_name(const struct bind *bind)
{
	if (bind->command_id == BIND_TRANSCEIVER)
		return "transceiver";
	return bind->command_id == BIND_RECEIVER ? "receiver" : "transmitter";
}

static void arm(struct bind *bind, long timeout_ms)
{
	struct timeval timeout = { timeout_ms / 1000, timeout_ms % 1000 * 1000 };
	event_add(bind->timer, &timeout);
}

static void enter(struct bind *bind, enum bind_state state)
{
	assert(state == BIND_DOWN || (rules[bind->state].next & BIT(state)));
	log_debug("link %s: the %s is %s", bind->link->conf->name, mode_name(bind),
		  rules[state].name);
	bool was_up = bind->state == BIND_UP;
	int64_t now_ms = clock_steady_ms();
	if (was_up && (bind->productive || now_ms - bind->state_ms >= STEADY_MS))
		bind->failures = 0;
	bool link_was_up = smpp_link_is_up(bind->link);
	bind->state = state;
	if (smpp_link_is_up(bind->link) != link_was_up)
		bind->link->since_ms = clock_wall_ms();
	bind->state_ms = now_ms;
	event_del(bind->timer);
	if (rules[state].timeout_ms)
		arm(bind, rules[state].timeout_ms);
	if (was_up)
		submit_stop(bind);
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
	const struct link_conf *conf = bind->link->conf;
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

	if (bind->link->stopping)
		return;
	if (bind->outbind) {
		log_warn("link %s: an outbind connection ended: %s", conf->name, bind->reason.text);
		return;
	}
	int wait_ms = backoff_ms(bind->failures, conf->reconnect_min_seconds * 1000,
				 conf->reconnect_max_seconds * 1000);
	log_warn("link %s: the %s is down: %s; next try in %.1f s", conf->name, mode_name(bind),
		 bind->reason.text, wait_ms / 1000.0);
	arm(bind, wait_ms);
}

void bind_respond(struct bind *bind, uint32_t request_id, uint32_t sequence, uint32_t status)
{
	smpp_encode_response(conn_output(bind->conn), request_id, sequence, status, NULL);
}

static void send_request(struct bind *bind, uint32_t command_id)
{
	smpp_encode_request(conn_output(bind->conn), command_id, window_sequence(bind->window));
}

static void unbind(struct bind *bind)
{
	enter(bind, BIND_UNBINDING);
	send_request(bind, UNBIND);
}

void bind_settle(struct bind *bind)
{
	if (bind->owed)
		return;
	if (bind->state == BIND_DRAINING && !window_count(bind->window)) {
		unbind(bind);
	} else if (bind->state == BIND_LEAVING) {
		bind_respond(bind, UNBIND, bind->session_sequence, ESME_ROK);
		close_softly(bind, "the SMSC unbound");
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

static void send_bind(struct bind *bind)
{
	const struct link_conf *conf = bind->link->conf;
	enter(bind, BIND_BINDING);
	arm(bind, conf->response_timeout_seconds * 1000L);
	bind->session_sequence = window_sequence(bind->window);
	smpp_encode_bind(
		conn_output(bind->conn), bind->command_id, bind->session_sequence,
		&(struct smpp_credentials){ conf->system_id, conf->password, conf->system_type });
}

static void on_bind_refused(struct bind *bind, uint32_t status)
{
	struct why why;
	why_set(&why, 0, "the bind was refused with %s", smpp_status_text(status).text);
	if (status == ESME_RINVPASWD || status == ESME_RINVSYSID || status == ESME_RINVSYSTYP) {
		log_error("link %s: %s; check system_id, password and system_type",
			  bind->link->conf->name, why.text);
		bind->failures += 2; /* SMSCs lock accounts that keep trying */
	}
	bind_drop(bind, why.text);
}

static void on_bound(struct bind *bind, const struct smpp_pdu *pdu)
{
	struct smpp_link *link = bind->link;
	/* Many SMSCs that take TLVs do not state their version, so only an older one counts. */
	int64_t version = smpp_tlv_find_number(pdu->tlvs, TLVID_sc_interface_version);
	bind->takes_tlvs = version < 0 || version >= SMPP_VERSION;
	bind->reason.text[0] = '\0';
	enter(bind, BIND_UP);
	log_info("link %s: bound to %s as a %s", link->conf->name, conn_peer_name(bind->conn),
		 mode_name(bind));
	conn_set_idle(bind->conn, link->conf->keepalive_seconds * 1000);
	if (bind->command_id != BIND_RECEIVER) {
		outlet_attach(&link->link.trunk->outlet, &bind->consumer);
		submit_resume(bind);
	}
}

static void on_response(struct bind *bind, const struct smpp_pdu *pdu)
{
	uint32_t id = pdu->command_id;
	if (bind->state == BIND_BINDING) {
		if (id != GENERIC_NACK && id != (bind->command_id | SMPP_RESPONSE))
			return;
		if (pdu->command_status || id == GENERIC_NACK)
			on_bind_refused(bind, pdu->command_status ?: ESME_RBINDFAIL);
		else
			on_bound(bind, pdu);
	} else if (id == SUBMIT_SM_RESP || id == GENERIC_NACK) {
		submit_on_response(bind, pdu);
	} else if (id == UNBIND_RESP && bind->state == BIND_UNBINDING) {
		close_softly(bind, "unbound");
	}
}

static bool same_secret(const char *given, const char *expected)
{
	size_t len = strlen(expected);
	return strlen(given) == len && !CRYPTO_memcmp(given, expected, len);
}

static void on_outbind(struct bind *bind, const struct smpp_pdu *pdu)
{
	const struct link_conf *conf = bind->link->conf;
	if (strcmp(pdu->system_id, conf->outbind_system_id) != 0)
		bind_drop(bind, "the outbind had a wrong system_id");
	else if (!same_secret(pdu->password, conf->outbind_password))
		bind_drop(bind, "the outbind had a wrong password");
	else
		send_bind(bind);
}

static void on_unbind(struct bind *bind, uint32_t sequence)
{
	note_reason(bind, "the SMSC unbound");
	bind->session_sequence = sequence;
	if (bind->state != BIND_LEAVING)
		enter(bind, BIND_LEAVING);
	bind_settle(bind);
}

/* What a transmitter is sent is taken too: refusing it would only lose it. */
static void on_request(struct bind *bind, const struct smpp_pdu *pdu)
{
	uint32_t id = pdu->command_id, status = ESME_RINVCMDID;
	bool bound = BIT(bind->state) & BOUND;
	if (id == DELIVER_SM || id == DATA_SM) {
		if (bound) {
			deliver_on_request(bind, pdu);
			return;
		}
		status = ESME_RINVBNDSTS;
	} else if (id == UNBIND) {
		if (bound) {
			on_unbind(bind, pdu->sequence_number);
			return;
		}
		status = ESME_RINVBNDSTS;
	} else if (id == ENQUIRE_LINK) {
		status = ESME_ROK;
	} else if (id == OUTBIND || id == ALERT_NOTIFICATION) {
		if (id == OUTBIND && bind->state == BIND_GREETING)
			on_outbind(bind, pdu);
		return;
	}
	bind_respond(bind, id, pdu->sequence_number, status);
}

static void on_pdu(void *user, struct bytes data)
{
	struct bind *bind = user;
	struct smpp_pdu pdu;
	int err = smpp_decode(&pdu, data);
	if (pdu.command_id & SMPP_RESPONSE) {
		on_response(bind, &pdu);
	} else if (err) {
		uint32_t status = smpp_decode_status(err);
		log_warn("link %s: answered command 0x%08x with %s", bind->link->conf->name,
			 pdu.command_id, smpp_status_text(status).text);
		bind_respond(bind, pdu.command_id, pdu.sequence_number, status);
	} else {
		on_request(bind, &pdu);
	}
}

static void on_bad_length(void *user, uint32_t length)
{
	bind_respond(user, GENERIC_NACK, 0, ESME_RINVCMDLEN);
}

/* Firewalls drop idle connections without a reset, so silence is the only sign. */
static void on_idle(void *user, unsigned count)
{
	struct bind *bind = user;
	const struct link_conf *conf = bind->link->conf;
	int unanswered_seconds = ((int)count - 1) * conf->keepalive_seconds;
	if (count > 2 || unanswered_seconds >= conf->response_timeout_seconds)
		bind_drop(bind, "enquire_link was not answered");
	else if (bind->state == BIND_UP)
		send_request(bind, ENQUIRE_LINK);
}

static void on_closed(void *user, const char *reason)
{
	bind_drop(user, reason);
}

static void adopt(struct bind *bind, int fd)
{
	static const struct conn_ops ops = {
		.min_len = SMPP_HEADER_SIZE,
		.max_len = SMPP_PDU_MAX,
		.pdu = on_pdu,
		.closed = on_closed,
		.bad_length = on_bad_length,
		.idle = on_idle,
	};
	const struct smpp_link *link = bind->link;
	bind->conn = conn_new(link->base, fd, &ops, bind);
	bind->window =
		window_new(link->base, (unsigned)link->conf->window,
			   link->conf->response_timeout_seconds * 1000, submit_on_timeout, bind);
	bind->owed = 0;
	bind->productive = false;
}

void bind_accept(struct bind *bind, int fd)
{
	adopt(bind, fd);
	enter(bind, BIND_GREETING);
}

static void on_dialled(void *user, int fd, const char *error)
{
	struct bind *bind = user;
	bind->dial = NULL;
	if (fd < 0) {
		bind_drop(bind, error);
		return;
	}
	adopt(bind, fd);
	send_bind(bind);
}

void bind_dial(struct bind *bind)
{
	enter(bind, BIND_DIALLING);
	bind->dial = dial_start(bind->link->base, bind->link->conf->address, SETUP_TIMEOUT_MS,
				on_dialled, bind);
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

void bind_init(struct bind *bind, struct smpp_link *link, uint32_t command_id, bool outbind)
{
	bind->link = link;
	bind->command_id = command_id;
	bind->outbind = outbind;
	bind->timer = evtimer_new(link->base, on_timer, bind);
	submit_init(bind);
}

void bind_free(struct bind *bind)
{
	event_free(bind->timer);
	event_free(bind->overdue_timer);
}
