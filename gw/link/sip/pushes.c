/* Takes pushes, keeps to one at a time for each recipient (RFC 3428, 8), and finds their targets.
 */
#include <errno.h>
#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/sip/delivery.h"
#include "gw/link/sip/presence.h"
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

/* A delivery that ends meanwhile leaves NULL in its place. */
struct reading {
	struct sip_link *sip;
	size_t count;
	struct delivery *deliveries[READ_MAX];
};

// NOLINTBEGIN: the analyzer cannot follow uthash's macros
static struct delivery *first_for(struct sip_pushes *pushes, const char *to)
{
	struct delivery *first = NULL;
	HASH_FIND_STR(pushes->firsts, to, first);
	return first;
}

static void add_first(struct delivery *delivery)
{
	const char *to = delivery->message->to;
	HASH_ADD_KEYPTR(hh, delivery->pushes->firsts, to, strlen(to), delivery);
}

static void remove_first(struct delivery *delivery)
{
	HASH_DEL(delivery->pushes->firsts, delivery);
}
// NOLINTEND

static void enlist(struct delivery *delivery, struct delivery_list *list)
{
	if (delivery->list)
		TAILQ_REMOVE(delivery->list, delivery, entry);
	delivery->list = list;
	if (list)
		TAILQ_INSERT_TAIL(list, delivery, entry);
}

static void become_first(struct delivery *delivery)
{
	add_first(delivery);
	enlist(delivery, &delivery->pushes->starting);
	event_active(delivery->pushes->start, 0, 0);
}

static struct delivery *take_follower(struct delivery *first, struct delivery *follower)
{
	TAILQ_REMOVE(&first->followers, follower, entry);
	first->follower_count--;
	first->pushes->follower_count--;
	return follower;
}

/* Its message is no longer ours, but lasts until the store has its change. */
static void delivery_free(struct delivery *delivery)
{
	struct sip_pushes *pushes = delivery->pushes;
	remove_first(delivery);
	enlist(delivery, NULL);
	if (delivery->reading)
		*delivery->reading = NULL;
	if (delivery->follower_count) {
		struct delivery *next = take_follower(delivery, TAILQ_FIRST(&delivery->followers));
		TAILQ_CONCAT(&next->followers, &delivery->followers, entry);
		next->follower_count = delivery->follower_count;
		become_first(next);
	}
	pushes->body_bytes -= delivery->reserved_bytes;
	delivery_abandon(delivery);
	sip_push_free(&delivery->content);
	buf_free(&delivery->body);
	buf_free(&delivery->headers);
	free(delivery->to);
	free(delivery->target);
	free(delivery);
	consumer_wake(&pushes->consumer);
}

void delivery_end(struct delivery *delivery, const struct part_result *result)
{
	struct message *message = delivery->message;
	delivery_free(delivery);
	dispatch_result(message, 0, result);
}

bool delivery_fall_back(struct delivery *delivery)
{
	if (!dispatch_fall_back(delivery->message))
		return false;
	delivery_free(delivery);
	return true;
}

/* The longer it has waited, the less often it comes back to look. */
static struct part_result wait_of(const struct message *message)
{
	int64_t age_ms = clock_wall_ms() - message->accepted_ms;
	return (struct part_result){ .verdict = PART_WAIT,
				     .delay_ms = MIN(MAX(age_ms, WAIT_MIN_MS), WAIT_MAX_MS) };
}

static void wait_for_store(struct delivery *delivery)
{
	delivery_end(delivery,
		     &(struct part_result){ .verdict = PART_WAIT, .delay_ms = WAIT_MIN_MS });
}

static void wait_for_registration(struct delivery *delivery)
{
	const struct message *message = delivery->message;
	store_waiter_add(message->account->core->store, message->to,
			 (struct waiter){ message->item.shard, message->item.id },
			 INT64_C(2) * WAIT_MAX_MS);
	struct part_result result = wait_of(message);
	delivery_end(delivery, &result);
}

