/* What the files of gw/sp share among themselves and with adapters that keep state of their own. */
#pragma once

#include "gw/sp/servers.h"
#include "gw/sp/session.h"

/* A macro, so that each kind of line has its own format and so its own rate limit. */
#define SESSION_LOG(session, level, format, ...)                                                   \
	log_at(level, "%s %s %s: " format, protocol_name((session)->protocol->protocol),           \
	       (session)->account ? (session)->account->name : "-", (session)->peer, __VA_ARGS__)

TAILQ_HEAD(session_list, session);

struct sp_servers {
	struct gateway *gateway;
	struct core *core;
	uint32_t gateway_code;
	uint64_t last_id;
	struct session_list sessions;
	struct sp_stats stats;
	struct sgip_returns *sgip_returns;
	/* Made by their adapters when first needed, and released with free(). */
	struct sgip_recent *sgip_recent;
	struct smgp_deliver_id *smgp_deliver_ids;
};

/* What an account's sessions share, in its SLOT_SESSIONS. It outlasts the account's settings. */
struct tenant {
	struct account *account;
	unsigned connections; /* logged in */
	unsigned window;
	unsigned deliver_window; /* or 0 to follow most_pending */
	unsigned most_pending;	 /* on any one connection so far */
	bool searching;		 /* a request of its is reading the index of numbers */
	TAILQ_HEAD(, held) held;
	struct event *hold_timer; /* or NULL */
	struct brake_waiter braked;
};

/* Takes over the transport. The session belongs to `servers`, and closes unless opened in time. */
struct session *session_new(struct sp_servers *servers, const struct sp_protocol *protocol,
			    struct transport transport, bool dialled, int login_timeout_ms);

/* Makes the account's tenant if it has none. The account must be configured. */
struct tenant *tenant_of(struct account *account);

/* After a reload: goes on under the account's new settings, or ends if they no longer admit it. */
void session_reload(struct session *session, const struct config *old);

/* Why the new settings shut out a session that logged in under the old ones, or NULL. */
const char *login_objection(const struct session *session, const struct config *old);

/* What a login does once it is allowed. */
void session_open(struct session *session, struct account *account, unsigned modes);

/* Gives the answers that are owed, then says goodbye. */
void session_drain(struct session *session);

/* The same, but no further request is read. reason must last. */
void session_oust(struct session *session, const char *reason);

/* Drops the connection now. The session is freed, unless requests still point to it. */
void session_abort(struct session *session, const char *reason);

/* Frees a closed session whose requests will never complete. */
void session_free(struct session *session);

/* "send", "receive", "both", or "query" for neither. */
const char *session_mode_name(unsigned modes);

void session_log(const struct session *session, enum log_level level, const char *what,
		 const char *detail);

/* Keeps a copy of a submit, to be run later, if the account is over its rate (hold.c). */
bool hold_back(struct session *session, struct bytes pdu);

/* Runs what is held of this session at once, or forgets it unanswered. */
void hold_end(struct session *session, bool run);

/* The account's rate may have changed. */
void hold_review(struct tenant *tenant);

/* The session as a consumer (delivery.c). Stopping takes no more; ending gives back the rest. */
void delivery_start(struct session *session);
void delivery_reload(struct session *session);
void delivery_stop(struct session *session);
void delivery_end(struct session *session);

/* PDUs that await the SP's answer. */
unsigned delivery_count(const struct session *session);

static inline bool inbound_may_go_by(const struct account_conf *conf, enum protocol protocol)
{
	return conf->inbound_via == INBOUND_VIA_ANY || conf->inbound_via == (int)protocol;
}

/* cap.c: how many more connections the account may have, on all nodes. Below 0 if it is over. */
int tenant_room(const struct tenant *tenant);

/* Holds a new session's login back until other nodes' latest connections are known. */
void cap_admit(struct session *session);

/* Ends recent logins when other nodes tell that the account is over its cap. */
void cap_listen(struct sp_servers *servers);
