/* Keeps the opt-outs and daily counts of all nodes alike. A note's name is ACCOUNT:DAY:NUMBER. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/net/timer.h"
#include "gw/screen/internal.h"

enum {
	NAME_SIZE = CONFIG_NAME_MAX + MESSAGE_ADDRESS_SIZE + 16,
};

void screen_tell(const struct screened *screened, enum note_kind kind, const char *number,
		 int64_t value)
{
	struct core *core = screened->account->core;
	if (!nodes_have_others(core->nodes))
		return;
	char name[NAME_SIZE];
	snprintf(name, sizeof(name), "%s:%u:%s", screened->account->name,
		 kind == NOTE_DAILY_COUNT ? screened->screen->day : 0, number);
	notes_post(core->notes, kind, bytes_of_string(name), value);
}

struct subject {
	struct screened *screened; /* NULL if this node does not know the account */
	uint32_t day;
	const char *number;
	char text[NAME_SIZE];
};

static void read_subject(struct subject *subject, const struct screen *screen, struct bytes name)
{
	bytes_to_string(subject->text, sizeof(subject->text), name);
	char *rest = subject->text;
	const char *account = strsep(&rest, ":");
	const char *day = strsep(&rest, ":");
	const struct account_conf *conf =
		config_account(screen->gateway->config, bytes_of_string(account));
	subject->screened =
		conf && rest ? core_account(screen->gateway->core, conf)->slots[SLOT_SCREEN] : NULL;
	subject->day = day ? (uint32_t)strtoul(day, NULL, 10) : 0;
	subject->number = rest;
}

struct lookup {
	struct screened *screened;
	char number[OPT_OUT_NUMBER_SIZE];
};

static void on_looked_up(void *arg, const struct opt_out *opt_outs, size_t count, int err)
{
	struct lookup *lookup = arg;
	struct screened *screened = lookup->screened;
	if (err) {
		screened->reread_opt_outs = true;
		timer_start(screened->screen->retry, 0);
	} else {
		opt_outs_set(screened, lookup->number, count);
	}
	free(lookup);
}

/* Notes can cancel out, or cross this node's own change, so only the store knows the last word. */
static void on_opt_out(void *screen, struct bytes name, int64_t value)
{
	struct subject subject;
	read_subject(&subject, screen, name);
	if (!subject.screened)
		return;
	if (value > 0)
		opt_outs_set(subject.screened, subject.number, true);
	struct lookup lookup = { .screened = subject.screened };
	snprintf(lookup.number, sizeof(lookup.number), "%s", subject.number);
	const struct account *account = subject.screened->account;
	store_opt_out_read(account->core->store, account->name, lookup.number, on_looked_up,
			   xmemdup(&lookup, sizeof(lookup)));
}

static void on_daily_count(void *screen, struct bytes name, int64_t value)
{
	struct subject subject;
	read_subject(&subject, screen, name);
	if (subject.screened)
		cap_hear(subject.screened, subject.day, subject.number, value);
}

void screen_listen(struct screen *screen)
{
	struct notes *notes = screen->gateway->core->notes;
	notes_listen(notes, NOTE_OPT_OUT, on_opt_out, screen);
	notes_listen(notes, NOTE_DAILY_COUNT, on_daily_count, screen);
}
