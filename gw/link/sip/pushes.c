/* Takes pushes, one at a time for each recipient (RFC 3428, 8), and finds their targets. */
#include <errno.h>
#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/sip/errand.h"
#include "gw/link/sip/presence.h"
#include "gw/link/sip/turn.h"
#include "gw/net/timer.h"
#include "gw/push/device.h"
#include "gw/push/sip_user.h"
#include "gw/store/body.h"
#include "protocols/mime/header.h"
#include "protocols/sip/uri.h"

enum {
	/* Followers are outside the window, so that a slow handset holds up nobody else. */
	FOLLOWERS_MAX = 1024,
	FOLLOWERS_EACH_MAX = 256,
	BODY_BYTES_MAX = 32 << 20,
	READ_MAX = 256,
	HOLD_MS = 50,
	WAIT_MIN_MS = 1000,
	WAIT_MAX_MS = 300000,
};

static const struct part_result returned = { .verdict = PART_RETURNED };

/* An errand that ends meanwhile leaves NULL in its place. */
struct reading {
	struct sip_link *sip;
	size_t count;
	struct errand *errands[READ_MAX];
};

// NOLINTBEGIN: the analyzer cannot follow uthash's macros
static struct errand *first_for(struct sip_pushes *pushes, const char *to)
{
	struct errand *first = NULL;
	HASH_FIND_STR(pushes->firsts, to, first);
	return first;
}

static void add_first(struct errand *errand)
{
	const char *to = errand->message->to;
	HASH_ADD_KEYPTR(hh, errand->pushes->firsts, to, strlen(to), errand);
}

static void remove_first(struct errand *errand)
{
	HASH_DEL(errand->pushes->firsts, errand);
}
// NOLINTEND

static void enlist(struct errand *errand, struct errand_list *list)
{
	if (errand->list)
		TAILQ_REMOVE(errand->list, errand, entry);
	errand->list = list;
	if (list)
		TAILQ_INSERT_TAIL(list, errand, entry);
}

static void start_soon(void *arg)
{
	struct errand *errand = arg;
	enlist(errand, &errand->pushes->starting);
	event_active(errand->pushes->start, 0, 0);
}

static void become_first(struct errand *errand)
{
	struct gateway *gateway = errand->pushes->sip->link.gateway;
	add_first(errand);
	if (nodes_have_others(gateway->core->nodes))
		errand->turn = sip_turn_take(gateway, errand->message->to, start_soon, errand);
	else
		start_soon(errand);
}

static struct errand *take_follower(struct errand *first, struct errand *follower)
{
	TAILQ_REMOVE(&first->followers, follower, entry);
	first->follower_count--;
	first->pushes->follower_count--;
	return follower;
}

/* Its message is no longer ours, but lasts until the store has its change. */
static void errand_free(struct errand *errand)
{
	struct sip_pushes *pushes = errand->pushes;
	remove_first(errand);
	enlist(errand, NULL);
	if (errand->reading)
		*errand->reading = NULL;
	sip_turn_end(errand->turn);
	if (errand->follower_count) {
		struct errand *next = take_follower(errand, TAILQ_FIRST(&errand->followers));
		TAILQ_CONCAT(&next->followers, &errand->followers, entry);
		next->follower_count = errand->follower_count;
		become_first(next);
	}
	pushes->body_bytes -= errand->reserved_bytes;
	errand_abandon(errand);
	sip_push_free(&errand->content);
	buf_free(&errand->body);
	buf_free(&errand->headers);
	free(errand->to);
	free(errand->target);
	free(errand);
	consumer_wake(&pushes->consumer);
}

void errand_end(struct errand *errand, const struct part_result *result)
{
	struct message *message = errand->message;
	errand_free(errand);
	dispatch_result(message, 0, result);
}

bool errand_fall_back(struct errand *errand)
{
	if (!dispatch_fall_back(errand->message))
		return false;
	errand_free(errand);
	return true;
}

