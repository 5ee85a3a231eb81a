/* A client over one connection that logs in: CMPP, SGIP, SMGP and SMPP. */
#pragma once

#include "gw/net/conn.h"
#include "gw/net/window.h"
#include "mgmt/client/transport.h"

/* Room for any PDU that a client writes. */
#define CLIENT_PDU_SIZE 512

struct client_session {
	struct client client;
	const struct client_session_dialect *dialect;
	struct dial *dial;
	struct conn *conn;
	struct window *window;
	struct conn_ops conn_ops;
	void *state; /* the dialect's own */
};

struct client_session_dialect {
	uint32_t version;
	uint32_t min_len, max_len;

	/* The two fail when a field does not fit. */
	int (*login)(struct client_session *session, uint32_t sequence);
	int (*submit)(struct client_session *session, uint32_t sequence,
		      const struct client_message *message);
	void (*logout)(struct client_session *session, uint32_t sequence);
	void (*pdu)(struct client_session *session, struct bytes frame);

	/* Optional. */
	int (*start)(struct client_session *session, struct why *why);
	void (*release)(struct client_session *session);
};

extern const struct client_transport client_session_transport;

/* CMPP's and its relatives' ASCII or UCS-2, split by UDH. */
extern const struct sms_profile client_session_profile;

/* The answer to the login. */
void client_session_logged_in(struct client_session *session, uint32_t status,
			      const char *status_name);

/* The answer to a submit: accepted under this id if the status is 0. */
void client_session_answered(struct client_session *session, uint32_t sequence, const char *id,
			     uint32_t status, const char *status_name, bool temporary);

/* These return whether to confirm. A report that is not final is confirmed and not passed on. */
bool client_session_report(struct client_session *session, const char *id, struct bytes to,
			   struct bytes stat);
bool client_session_inbound(struct client_session *session, struct bytes from, uint32_t format,
			    bool udhi, struct bytes user_data);

/* The user data of a message that is one SMS, in the caller's storage. */
struct bytes client_session_user_data(uint8_t storage[SMS_MAX_SEPTETS],
				      const struct sms_content *content);

/* MMDDHHMMSS, now. */
uint32_t client_session_timestamp(void);
