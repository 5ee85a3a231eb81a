/* Numbers that want no more messages from one account. */
#include <errno.h>
#include <stdio.h>

#include "base/clock.h"
#include "gw/screen/internal.h"
#include "routing/fold.h"
#include "routing/number.h"

bool opt_outs_hold(const struct screen *screen, const struct account *account, const char *number)
{
	return screen->stats.opt_outs &&
	       countmap_get(&screen->opt_outs, countmap_key(account->name, number)) == STANDING_OUT;
}

/* What is stored is honoured even past max_numbers. */
void opt_outs_load(struct screen *screen, const struct account *account, const char *number)
{
	uint64_t key = countmap_key(account->name, number);
	if (countmap_get(&screen->opt_outs, key) != STANDING_UNKNOWN)
		return;
	countmap_set(&screen->opt_outs, key, STANDING_OUT);
	screen->stats.opt_outs++;
}

static bool has_room_for(const struct screen *screen, uint64_t key)
{
	return countmap_get(&screen->opt_outs, key) ||
	       screen->opt_outs.count < screen_max_numbers(screen);
}

int screen_opt_out(struct screen *screen, struct account *account, const char *number,
		   const char *source)
{
	uint64_t key = countmap_key(account->name, number);
	if (opt_outs_hold(screen, account, number))
		return -EEXIST;
	if (!has_room_for(screen, key)) {
		screen->stats.opt_outs_full = true;
		return -ENOSPC;
	}
	countmap_set(&screen->opt_outs, key, STANDING_OUT);
	screen->stats.opt_outs++;

	struct opt_out opt_out = { .time_ms = clock_wall_ms() };
	snprintf(opt_out.number, sizeof(opt_out.number), "%s", number);
	snprintf(opt_out.source, sizeof(opt_out.source), "%s", source);
	store_opt_out_add(account->core->store, account->name, &opt_out);
	return 0;
}

void screen_opt_in(struct screen *screen, struct account *account, const char *number)
{
	const struct screened *screened = account->slots[SLOT_SCREEN];
	bool held = opt_outs_hold(screen, account, number);
	if (held || !screened || !screened->has_opt_outs)
		countmap_set(&screen->opt_outs, countmap_key(account->name, number), STANDING_IN);
	screen->stats.opt_outs -= held;
	store_opt_out_remove(account->core->store, account->name, number);
}

static bool is_one_of(struct bytes text, const struct string_list *keywords)
{
	for (size_t i = 0; i < keywords->count; i++)
		if (fold_equal(text, bytes_of_string(keywords->items[i])))
			return true;
	return false;
}

void opt_outs_hear(void *screen, const struct message *message)
{
	struct account *account = message->account;
	const struct account_conf *conf = account->conf;
	if (!conf || (!conf->opt_out_keywords.count && !conf->opt_in_keywords.count))
		return;
	char number[MESSAGE_ADDRESS_SIZE];
	message_handset(number, message);
	if (strlen(number) > NUMBER_MAX || !number_is_numeric(bytes_of_string(number)))
		return;

	struct buf text = { 0 };
	sms_to_utf8(&text, &message->content, NULL);
	if (is_one_of(buf_bytes(&text), &conf->opt_out_keywords)) {
		if (screen_opt_out(screen, account, number, "keyword") == -ENOSPC)
			log_error("account %s: the opt-out of %s is not recorded; raise "
				  "screen.max_numbers",
				  account->name, number);
	} else if (is_one_of(buf_bytes(&text), &conf->opt_in_keywords)) {
		screen_opt_in(screen, account, number);
	}
	buf_free(&text);
}
