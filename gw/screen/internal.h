/* What the files of gw/screen share. */
#pragma once

#include "base/countmap.h"
#include "gw/screen/screen.h"
#include "gw/store/screen.h"

/* In an account's SLOT_SCREEN. */
struct screened {
	struct screen *screen;
	struct account *account;
	bool has_opt_outs; /* all of them are in memory */
	bool has_counts;   /* likewise today's */
	bool reading;
	bool reread_opt_outs; /* another node may have changed them unheard */
	bool reread_counts;
	/* Each reading of the opt-outs is a round. What no round since the last whole one saw is
	 * gone. */
	uint32_t round;
	uint32_t whole_round;
	size_t opt_outs;
	size_t round_opt_outs;
	struct daily_reader counts_reader;
	int64_t kept_second; /* when today's key was last given its end */
};

struct screen {
	struct gateway *gateway;
	struct event *retry;
	struct countmap opt_outs; /* both by countmap_key(account, number) */
	struct countmap counts;
	uint32_t day; /* of the counts */
	struct screen_stats stats;
};

static inline size_t screen_max_numbers(const struct screen *screen)
{
	return (size_t)screen->gateway->config->screen.max_numbers;
}

/* opt_out.c */
bool opt_outs_hold(const struct screened *screened, const char *number);
void opt_outs_begin_round(struct screened *screened);
void opt_outs_load(struct screened *screened, const char *number);
void opt_outs_end_round(struct screened *screened);
/* In memory only. */
void opt_outs_set(struct screened *screened, const char *number, bool out);
void opt_outs_hear(void *screen, const struct message *message);

/* cap.c. cap_day() goes on to that instant's day if it is a later one, and returns the day. */
uint32_t cap_day(struct screen *screen, int64_t now_ms);
/* arg is a struct screened here, and the screen in the hook below. */
void cap_load(void *arg, const char *number, int64_t amount);
enum refusal cap_count(struct screened *screened, const struct message *message, struct why *why);
void cap_uncount(void *arg, const struct message *message);
/* Adds what another node has counted. */
void cap_hear(struct screened *screened, uint32_t day, const char *number, int64_t amount);

/* others.c */
void screen_listen(struct screen *screen);
void screen_tell(const struct screened *screened, enum note_kind kind, const char *number,
		 int64_t value);