/* The longer it has waited, the less often it comes back to look. */
static struct part_result wait_of(const struct message *message)
{
	int64_t age_ms = clock_wall_ms() - message->accepted_ms;
	return (struct part_result){ .verdict = PART_WAIT,
				     .delay_ms = MIN(MAX(age_ms, WAIT_MIN_MS), WAIT_MAX_MS) };
}

static void wait_for_store(struct errand *errand)
{
	errand_end(errand, &(struct part_result){ .verdict = PART_WAIT, .delay_ms = WAIT_MIN_MS });
}

static void wait_for_registration(struct errand *errand)
{
	const struct message *message = errand->message;
	store_waiter_add(message->account->core->store, message->to,
			 (struct sip_waiter){ message->item.shard, message->item.id },
			 INT64_C(2) * WAIT_MAX_MS);
	struct part_result result = wait_of(message);
	errand_end(errand, &result);
}

static bool takes_type(const struct sip_user *user, const struct errand *errand)
{
	struct bytes type = mime_type(buf_bytes(&errand->content.type));
	char pattern[SIP_LIST_MAX + 1];
	for (struct bytes rest = bytes_of_string(user->capabilities.types); rest.len;) {
		bytes_to_string(pattern, sizeof(pattern), sip_cut(&rest, ','));
		if (push_type_matches(pattern, type))
			return true;
	}
	return !user->types_bind;
}

static void rule_out_ways(struct errand *errand, const struct sip_user *user)
{
	const char *methods = user->capabilities.methods;
	if (*methods && !sip_list_has(methods, "INVITE"))
		errand->ways_ruled_out = WAY_SESSION;
}

/*
 * A URI goes as it was written, unless it is that of a registration with one handset for this push.
 * `known` is where the registration leads, or NULL.
 */
static void aim(struct errand *errand, const struct sip_user *user, const char *known)
{
	struct bytes written = errand->message->uri;
	if (!written.len) {
		errand->to = xstrdup(user->aor);
		errand->target = xstrdup(known);
		return;
	}
	struct sip_uri uri;
	sip_uri_parse(&uri, written, NULL);
	bool is_plain = written.len == strlen(uri.aor);
	errand->to = xmemdup(written.ptr, written.len);
	errand->target =
		xstrdup(known && is_plain && !strcmp(uri.aor, user->aor) ? known : errand->to);
}

static const char *find_target(struct errand *errand, const struct sip_user *user)
{
	int64_t now_ms = clock_wall_ms();
	if (errand_is_referral(errand))
		return sip_user_end(user, now_ms) ? user->aor : NULL;
	return sip_user_target(user, buf_bytes(&errand->content.application), now_ms);
}

static bool may_wait(const struct errand *errand)
{
	const struct message *message = errand->message;
	return errand->pushes->sip->link.conf->wait_for_registration &&
	       (message->uri.len || message->bearer == BEARER_SIP_ONLY);
}

static void address(struct errand *errand, struct bytes record)
{
	struct sip_user user;
	if (sip_user_decode(&user, record, clock_wall_ms()))
		log_error("the registration of %s is damaged, or from a newer release",
			  errand->message->to);
	const char *known = find_target(errand, &user);
	if (!known && may_wait(errand)) {
		wait_for_registration(errand);
	} else if (!known && !errand->message->uri.len) {
		errand_give_up(errand, CAUSE_NOT_REGISTERED, 0);
	} else if (known && !errand_is_referral(errand) && !takes_type(&user, errand)) {
		errand_give_up(errand, CAUSE_SIP_REFUSED, 415);
	} else {
		aim(errand, &user, known);
		rule_out_ways(errand, &user);
		errand_send(errand);
	}
	sip_user_free(&user);
}

static void join(struct reading *reading, struct errand *errand)
{
	errand->reading = &reading->errands[reading->count++];
	*errand->reading = errand;
}

