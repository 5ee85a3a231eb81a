/* The life of a modem: opening it, setting it up, checking on it, and starting over. */
#include "gw/link/modem/driver.h"

#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/modem/modem.h"
#include "gw/net/timer.h"

#define COMMAND_TIMEOUT_MS 10000
#define CME_WRONG_PASSWORD (PORT_CME + 16)

static struct modem *modem_of(const struct link *link)
{
	return CONTAINER_OF(link, struct modem, link);
}

int modem_timeout_ms(const struct modem *modem)
{
	return MIN(modem->link.conf->response_timeout_seconds * 1000, COMMAND_TIMEOUT_MS);
}

struct modem_error modem_error(unsigned result)
{
	static const struct {
		unsigned result;
		const char *meaning;
	} known[] = {
		{ 1, " (unassigned number)" },
		{ 8, " (barred)" },
		{ 21, " (rejected)" },
		{ 42, " (congestion)" },
		{ 304, " (bad PDU)" },
		{ 310, " (no SIM)" },
		{ 314, " (SIM busy)" },
		{ 322, " (memory full)" },
		{ 330, " (no SMS centre; set smsc_number)" },
		{ 331, " (no network)" },
		{ 332, " (network time-out)" },
		{ PORT_CME + 10, " (no SIM)" },
		{ PORT_CME + 14, " (SIM busy)" },
		{ CME_WRONG_PASSWORD, " (wrong PIN)" },
	};
	const char *meaning = "";
	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (known[i].result == result)
			meaning = known[i].meaning;
	struct modem_error error;
	snprintf(error.text, sizeof(error.text), "+%s ERROR %u%s",
		 result < PORT_CME ? "CMS" : "CME", result % PORT_CME, meaning);
	return error;
}

static void update_consumer(struct modem *modem)
{
	consumer_detach(&modem->consumer);
	if (modem->state == MODEM_UP && !modem->link.paused && !modem->stopping)
		outlet_attach(&modem->link.trunk->outlet, &modem->consumer);
}

static void enter(struct modem *modem, enum modem_state state)
{
	if (modem->state == MODEM_UP || state == MODEM_UP)
		modem->link.since_ms = clock_wall_ms();
	modem->state = state;
	event_del(modem->timer);
	update_consumer(modem);
}

void modem_fail(struct modem *modem, const char *reason, bool timed_out)
{
	const struct link_conf *conf = modem->link.conf;
	why_set(&modem->reason, 0, "%s", reason);
	enter(modem, MODEM_DOWN);
	modem_send_abandon(modem, timed_out);
	port_close(&modem->port);
	modem->generation++;
	modem->slot_count = 0;
	modem->storing = false;
	modem->memory[0] = '\0';
	if (modem->stopping)
		return;
	int wait_ms = link_reconnect_ms(conf, ++modem->failures);
	log_warn("link %s: the modem is down: %s; next try in %.1f s", conf->name,
		 modem->reason.text, wait_ms / 1000.0);
	timer_start(modem->timer, wait_ms);
}

static void fail_command(struct modem *modem, const char *command, unsigned result)
{
	struct why why;
	why_set(&why, 0, "%s gave %s", command, modem_error(result).text);
	modem_fail(modem, why.text, false);
}

/* Registration is checked at the end of the set-up, and then each keepalive_seconds. */

static void on_checked(struct modem *modem)
{
	if (!modem->registered) {
		modem_fail(modem, "it is not registered with a network", false);
		return;
	}
	if (modem->state == MODEM_UP) {
		modem->failures = 0;
	} else {
		log_info("link %s: the modem on %s is ready", modem->link.conf->name,
			 modem->link.conf->device);
		enter(modem, MODEM_UP);
	}
	timer_start(modem->timer, modem->link.conf->keepalive_seconds * 1000L);
	modem_sweep(modem);
	modem_advance(modem);
}

static void on_cereg(void *user, unsigned result)
{
	on_checked(user);
}

/* A modem on LTE alone is registered only by +CEREG. */
static void on_creg(void *user, unsigned result)
{
	struct modem *modem = user;
	if (modem->registered)
		on_checked(modem);
	else
		port_command(&modem->port, on_cereg, modem_timeout_ms(modem), "AT+CEREG?");
}

