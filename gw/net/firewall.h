/* What all doors share: the memory of failed logins, and the count of refusals. */
#pragma once

#include "base/bytes.h"
#include "gw/net/address.h"
#include "routing/ip.h"

struct firewall;

enum firewall_reason {
	FIREWALL_LISTENER_ADDRESS, /* by the listener's allow or deny */
	FIREWALL_ACCOUNT_ADDRESS,
	FIREWALL_TOO_MANY_PENDING,
	FIREWALL_PROXY_HEADER,
	FIREWALL_TLS_HANDSHAKE,
	FIREWALL_WRONG_LOGIN,
	FIREWALL_REASONS,
};

enum login_outcome {
	LOGIN_OUTCOME_OK,
	LOGIN_OUTCOME_WRONG,   /* no such name, or not its secret */
	LOGIN_OUTCOME_ADDRESS, /* by the account's allow or deny */
	LOGIN_OUTCOME_OTHER, /* refused for a reason that is no guess, such as a connection limit */
};

struct firewall *firewall_new(void);
void firewall_free(struct firewall *firewall);

/* deny wins; an empty allow list allows the rest. */
bool firewall_permits(const struct ip_list *allow, const struct ip_list *deny,
		      const struct address *address);

/* What is counted as one peer: an IPv4 address, or the /64 of an IPv6 one. */
struct peer_key {
	uint64_t bits;
	bool v6;
};

struct peer_key peer_key_of(const struct address *address);

/*
 * How long a login as this name from this address must wait to hear its outcome, right or wrong:
 * nothing for the first 5 failures, then from 250 ms doubling to 4 s. Nobody is ever locked out. A
 * success, or 15 minutes without a failure, ends it.
 */
int firewall_login_delay_ms(const struct firewall *firewall, const struct address *peer,
			    struct bytes name, int64_t now_ms);
void firewall_note_login(struct firewall *firewall, const struct address *peer, struct bytes name,
			 enum login_outcome outcome, int64_t now_ms);

void firewall_count(struct firewall *firewall, enum firewall_reason reason);
uint64_t firewall_refusals(const struct firewall *firewall, enum firewall_reason reason);

/* A word for metrics. */
const char *firewall_reason_name(enum firewall_reason reason);
