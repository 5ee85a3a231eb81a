/* Failed logins and refusals. */
#include "gw/net/firewall.h"

#include <event2/util.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/macros.h"

enum {
	SLOTS = 16384,
	FREE_FAILURES = 5,
	FIRST_DELAY_MS = 250,
	DOUBLINGS = 4,
	MEMORY_MS = 15 * 60 * 1000,
};

/* The failures of one name from one peer. A newcomer takes the slot over, so the table is fixed. */
struct record {
	uint64_t key;
	int64_t failed_ms;
	unsigned failures;
};

struct firewall {
	uint64_t seed; /* secret, so that nobody can aim at a slot */
	uint64_t refusals[FIREWALL_REASONS];
	struct record records[SLOTS];
};

struct firewall *firewall_new(void)
{
	struct firewall *firewall = xcalloc(1, sizeof(*firewall));
	evutil_secure_rng_get_bytes(&firewall->seed, sizeof(firewall->seed));
	return firewall;
}

void firewall_free(struct firewall *firewall)
{
	free(firewall);
}

bool firewall_permits(const struct ip_list *allow, const struct ip_list *deny,
		      const struct address *address)
{
	if (deny->count && ip_list_allows(deny, &address->sa))
		return false;
	return ip_list_allows(allow, &address->sa);
}

struct peer_key peer_key_of(const struct address *address)
{
	struct peer_key key = { .v6 = address->sa.sa_family == AF_INET6 };
	if (key.v6)
		memcpy(&key.bits, &address->v6.sin6_addr, sizeof(key.bits));
	else
		key.bits = address->v4.sin_addr.s_addr;
	return key;
}

static uint64_t mix(uint64_t state, uint64_t value)
{
	state = (state ^ value) * 0x9E3779B97F4A7C15;
	return state ^ state >> 29;
}

static uint64_t key_of(const struct firewall *firewall, const struct address *peer,
		       struct bytes name)
{
	struct peer_key from = peer_key_of(peer);
	uint64_t key = mix(mix(firewall->seed, from.bits), from.v6);
	for (size_t i = 0; i < name.len; i++)
		key = mix(key, name.ptr[i]);
	return mix(key, name.len);
}

static unsigned failures_of(const struct firewall *firewall, uint64_t key, int64_t now_ms)
{
	const struct record *record = &firewall->records[key % SLOTS];
	return record->key == key && now_ms - record->failed_ms < MEMORY_MS ? record->failures : 0;
}

int firewall_login_delay_ms(const struct firewall *firewall, const struct address *peer,
			    struct bytes name, int64_t now_ms)
{
	unsigned failures = failures_of(firewall, key_of(firewall, peer, name), now_ms);
	if (failures < FREE_FAILURES)
		return 0;
	return FIRST_DELAY_MS << MIN(failures - FREE_FAILURES, DOUBLINGS);
}

void firewall_note_login(struct firewall *firewall, const struct address *peer, struct bytes name,
			 enum login_outcome outcome, int64_t now_ms)
{
	uint64_t key = key_of(firewall, peer, name);
	unsigned failures = failures_of(firewall, key, now_ms);
	struct record *record = &firewall->records[key % SLOTS];
	if (outcome == LOGIN_OUTCOME_OK && failures)
		record->failures = 0;
	if (outcome != LOGIN_OUTCOME_WRONG && outcome != LOGIN_OUTCOME_ADDRESS)
		return;
	*record = (struct record){ key, now_ms, MIN(failures + 1, FREE_FAILURES + DOUBLINGS) };
	firewall_count(firewall, outcome == LOGIN_OUTCOME_WRONG ? FIREWALL_WRONG_LOGIN
								: FIREWALL_ACCOUNT_ADDRESS);
}

void firewall_count(struct firewall *firewall, enum firewall_reason reason)
{
	firewall->refusals[reason]++;
}

uint64_t firewall_refusals(const struct firewall *firewall, enum firewall_reason reason)
{
	return firewall->refusals[reason];
}

const char *firewall_reason_name(enum firewall_reason reason)
{
	static const char *const names[FIREWALL_REASONS] = {
		[FIREWALL_LISTENER_ADDRESS] = "listener_address",
		[FIREWALL_ACCOUNT_ADDRESS] = "account_address",
		[FIREWALL_TOO_MANY_PENDING] = "too_many_pending",
		[FIREWALL_PROXY_HEADER] = "proxy_header",
		[FIREWALL_TLS_HANDSHAKE] = "tls_handshake",
		[FIREWALL_WRONG_LOGIN] = "wrong_login",
	};
	return names[reason];
}