static bool takes_type(const struct sip_user *user, const struct delivery *delivery)
{
	struct bytes type = mime_type(buf_bytes(&delivery->content.type));
	char pattern[SIP_LIST_MAX + 1];
	for (struct bytes rest = bytes_of_string(user->capabilities.types); rest.len;) {
		bytes_to_string(pattern, sizeof(pattern), sip_cut(&rest, ','));
		if (push_type_matches(pattern, type))
			return true;
	}
	return !user->types_bind;
}

static void rule_out_ways(struct delivery *delivery, const struct sip_user *user)
{
	const char *methods = user->capabilities.methods;
	if (*methods && !sip_list_has(methods, "INVITE"))
		delivery->ways_ruled_out = WAY_SESSION;
}

/*
 * A URI goes as it was written, unless it is that of a registration with one handset for this push.
 * `known` is where the registration leads, or NULL.
 */
static void aim(struct delivery *delivery, const struct sip_user *user, const char *known)
{
	struct bytes written = delivery->message->uri;
	if (!written.len) {
		delivery->to = xstrdup(user->aor);
		delivery->target = xstrdup(known);
		return;
	}
	struct sip_uri uri;
	sip_uri_parse(&uri, written, NULL);
	bool is_plain = written.len == strlen(uri.aor);
	delivery->to = xmemdup(written.ptr, written.len);
	delivery->target =
		xstrdup(known && is_plain && !strcmp(uri.aor, user->aor) ? known : delivery->to);
}

static const char *find_target(struct delivery *delivery, const struct sip_user *user)
{
	int64_t now_ms = clock_wall_ms();
	if (delivery_is_referral(delivery))
		return sip_user_end(user, now_ms) ? user->aor : NULL;
	return sip_user_target(user, buf_bytes(&delivery->content.application), now_ms);
}

static bool may_wait(const struct delivery *delivery)
{
	const struct message *message = delivery->message;
	return delivery->pushes->sip->link.conf->wait_for_registration &&
	       (message->uri.len || message->bearer == BEARER_SIP_ONLY);
}

static void address(struct delivery *delivery, struct bytes record)
{
	struct sip_user user;
	if (sip_user_decode(&user, record, clock_wall_ms()))
		log_error("the registration of %s is damaged, or from a newer release",
			  delivery->message->to);
	const char *known = find_target(delivery, &user);
	if (!known && may_wait(delivery)) {
		wait_for_registration(delivery);
	} else if (!known && !delivery->message->uri.len) {
		delivery_give_up(delivery, CAUSE_NOT_REGISTERED, 0);
	} else if (known && !delivery_is_referral(delivery) && !takes_type(&user, delivery)) {
		delivery_give_up(delivery, CAUSE_SIP_REFUSED, 415);
	} else {
		aim(delivery, &user, known);
		rule_out_ways(delivery, &user);
		delivery_send(delivery);
	}
	sip_user_free(&user);
}

static void join(struct reading *reading, struct delivery *delivery)
{
	delivery->reading = &reading->deliveries[reading->count++];
	*delivery->reading = delivery;
}

static struct delivery *leave(struct reading *reading, size_t index)
{
	struct delivery *delivery = reading->deliveries[index];
	if (delivery)
		delivery->reading = NULL;
	return delivery;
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
		struct delivery *delivery = leave(reading, i);
		if (delivery && err)
			wait_for_store(delivery);
		else if (delivery)
			address(delivery, records[i]);
	}
	reading_free(reading);
}

static void on_body(void *arg, struct bytes body, int err)
{
	struct delivery *delivery = leave(arg, 0);
	reading_free(arg);
	if (!delivery)
		return;
	if (err == -EIO) {
		wait_for_store(delivery);
		return;
	}
	if (!err)
		buf_add(&delivery->body, body);
	enlist(delivery, &delivery->pushes->starting);
	event_active(delivery->pushes->start, 0, 0);
}

static void load_body(struct delivery *delivery)
{
	struct sip_pushes *pushes = delivery->pushes;
	const struct message *message = delivery->message;
	if (pushes->body_bytes >= BODY_BYTES_MAX) {
		delivery_hold(delivery);
		return;
	}
	delivery->reserved_bytes = message->body_bytes;
	pushes->body_bytes += delivery->reserved_bytes;
	struct reading *reading = reading_new(pushes->sip);
	join(reading, delivery);
	store_body_read(message->account->core->store, message->item.shard, message->item.id,
			on_body, reading);
}