static struct errand *leave(struct reading *reading, size_t index)
{
	struct errand *errand = reading->errands[index];
	if (errand)
		errand->reading = NULL;
	return errand;
}

static struct reading *reading_new(struct sip_link *sip)
{
	struct reading *reading = xmalloc(sizeof(*reading));
	reading->sip = sip;
	reading->count = 0;
	sip->link.owed++;
	return reading;
}

static void reading_free(struct reading *reading)
{
	reading->sip->link.owed--;
	free(reading);
}

static void on_users(void *arg, const struct bytes *records, int err)
{
	struct reading *reading = arg;
	for (size_t i = 0; i < reading->count; i++) {
		struct errand *errand = leave(reading, i);
		if (errand && err)
			wait_for_store(errand);
		else if (errand)
			address(errand, records[i]);
	}
	reading_free(reading);
}

static void on_body(void *arg, struct bytes body, int err)
{
	struct errand *errand = leave(arg, 0);
	reading_free(arg);
	if (!errand)
		return;
	if (err == -EIO) {
		wait_for_store(errand);
		return;
	}
	if (!err)
		buf_add(&errand->body, body);
	start_soon(errand);
}

static void load_body(struct errand *errand)
{
	struct sip_pushes *pushes = errand->pushes;
	const struct message *message = errand->message;
	if (pushes->body_bytes >= BODY_BYTES_MAX) {
		errand_hold(errand);
		return;
	}
	errand->reserved_bytes = message->body_bytes;
	pushes->body_bytes += errand->reserved_bytes;
	struct reading *reading = reading_new(pushes->sip);
	join(reading, errand);
	store_body_read(message->account->core->store, message->item.shard, message->item.id,
			on_body, reading);
}

/* Does what it can without its recipient's record, and returns whether it needs that now. */
static bool prepare(struct errand *errand)
{
	const struct message *message = errand->message;
	bool apart = message->body_bytes && !message->content.data.len;
	if (clock_wall_ms() >= message->expires_ms) {
		errand_end(errand, &returned);
	} else if (apart && !errand->reserved_bytes) {
		load_body(errand);
	} else if (message->kind != CDR_PUSH ||
		   sip_push_read(&errand->content,
				 apart ? buf_bytes(&errand->body) : message->content.data)) {
		log_warn("link %s: message %" PRIu64 " is not a push, or its content is lost",
			 message->trunk->name, message->item.id);
		errand_give_up(errand, CAUSE_BAD_CONTENT, 0);
	} else if (message->uri.len && !may_wait(errand) &&
		   !sip_presence_may_reach(errand->pushes->sip->presence, message->to)) {
		address(errand, bytes_of(NULL, 0));
	} else {
		return true;
	}
	return false;
}

/* All that start in one turn of the loop share one read. */
static void start_some(evutil_socket_t fd, short what, void *user)
{
	struct sip_pushes *pushes = user;
	struct reading *reading = reading_new(pushes->sip);
	const char *names[READ_MAX];
	struct errand *errand;
	while (reading->count < READ_MAX && (errand = TAILQ_FIRST(&pushes->starting))) {
		enlist(errand, NULL);
		if (!prepare(errand))
			continue;
		names[reading->count] = errand->message->to;
		join(reading, errand);
	}
	if (!TAILQ_EMPTY(&pushes->starting))
		event_active(pushes->start, 0, 0);
	if (reading->count)
		store_registrations_read(pushes->sip->link.gateway->core->store, names,
					 reading->count, on_users, reading);
	else
		reading_free(reading);
}

void errand_hold(struct errand *errand)
{
	enlist(errand, &errand->pushes->held);
	if (!evtimer_pending(errand->pushes->retry, NULL))
		timer_start(errand->pushes->retry, HOLD_MS);
}

