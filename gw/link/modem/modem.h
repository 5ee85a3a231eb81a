/* Between driver.c (the modem's life), send.c and receive.c. */
#pragma once

#include "gw/link/link.h"
#include "gw/link/modem/port.h"
#include "protocols/sms/tpdu.h"

enum {
	MODEM_SLOTS = 256, /* more wait on the modem for the next sweep */
	MODEM_MEMORY_SIZE = 3,
};

enum modem_state {
	MODEM_DOWN,
	MODEM_STARTING,
	MODEM_UP,
};

/* Where the modem keeps a message or a status report. */
struct modem_slot {
	char memory[MODEM_MEMORY_SIZE]; /* "SM", "ME", "SR" */
	unsigned index;
};

struct modem {
	struct link link;
	struct port port;
	enum modem_state state;
	struct why reason;   /* why it is not up */
	struct event *timer; /* to try again while down, and to check on it while up */
	unsigned failures;
	uint64_t generation; /* counts the times that it went down */
	bool stopping;

	size_t step;  /* of the set-up */
	char sim[24]; /* the answer to AT+CPIN? */
	bool last_pin_try;
	bool tries_unanswered; /* the modem is silent on AT+CPINR */
	bool registered;
	bool check_due;

	struct consumer consumer;
	struct message *current; /* being sent */
	struct sms_plan plan;
	int part;      /* that awaits its result, or -1 */
	int reference; /* that the modem gave it, or -1 */

	char memory[MODEM_MEMORY_SIZE];	      /* that was last selected */
	unsigned sweeps;		      /* memories still to list */
	struct modem_slot slots[MODEM_SLOTS]; /* to read; the first may be in hand */
	size_t slot_count;
	char pdu[PORT_LINE_SIZE]; /* of the first */
	bool storing;		  /* the first waits for the store */
};

/* Gives the next command, if none is running and there is work. */
void modem_advance(struct modem *modem);

/* Closes the device, reports on the message in hand, and tries again later. */
void modem_fail(struct modem *modem, const char *reason, bool timed_out);

/* For every command but AT+CMGS. */
int modem_timeout_ms(const struct modem *modem);

struct modem_error {
	char text[64];
};

/* For the result of a command, as in "+CMS ERROR 331 (no network)". */
struct modem_error modem_error(unsigned result);

/* The id under which a submit and its status report meet. */
struct bytes modem_report_key(char out[MESSAGE_SMSC_ID_SIZE], unsigned reference,
			      const char *recipient);

void modem_send_init(struct modem *modem);

/* Starts on the next part of the message in hand. False if there is none. */
bool modem_send_next(struct modem *modem);

/* Ends the loan of the message in hand, whose part may or may not have gone out. */
void modem_send_abandon(struct modem *modem, bool timed_out);

/* Has every memory of the modem listed, for what came unannounced or could not be stored. */
void modem_sweep(struct modem *modem);

/* Starts on the next step of fetching what the modem holds. False if there is none. */
bool modem_receive_next(struct modem *modem);

/* Takes a line, if it concerns received messages or reports. */
void modem_receive_line(struct modem *modem, const char *line, const char *pdu);