/* Does what it can without its recipient's record, and returns whether it needs that now. */
static bool prepare(struct delivery *delivery)
{
	const struct message *message = delivery->message;
	bool apart = message->body_bytes && !message->content.data.len;
	if (clock_wall_ms() >= message->expires_ms) {
		delivery_end(delivery, &returned);
	} else if (apart && !delivery->reserved_bytes) {
		load_body(delivery);
	} else if (message->kind != CDR_PUSH ||
		   sip_push_read(&delivery->content,
				 apart ? buf_bytes(&delivery->body) : message->content.data)) {
		log_warn("link %s: message %" PRIu64 " is not a push, or its content is lost",
			 message->trunk->name, message->item.id);
		delivery_give_up(delivery, CAUSE_BAD_CONTENT, 0);
	} else if (message->uri.len && !may_wait(delivery) &&
		   !sip_presence_may_reach(delivery->pushes->sip->presence, message->to)) {
		address(delivery, bytes_of(NULL, 0));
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
	struct delivery *delivery;
	while (reading->count < READ_MAX && (delivery = TAILQ_FIRST(&pushes->starting))) {
		enlist(delivery, NULL);
		if (!prepare(delivery))
			continue;
		names[reading->count] = delivery->message->to;
		join(reading, delivery);
	}
	if (!TAILQ_EMPTY(&pushes->starting))
		event_active(pushes->start, 0, 0);
	if (reading->count)
		store_registrations_read(pushes->sip->link.gateway->core->store, names,
					 reading->count, on_users, reading);
	else
		reading_free(reading);
}

void delivery_hold(struct delivery *delivery)
{
	enlist(delivery, &delivery->pushes->held);
	if (!evtimer_pending(delivery->pushes->retry, NULL))
		timer_start(delivery->pushes->retry, HOLD_MS);
}

static void retry_held(evutil_socket_t fd, short what, void *user)
{
	struct sip_pushes *pushes = user;
	struct delivery *last = TAILQ_LAST(&pushes->held, delivery_list);
	for (bool more = last; more;) {
		struct delivery *delivery = TAILQ_FIRST(&pushes->held);
		more = delivery != last;
		enlist(delivery, NULL);
		if (delivery->target)
			delivery_send_large(delivery);
		else
			load_body(delivery);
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
	struct delivery *first = first_for(pushes, message->to);
	if (first &&
	    (first->follower_count >= FOLLOWERS_EACH_MAX || pushes->follower_count >= most)) {
		struct part_result result = wait_of(message);
		result.delay_ms = MAX(result.delay_ms / 8, WAIT_MIN_MS);
		dispatch_result(message, (unsigned)part, &result);
		return;
	}
	struct delivery *delivery = xcalloc(1, sizeof(*delivery));
	delivery->pushes = pushes;
	delivery->message = message;
	TAILQ_INIT(&delivery->followers);
	if (!first) {
		become_first(delivery);
		return;
	}
	TAILQ_INSERT_TAIL(&first->followers, delivery, entry);
	first->follower_count++;
	pushes->follower_count++;
}

/* Each goes to the head of its queue, so the last goes first. */
static void return_followers(struct delivery *first)
{
	while (first->follower_count) {
		// NOLINTNEXTLINE(clang-analyzer-unix.Malloc): take_follower() unlists it
		struct delivery *last =
			take_follower(first, TAILQ_LAST(&first->followers, delivery_list));
		dispatch_result(last->message, 0, &returned);
		free(last);
	}
}

static void give_back(struct sip_pushes *pushes, bool sent_too)
{
	consumer_detach(&pushes->consumer);
	for (struct delivery *first = pushes->firsts, *next; first; first = next) {
		next = first->hh.next;
		return_followers(first);
		struct part_result result = first->sent ? delivery_lost(first) : returned;
		if (sent_too || !first->sent)
			delivery_end(first, &result);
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
