/* The module: intake's checks, and loading what they need for each account. */
#include <errno.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/timer.h"
#include "gw/screen/internal.h"
#include "routing/blocklist.h"

enum {
	RETRY_MS = 200
};

static bool needs_counts(const struct screened *screened)
{
	const struct account_conf *conf = screened->account->conf;
	return conf && conf->recipient_daily_cap && !screened->has_counts;
}

static enum refusal screen_message(void *arg, const struct message *message, struct why *why)
{
	struct screen *screen = arg;
	struct screened *screened = message->account->slots[SLOT_SCREEN];
	if (blocklist_has_number(screen->gateway->config->screen.blocklist, message->to))
		return why_set(why, REFUSAL_BLOCKED_NUMBER, "%s is on a blocked list", message->to);
	if (!screened || !screened->has_opt_outs || needs_counts(screened))
		return why_set(why, REFUSAL_BUSY, "the account's opt-outs are still being read");
	if (opt_outs_hold(screened, message->to))
		return why_set(why, REFUSAL_BLOCKED_NUMBER, "%s has opted out", message->to);
	return cap_count(screened, message, why);
}

/*
 * A push holds its strings in UTF-8. Other binary is not searched, since random bytes would now and
 * then spell a word. One of several text parts is judged when they are joined.
 */
static const char *find_word(const struct blocklist *list, const struct sms_content *content)
{
	if (!sms_is_text(content)) {
		struct udh_ports ports;
		bool push = udh_find_ports(content->udh, &ports) &&
			    ports.destination == UDH_PORT_WAP_PUSH;
		return push ? blocklist_find_word(list, content->data) : NULL;
	}
	if (udh_find_concat(content->udh, &(struct udh_concat){ 0 }))
		return NULL;
	/* Without its header, text under a national language table reads as plain GSM. */
	struct sms_content bare = { .coding = content->coding, .data = content->data };
	struct buf text = { 0 };
	bool readable = !sms_to_utf8(&text, &bare, NULL);
	const char *word = blocklist_find_word(list, readable ? buf_bytes(&text) : content->data);
	buf_free(&text);
	return word;
}

static enum refusal screen_text(void *arg, const struct account *account,
				const struct sms_content *content, struct why *why)
{
	const struct screen *screen = arg;
	const struct blocklist *list = screen->gateway->config->screen.blocklist;
	const char *word = list->words.count ? find_word(list, content) : NULL;
	if (word)
		return why_set(why, REFUSAL_BLOCKED_WORD, "the text has the blocked word \"%s\"",
			       word);
	return REFUSAL_NONE;
}

static void load(struct screened *screened);

static bool may_read(void *arg)
{
	const struct screened *screened = arg;
	return !screened->account->core->draining;
}

static void end_reading(struct screened *screened, int err)
{
	screened->reading = false;
	if (err == -EPROTONOSUPPORT)
		gateway_fail(screened->screen->gateway,
			     "the store has opt-outs or daily counts from a newer release of ismg");
	else if (err)
		timer_start(screened->screen->retry, RETRY_MS);
	else
		load(screened);
}

static void on_opt_outs(void *arg, const struct opt_out *opt_outs, size_t count, int err)
{
	struct screened *screened = arg;
	struct account *account = screened->account;
	for (size_t i = 0; i < count; i++)
		opt_outs_load(screened, opt_outs[i].number);
	if (count == SCREEN_PAGE_MAX && may_read(screened)) {
		store_opt_outs_read(account->core->store, account->name, opt_outs[count - 1].number,
				    SCREEN_PAGE_MAX, on_opt_outs, screened);
		return;
	}
	bool whole = !err && count < SCREEN_PAGE_MAX;
	if (whole)
		opt_outs_end_round(screened);
	screened->has_opt_outs |= whole;
	screened->reread_opt_outs |= !whole;
	end_reading(screened, err);
}