static void check_network(struct modem *modem)
{
	modem->check_due = false;
	modem->registered = false;
	port_command(&modem->port, on_creg, modem_timeout_ms(modem), "AT+CREG?");
}

/* The set-up. */

enum step_kind {
	STEP_NEEDED,
	STEP_OPTIONAL,
	STEP_SIM,	/* may call for the PIN */
	STEP_PREFERRED, /* if it succeeds the set-up is over; if not, the next is tried */
};

static const struct step {
	const char *command;
	enum step_kind kind;
} steps[] = {
	{ "ATE0", STEP_NEEDED },
	{ "AT+CMEE=1", STEP_OPTIONAL },
	{ "AT+CPIN?", STEP_SIM },
	{ "AT+CMGF=0", STEP_NEEDED },
	{ "AT+CSMS=0", STEP_OPTIONAL }, /* so that nothing needs an AT+CNMA */
	/* What the modem keeps until we delete it cannot be lost, so ask for that first. */
	{ "AT+CNMI=2,1,0,2,0", STEP_PREFERRED },
	{ "AT+CNMI=2,1,0,1,0", STEP_PREFERRED },
	{ "AT+CNMI=1,1,0,1,0", STEP_PREFERRED },
	{ "AT+CNMI=2,1,0,0,0", STEP_OPTIONAL }, /* without it, the sweeps still find messages */
};

static void on_step(void *user, unsigned result);

static void run_step(struct modem *modem, size_t step)
{
	modem->step = step;
	if (step < ARRAY_SIZE(steps))
		port_command(&modem->port, on_step, modem_timeout_ms(modem), "%s",
			     steps[step].command);
	else
		check_network(modem);
}

static void on_pin(void *user, unsigned result)
{
	struct modem *modem = user;
	if (result) {
		fail_command(modem, "the PIN", result);
		return;
	}
	modem->link.login_spent = false;
	run_step(modem, modem->step + 1);
}

static void send_pin(struct modem *modem)
{
	modem->link.login_spent = true;
	port_command(&modem->port, on_pin, modem_timeout_ms(modem), "AT+CPIN=\"%s\"",
		     modem->link.conf->pin);
}

/* A restart forgets a refusal, so the SIM's last try is left to a person. Not all modems tell. */
static void on_tries_left(void *user, unsigned result)
{
	struct modem *modem = user;
	modem->tries_unanswered = false;
	if (modem->last_pin_try)
		modem_fail(modem, "the SIM has one try left: enter its PIN by hand", false);
	else
		send_pin(modem);
}

/* "SIM PIN,1,3", perhaps with quotes, is the name, the tries left and the most. */
static bool says_last_try(const char *value)
{
	const char *name = value + (*value == '"'), *comma = strchr(name, ',');
	return comma && strcspn(name, "\",") == strlen("SIM PIN") &&
	       !strncmp(name, "SIM PIN", strlen("SIM PIN")) && strtol(comma + 1, NULL, 10) == 1;
}

/* Three wrong PINs lock a SIM, so one is never sent twice. */
static void unlock_sim(struct modem *modem)
{
	const char *pin = modem->link.conf->pin;
	struct why why;
	if (strcmp(modem->sim, "SIM PIN") != 0) {
		why_set(&why, 0, "the SIM is not ready: \"%s\"", modem->sim);
	} else if (!pin) {
		why_set(&why, 0, "the SIM wants a PIN, and the link has no `pin`");
	} else if (modem->link.login_spent) {
		why_set(&why, 0, "the SIM did not accept the PIN, which is not tried again");
	} else if (modem->tries_unanswered) {
		send_pin(modem);
		return;
	} else {
		modem->tries_unanswered = true;
		modem->last_pin_try = false;
		port_command(&modem->port, on_tries_left, modem_timeout_ms(modem),
			     "AT+CPINR=\"SIM PIN\"");
		return;
	}
	modem_fail(modem, why.text, false);
}

static void on_step(void *user, unsigned result)
{
	struct modem *modem = user;
	const struct step *step = &steps[modem->step];
	if (result && (step->kind == STEP_NEEDED || step->kind == STEP_SIM))
		fail_command(modem, step->command, result);
	else if (step->kind == STEP_SIM && strcmp(modem->sim, "READY") != 0)
		unlock_sim(modem);
	else if (step->kind == STEP_PREFERRED && !result)
		run_step(modem, ARRAY_SIZE(steps));
	else
		run_step(modem, modem->step + 1);
}

