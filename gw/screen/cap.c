/* The cap on an account's messages to one number in a local day. */
#include "base/clock.h"
#include "gw/screen/internal.h"

/*
 * What a message counts for. Each of an SP's own parts counts for its share of that, so a long
 * message passes or fails whole with no record of it. Every total up to 16 divides this. Stored.
 */
enum {
	WHOLE = 720720
};

uint32_t cap_day(struct screen *screen, int64_t now_ms)
{
	uint32_t day = core_day(now_ms);
	if (day > screen->day) {
		countmap_free(&screen->counts);
		screen->stats.counts_full = false;
		screen->day = day;
	}
	return screen->day;
}

void cap_load(void *arg, const char *number, int64_t amount)
{
	const struct screened *screened = arg;
	struct screen *screen = screened->screen;
	if (amount > 0 && screened->counts_reader.key.day == screen->day)
		countmap_set(&screen->counts, countmap_key(screened->account->name, number),
			     (uint32_t)MIN(amount, UINT32_MAX));
}

void cap_hear(struct screened *screened, uint32_t day, const char *number, int64_t amount)
{
	struct screen *screen = screened->screen;
	if (day != cap_day(screen, clock_wall_ms()))
		return;
	uint64_t key = countmap_key(screened->account->name, number);
	int64_t used = countmap_get(&screen->counts, key);
	if (used || screen->counts.count < screen_max_numbers(screen))
		countmap_set(&screen->counts, key,
			     (uint32_t)MIN(MAX(used + amount, 0), UINT32_MAX));
}

static uint32_t share_of(const struct message *message)
{
	struct udh_concat concat;
	return udh_find_concat(message->content.udh, &concat) ? WHOLE / concat.total : WHOLE;
}

static void add(struct screened *screened, const struct message *message, int64_t amount)
{
	struct screen *screen = screened->screen;
	struct store *store = screened->account->core->store;
	struct daily_key day = { screened->account->name, screen->day };
	uint64_t key = countmap_key(day.account, message->to);
	countmap_set(&screen->counts, key, (uint32_t)(countmap_get(&screen->counts, key) + amount));
	store_daily_add(store, &day, message->to, amount);
	screen_tell(screened, NOTE_DAILY_COUNT, message->to, amount);
	/* Not just once a day: Redis may have lost the key since. */
	if (screened->kept_second != message->accepted_ms / 1000) {
		screened->kept_second = message->accepted_ms / 1000;
		store_daily_keep(store, &day);
	}
}

enum refusal cap_count(struct screened *screened, const struct message *message, struct why *why)
{
	struct screen *screen = screened->screen;
	const struct account *account = screened->account;
	int cap = account->conf->recipient_daily_cap;
	if (!cap)
		return REFUSAL_NONE;
	cap_day(screen, message->accepted_ms);
	int64_t used = countmap_get(&screen->counts, countmap_key(account->name, message->to));
	if (used + share_of(message) > (int64_t)cap * WHOLE)
		return why_set(why, REFUSAL_RECIPIENT_CAP, "%s has had its %d messages for today",
			       message->to, cap);
	if (used || screen->counts.count < screen_max_numbers(screen)) {
		add(screened, message, share_of(message));
	} else if (!screen->stats.counts_full) {
		screen->stats.counts_full = true;
		log_error("further recipients have no daily cap today; raise screen.max_numbers");
	}
	return REFUSAL_NONE;
}

void cap_uncount(void *arg, const struct message *message)
{
	struct screen *screen = arg;
	const struct account *account = message->account;
	uint32_t used = countmap_get(&screen->counts, countmap_key(account->name, message->to));
	if (account->conf && account->conf->recipient_daily_cap && used >= share_of(message) &&
	    core_day(message->accepted_ms) == screen->day)
		add(account->slots[SLOT_SCREEN], message, -(int64_t)share_of(message));
}