static void on_counts(void *arg, int err)
{
	struct screened *screened = arg;
	screened->has_counts |= !err;
	screened->reread_counts |= err != 0;
	end_reading(screened, err);
}

/* Starts the next reading that the account needs, if any. */
static void load(struct screened *screened)
{
	struct account *account = screened->account;
	if (screened->reading || !may_read(screened))
		return;
	bool opt_outs = !screened->has_opt_outs || screened->reread_opt_outs;
	screened->reading = opt_outs || needs_counts(screened) || screened->reread_counts;
	if (opt_outs) {
		screened->reread_opt_outs = false;
		opt_outs_begin_round(screened);
		store_opt_outs_read(account->core->store, account->name, "", SCREEN_PAGE_MAX,
				    on_opt_outs, screened);
	} else if (screened->reading) {
		screened->reread_counts = false;
		screened->counts_reader = (struct daily_reader){
			.store = account->core->store,
			.key = { account->name, cap_day(screened->screen, clock_wall_ms()) },
			.count = cap_load,
			.go_on = may_read,
			.done = on_counts,
			.arg = screened,
		};
		store_daily_read(&screened->counts_reader);
	}
}

static void load_all(struct gateway *gateway)
{
	const struct config *config = gateway->config;
	for (size_t i = 0; i < config->account_count; i++) {
		struct account *account = core_account(gateway->core, &config->accounts[i]);
		struct screened fresh = { .screen = gateway->screen, .account = account };
		if (!account->slots[SLOT_SCREEN])
			account->slots[SLOT_SCREEN] = xmemdup(&fresh, sizeof(fresh));
		load(account->slots[SLOT_SCREEN]);
	}
}

static void on_retry(evutil_socket_t fd, short what, void *gateway)
{
	load_all(gateway);
}

static void on_resync(void *arg, struct bytes name, int64_t value)
{
	struct gateway *gateway = arg;
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++) {
		struct screened *screened = account->slots[SLOT_SCREEN];
		if (!screened)
			continue;
		screened->reread_opt_outs = true;
		screened->reread_counts = screened->has_counts || screened->reading;
	}
	timer_start(gateway->screen->retry, 0);
}

struct screen_stats screen_stats(const struct screen *screen)
{
	struct screen_stats stats = screen->stats;
	stats.counted_numbers = screen->counts.count;
	return stats;
}

static int prepare(struct gateway *gateway, struct why *why)
{
	struct screen *screen = gateway->screen = xcalloc(1, sizeof(*screen));
	screen->gateway = gateway;
	screen->retry = timer_new(gateway->base, on_retry, gateway);

	struct core_hooks *hooks = &gateway->core->hooks;
	hooks->screen = screen_message;
	hooks->unscreen = cap_uncount;
	hooks->screen_text = screen_text;
	hooks->heard = opt_outs_hear;
	hooks->screen_arg = screen;
	notes_listen(gateway->core->notes, NOTE_RESYNC, on_resync, gateway);
	screen_listen(screen);
	load_all(gateway);
	return 0;
}

static int start(struct gateway *gateway, struct why *why)
{
	load_all(gateway);
	return 0;
}

static void reload(struct gateway *gateway, const struct config *old)
{
	if (gateway->config->screen.max_numbers > old->screen.max_numbers)
		gateway->screen->stats.opt_outs_full = gateway->screen->stats.counts_full = false;
	load_all(gateway);
}

static void free_screen(struct gateway *gateway)
{
	struct screen *screen = gateway->screen;
	if (!screen)
		return;
	struct account *account;
	for (size_t i = 0; (account = core_known_account(gateway->core, i)); i++)
		free(account->slots[SLOT_SCREEN]);
	countmap_free(&screen->opt_outs);
	countmap_free(&screen->counts);
	event_free(screen->retry);
	free(screen);
}

const struct module screen_module = {
	.prepare = prepare,
	.start = start,
	.reload = reload,
	.free = free_screen,
};