static void on_opened(void *user, unsigned result)
{
	run_step(user, 0);
}

/* "0,1" answers a query. 1 and 5 are home and roaming; 6 and 7 the same for SMS only. */
static bool says_registered(const char *value)
{
	const char *comma = strchr(value, ',');
	long status = comma ? strtol(comma + 1, NULL, 10) : 0;
	return status == 1 || (status >= 5 && status <= 7);
}

static void on_line(void *user, const char *line, const char *pdu)
{
	struct modem *modem = user;
	const char *value;
	if ((value = port_value(line, "+CMGS")))
		modem->reference = (uint8_t)strtoul(value, NULL, 10);
	else if ((value = port_value(line, "+CREG")) || (value = port_value(line, "+CEREG")))
		modem->registered |= says_registered(value);
	else if ((value = port_value(line, "+CPIN")))
		bytes_to_string(modem->sim, sizeof(modem->sim), bytes_of_string(value));
	else if ((value = port_value(line, "+CPINR")))
		modem->last_pin_try |= says_last_try(value);
	else
		modem_receive_line(modem, line, pdu);

	/* A modem that restarts forgets its set-up, and shows it by echoing again. */
	if (modem->state == MODEM_UP && !strncmp(line, "AT+", 3))
		modem_fail(modem, "it has restarted", false);
}

static void on_lost(void *user, const char *reason, bool timed_out)
{
	modem_fail(user, reason, timed_out);
}

static void open_modem(struct modem *modem)
{
	static const struct port_ops ops = { on_line, on_lost };
	const struct link_conf *conf = modem->link.conf;
	struct why why;
	enter(modem, MODEM_STARTING);
	modem->sim[0] = '\0';
	if (port_open(&modem->port, modem->link.gateway->base, conf->device, conf->baud, &ops,
		      modem, on_opened, &why))
		modem_fail(modem, why.text, false);
}

/* A long message is finished first, and what has come in goes before a new one. */
void modem_advance(struct modem *modem)
{
	if (modem->state != MODEM_UP || modem->port.done || modem_send_next(modem) ||
	    modem->storing || modem->stopping || modem_receive_next(modem))
		return;
	if (modem->check_due)
		check_network(modem);
	else if (modem->consumer.outlet)
		consumer_wake(&modem->consumer);
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct modem *modem = user;
	modem->check_due = true;
	if (modem->state == MODEM_DOWN)
		open_modem(modem);
	else
		modem_advance(modem);
}

static int modem_start(struct link **out, const struct link *seed, struct why *why)
{
	struct modem *modem = xcalloc(1, sizeof(*modem));
	modem->link = *seed;
	modem->timer = timer_new(seed->gateway->base, on_timer, modem);
	why_set(&modem->reason, 0, "setting the modem up");
	modem_send_init(modem);
	open_modem(modem);
	*out = &modem->link;
	return 0;
}

static void modem_drain(struct link *link)
{
	struct modem *modem = modem_of(link);
	modem->stopping = true;
	event_del(modem->timer);
	update_consumer(modem);
}

static bool modem_drained(const struct link *link)
{
	const struct modem *modem = modem_of(link);
	return modem->state != MODEM_UP || (!modem->port.done && !modem->storing);
}

static void modem_stop(struct link *link)
{
	modem_of(link)->stopping = true;
	modem_fail(modem_of(link), "the link is closing", false);
}

static void modem_free(struct link *link)
{
	modem_stop(link);
	event_free(modem_of(link)->timer);
	free(modem_of(link));
}

static void modem_pause(struct link *link)
{
	update_consumer(modem_of(link));
	modem_advance(modem_of(link));
}

static struct link_health modem_health(const struct link *link)
{
	const struct modem *modem = modem_of(link);
	bool up = modem->state == MODEM_UP;
	return (struct link_health){
		.up = up,
		.reason = up ? "" : modem->reason.text,
		.connections = up,
		.in_flight = modem->part >= 0,
	};
}

const struct link_driver modem_link_driver = {
	.one_node = true,
	.start = modem_start,
	.drain = modem_drain,
	.drained = modem_drained,
	.stop = modem_stop,
	.free = modem_free,
	.pause = modem_pause,
	.health = modem_health,
};