static void retry_held(evutil_socket_t fd, short what, void *user)
{
	struct sip_pushes *pushes = user;
	struct errand *last = TAILQ_LAST(&pushes->held, errand_list);
	for (bool more = last; more;) {
		struct errand *errand = TAILQ_FIRST(&pushes->held);
		more = errand != last;
		enlist(errand, NULL);
		if (errand->target)
			errand_send_large(errand);
		else
			load_body(errand);
	}
}

static bool has_room(struct consumer *consumer)
{
	struct sip_pushes *pushes = CONTAINER_OF(consumer, struct sip_pushes, consumer);
	return HASH_COUNT(pushes->firsts) < (unsigned)pushes->sip->link.conf->window;
}

static void take(struct consumer *consumer, struct message *message)
{
	struct sip_pushes *pushes = CONTAINER_OF(consumer, struct sip_pushes, consumer);
	int part = dispatch_next_part(message);
	dispatch_release(message);
	if (part < 0)
		return;
	/* Past half of the loans that the core allows the link, followers would stop all others. */
	unsigned most = MIN(FOLLOWERS_MAX, (unsigned)pushes->sip->link.conf->window *
						   DISPATCH_UNCONFIRMED_WINDOWS / 2);
	struct errand *first = first_for(pushes, message->to);
	if (first &&
	    (first->follower_count >= FOLLOWERS_EACH_MAX || pushes->follower_count >= most)) {
		struct part_result result = wait_of(message);
		result.delay_ms = MAX(result.delay_ms / 8, WAIT_MIN_MS);
		dispatch_result(message, (unsigned)part, &result);
		return;
	}
	struct errand *errand = xcalloc(1, sizeof(*errand));
	errand->pushes = pushes;
	errand->message = message;
	TAILQ_INIT(&errand->followers);
	if (!first) {
		become_first(errand);
		return;
	}
	TAILQ_INSERT_TAIL(&first->followers, errand, entry);
	first->follower_count++;
	pushes->follower_count++;
}

// NOLINTBEGIN(clang-analyzer-unix.Malloc): it cannot see that take_follower() unlists each
/* Each goes to the head of its queue, so the last goes first. */
static void return_followers(struct errand *first)
{
	while (first->follower_count) {
		struct errand *last =
			take_follower(first, TAILQ_LAST(&first->followers, errand_list));
		dispatch_result(last->message, 0, &returned);
		free(last);
	}
}
// NOLINTEND(clang-analyzer-unix.Malloc)

static void give_back(struct sip_pushes *pushes, bool sent_too)
{
	consumer_detach(&pushes->consumer);
	for (struct errand *first = pushes->firsts, *next; first; first = next) {
		next = first->hh.next;
		return_followers(first);
		struct part_result result = first->sent ? errand_lost(first) : returned;
		if (sent_too || !first->sent)
			errand_end(first, &result);
	}
}

void sip_pushes_set_open(struct sip_pushes *pushes, bool open)
{
	if (!open)
		give_back(pushes, false);
	else if (!pushes->consumer.outlet)
		outlet_attach(&pushes->sip->link.trunk->outlet, &pushes->consumer);
	consumer_wake(&pushes->consumer);
}

void sip_pushes_stop(struct sip_pushes *pushes)
{
	give_back(pushes, true);
}

unsigned sip_pushes_count(const struct sip_pushes *pushes)
{
	return HASH_COUNT(pushes->firsts);
}

struct sip_pushes *sip_pushes_new(struct sip_link *sip)
{
	struct sip_pushes *pushes = xcalloc(1, sizeof(*pushes));
	pushes->sip = sip;
	pushes->consumer = (struct consumer){ .has_room = has_room, .take = take };
	pushes->start = timer_new(sip->link.gateway->base, start_some, pushes);
	pushes->retry = timer_new(sip->link.gateway->base, retry_held, pushes);
	TAILQ_INIT(&pushes->starting);
	TAILQ_INIT(&pushes->held);
	return pushes;
}

void sip_pushes_free(struct sip_pushes *pushes)
{
	event_free(pushes->start);
	event_free(pushes->retry);
	free(pushes);
}
