/* Numbers that want no more messages from one account. */
#include <errno.h>
#include <stdio.h>

#include "base/clock.h"
#include "gw/screen/internal.h"
#include "routing/fold.h"
#include "routing/number.h"

/* A value of screen->opt_outs is the round in which it was set, and this bit. */
enum {
	OUT = 1,
};

static uint64_t key_of(const struct screened *screened, const char *number)
{
	return countmap_key(screened->account->name, number);
}

static uint32_t standing_of(const struct screened *screened, const char *number)
{
	return countmap_get(&screened->screen->opt_outs, key_of(screened, number));
}

static bool is_out_since(uint32_t standing, uint32_t round)
{
	return standing & OUT && standing >> 1 >= round;
}

bool opt_outs_hold(const struct screened *screened, const char *number)
{
	return screened->opt_outs &&
	       is_out_since(standing_of(screened, number), screened->whole_round);
}

static void set_count(struct screened *screened, size_t count)
{
	screened->screen->stats.opt_outs += count - screened->opt_outs;
	screened->opt_outs = count;
}

/* During a round an opt-in is noted too, so that a page on its way from Redis cannot undo it. */
void opt_outs_set(struct screened *screened, const char *number, bool out)
{
	uint32_t standing = standing_of(screened, number);
	if (!out && !standing && screened->round == screened->whole_round)
		return;
	set_count(screened,
		  screened->opt_outs + out - is_out_since(standing, screened->whole_round));
	screened->round_opt_outs += (size_t)out - is_out_since(standing, screened->round);
	countmap_set(&screened->screen->opt_outs, key_of(screened, number),
		     screened->round << 1 | out);
}

void opt_outs_begin_round(struct screened *screened)
{
	screened->round++;
	screened->round_opt_outs = 0;
}

/* What is stored is honoured even past max_numbers. */
void opt_outs_load(struct screened *screened, const char *number)
{
	if (standing_of(screened, number) >> 1 != screened->round)
		opt_outs_set(screened, number, true);
}

void opt_outs_end_round(struct screened *screened)
{
	screened->whole_round = screened->round;
	set_count(screened, screened->round_opt_outs);
}

struct change {
	char number[OPT_OUT_NUMBER_SIZE];
	bool out;
};

/* A round that began meanwhile, here or on another node, has read the store without it. */
static void on_stored(const struct completion *done, int err)
{
	struct change change;
	memcpy(&change, done->tag, sizeof(change));
	opt_outs_set(done->owner, change.number, change.out);
	screen_tell(done->owner, NOTE_OPT_OUT, change.number, change.out ? 1 : -1);
}

static void change_standing(struct screened *screened, const char *number, bool out)
{
	struct change change = { .out = out };
	struct completion done = { .fn = on_stored, .owner = screened };
	_Static_assert(sizeof(change) <= sizeof(done.tag), "a change fits a completion");
	snprintf(change.number, sizeof(change.number), "%s", number);
	memcpy(done.tag, &change, sizeof(change));
	opt_outs_set(screened, number, out);
	store_after(screened->account->core->store, screened->account->shard, done);
}

int screen_opt_out(struct screen *screen, struct account *account, const char *number,
		   const char *source)
{
	struct screened *screened = account->slots[SLOT_SCREEN];
	if (opt_outs_hold(screened, number))
		return -EEXIST;
	if (!standing_of(screened, number) &&
	    screen->opt_outs.count >= screen_max_numbers(screen)) {
		screen->stats.opt_outs_full = true;
		return -ENOSPC;
	}
	struct opt_out opt_out = { .time_ms = clock_wall_ms() };
	snprintf(opt_out.number, sizeof(opt_out.number), "%s", number);
	snprintf(opt_out.source, sizeof(opt_out.source), "%s", source);
	store_opt_out_add(account->core->store, account->name, &opt_out);
	change_standing(screened, number, true);
	return 0;
}

void screen_opt_in(struct screen *screen, struct account *account, const char *number)
{
	store_opt_out_remove(account->core->store, account->name, number);
	change_standing(account->slots[SLOT_SCREEN], number, false);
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
