/* Making, following and renewing them. If two nodes renew one at once, the later stays. */
#include "gw/link/sip/subscription.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/sip/client.h"
#include "gw/net/timer.h"
#include "gw/store/registration.h"
#include "protocols/mime/header.h"

enum {
	/* TS 24.229, 5.1.1.3: it is to outlast any registration, and is renewed this long ahead. */
	SUBSCRIPTION_SECONDS = 600000,
	AHEAD_MS = 600000,
	FIRST_NOTIFY_MS = 60000,
	AFTER_END_SECONDS = 30,
	CLIENTS_MAX = 16384,
	LOOK_MS = 1000,
	LOOK_MAX = 256,
};

struct sip_renewer {
	struct sip_link *sip;
	struct sip_edits *edits;
	struct event *timer;
	size_t owed; /* renewals that the store has yet to confirm */
	bool stopped;
};

struct renewal {
	struct sip_edit edit;
	struct sip_renewer *renewer;
	struct arena memory;
	const char *aor;
	char call_id[SIP_TOKEN_SIZE];
};

static struct store *store_of(const struct sip_link *sip)
{
	return sip->link.gateway->core->store;
}

bool sip_may_ask(const struct sip_link *sip)
{
	return sip->wire && sip_clients_count(sip->clients) < CLIENTS_MAX;
}

void sip_add_identity(struct buf *headers, const struct sip_link *sip)
{
	buf_printf(headers, "P-Asserted-Identity: <%s>\r\nContact: <%s>\r\n",
		   sip->link.conf->identity, sip->contact);
}

bool sip_subscription_is_pending(const struct sip_user *user, int64_t now_ms)
{
	return !user->next_version && user->subscribed_until_ms > now_ms;
}

void sip_subscription_plan(const struct sip_link *sip, struct sip_user *user,
			   char call_id[SIP_TOKEN_SIZE], int64_t now_ms)
{
	if (!sip->link.conf->subscribe_to_registrations ||
	    user->subscribed_until_ms >= sip_user_end(user, now_ms))
		return;
	user->call_id = sip_token(call_id);
	user->subscribed_until_ms = now_ms + FIRST_NOTIFY_MS;
	user->next_version = 0;
}

/* Its NOTIFY tells how long it lasts, so its answer does not matter. */
void sip_subscribe(struct sip_link *sip, const char *aor, const char *call_id)
{
	struct buf headers = { 0 };
	sip_add_identity(&headers, sip);
	buf_printf(&headers, "Event: reg\r\nAccept: " REGINFO_TYPE "\r\nExpires: %d\r\n",
		   SUBSCRIPTION_SECONDS);
	struct sip_request request = { "SUBSCRIBE", aor, .call_id = call_id,
				       .headers = buf_bytes(&headers) };
	sip_send(sip, &request, NULL, NULL);
	buf_free(&headers);
}

/* When to try again after the core has ended it, or 0 (RFC 6665, 4.1.3). */
static int64_t due_after_end(struct bytes state, int64_t now_ms)
{
	struct bytes reason = sip_parameter(state, "reason");
	if (mime_equal(reason, "rejected") || mime_equal(reason, "noresource") ||
	    mime_equal(reason, "invariant"))
		return 0;
	return now_ms + sip_number(sip_parameter(state, "retry-after"), AFTER_END_SECONDS) * 1000;
}

void sip_subscription_learn(const struct sip_link *sip, const char *name, struct sip_user *user,
			    struct bytes state, bool has_gap, int64_t now_ms)
{
	int64_t left_ms = sip_number(sip_parameter(state, "expires"), SUBSCRIPTION_SECONDS) * 1000;
	/* Only a new one brings the full state again (RFC 3680, 5.2). */
	if (has_gap)
		left_ms = 0;
	user->subscribed_until_ms = now_ms + left_ms;
	int64_t due_ms = user->subscribed_until_ms - MIN(left_ms / 2, AHEAD_MS);
	if (mime_equal(mime_type(state), "terminated")) {
		user->call_id = "";
		user->subscribed_until_ms = 0;
		due_ms = due_after_end(state, now_ms);
	}
	bool is_needed = user->subscribed_until_ms < sip_user_end(user, now_ms);
	store_renewal_write(store_of(sip), sip->link.trunk->name, name, is_needed ? due_ms : 0);
}

static bool apply_renewal(struct sip_edit *edit, struct sip_user *const *users, int64_t now_ms)
{
	struct renewal *renewal = CONTAINER_OF(edit, struct renewal, edit);
	const struct sip_link *sip = renewal->renewer->sip;
	store_renewal_write(store_of(sip), sip->link.trunk->name, edit->names[0], 0);
	renewal->aor = arena_copy(&renewal->memory, bytes_of_string(users[0]->aor));
	sip_subscription_plan(sip, users[0], renewal->call_id, now_ms);
	return *renewal->call_id;
}

static void on_renewal_stored(struct sip_edit *edit, int err)
{
	struct renewal *renewal = CONTAINER_OF(edit, struct renewal, edit);
	struct sip_renewer *renewer = renewal->renewer;
	if (!err && *renewal->call_id && !renewer->stopped)
		sip_subscribe(renewer->sip, renewal->aor, renewal->call_id);
	renewer->owed--;
	arena_free(&renewal->memory);
	free(renewal);
}

static void renew(struct sip_renewer *renewer, const char *name)
{
	struct renewal *renewal = xcalloc(1, sizeof(*renewal));
	renewal->renewer = renewer;
	renewal->edit = (struct sip_edit){
		.names = { arena_copy(&renewal->memory, bytes_of_string(name)) },
		.count = 1,
		.apply = apply_renewal,
		.done = on_renewal_stored,
	};
	renewer->owed++;
	sip_edits_add(renewer->edits, &renewal->edit);
}

static void on_due(void *arg, const struct reach *due, size_t count, const char *cursor, int err)
{
	struct sip_renewer *renewer = arg;
	renewer->sip->link.owed--;
	if (renewer->stopped)
		return;
	for (size_t i = 0; i < count; i++)
		renew(renewer, due[i].name);
	timer_start(renewer->timer, count == LOOK_MAX ? LOOK_MS / 10 : LOOK_MS);
}

static void look(evutil_socket_t fd, short what, void *user)
{
	struct sip_renewer *renewer = user;
	struct sip_link *sip = renewer->sip;
	if (renewer->owed || !sip->up || !sip_may_ask(sip)) {
		timer_start(renewer->timer, LOOK_MS);
		return;
	}
	sip->link.owed++;
	store_renewals_read(store_of(sip), sip->link.trunk->name, clock_wall_ms(), LOOK_MAX, on_due,
			    renewer);
}

struct sip_renewer *sip_renewer_new(struct sip_link *sip, struct sip_edits *edits)
{
	struct sip_renewer *renewer = xmalloc(sizeof(*renewer));
	*renewer = (struct sip_renewer){ .sip = sip, .edits = edits };
	renewer->timer = timer_new(sip->link.gateway->base, look, renewer);
	timer_start(renewer->timer, LOOK_MS);
	return renewer;
}

void sip_renewer_stop(struct sip_renewer *renewer)
{
	renewer->stopped = true;
	event_del(renewer->timer);
}

void sip_renewer_free(struct sip_renewer *renewer)
{
	event_free(renewer->timer);
	free(renewer);
}
