/* SMPP times. Their two-digit years count from 2000. */
#include "protocols/smpp/time.h"

#include <errno.h>

#include "base/civil.h"

#define DAY_S 86400

static bool all_digits(const char *text, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (text[i] < '0' || text[i] > '9')
			return false;
	return true;
}

static int two_digits(const char *text)
{
	return (text[0] - '0') * 10 + text[1] - '0';
}

static struct civil read_fields(const char *digits)
{
	return (struct civil){
		.year = two_digits(digits),
		.month = two_digits(digits + 2),
		.day = two_digits(digits + 4),
		.hour = two_digits(digits + 6),
		.minute = two_digits(digits + 8),
		.second = two_digits(digits + 10),
	};
}

static void write_fields(char *out, const struct civil *t)
{
	const int fields[] = { t->year % 100, t->month, t->day, t->hour, t->minute, t->second };
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		out[2 * i] = (char)('0' + fields[i] / 10);
		out[2 * i + 1] = (char)('0' + fields[i] % 10);
	}
}

/* Years and months follow the calendar. Any field may exceed its unit, as in "48 hours". */
static int64_t add_relative(int64_t now_ms, const char *digits)
{
	if (!memcmp(digits, "000000000000", 12))
		return 0;
	struct civil add = read_fields(digits), now = civil_from_ms(now_ms, 0);
	int months = now.month - 1 + add.month;
	struct civil from = { .year = now.year, .month = now.month, .day = 1 };
	struct civil to = { .year = now.year + add.year + months / 12,
			    .month = months % 12 + 1,
			    .day = 1 };
	int64_t seconds = ((add.day * 24L + add.hour) * 60 + add.minute) * 60 + add.second;
	return now_ms + civil_to_ms(&to, 0) - civil_to_ms(&from, 0) + seconds * 1000;
}

int smpp_time_decode(int64_t *time_ms, const char *text, int64_t now_ms)
{
	*time_ms = 0;
	if (!*text)
		return 0;
	if (strnlen(text, SMPP_TIME_SIZE) != 16 || !all_digits(text, 15))
		return -EINVAL;
	if (text[15] == 'R' || text[15] == 'r') {
		*time_ms = add_relative(now_ms, text);
		return 0;
	}
	struct civil t = read_fields(text);
	t.year += 2000;
	t.ms = (text[12] - '0') * 100;
	/* The standard stops at 48 quarter hours, but zones reach UTC+14. */
	int quarters = two_digits(text + 13);
	if ((text[15] != '+' && text[15] != '-') || quarters > 56 || !civil_valid(&t))
		return -EINVAL;
	*time_ms = civil_to_ms(&t, (text[15] == '+' ? quarters : -quarters) * 15 * 60);
	return 0;
}

void smpp_time_digits(char out[12], int64_t time_ms, int offset)
{
	struct civil t = civil_from_ms(time_ms, offset);
	write_fields(out, &t);
}

void smpp_time_encode(char out[SMPP_TIME_SIZE], int64_t time_ms)
{
	smpp_time_digits(out, time_ms, 0);
	memcpy(out + 12, "000+", 5);
}

void smpp_time_encode_relative(char out[SMPP_TIME_SIZE], int64_t duration_ms)
{
	int seconds = (int)MIN(MAX((duration_ms + 999) / 1000, 1), 100 * DAY_S - 1);
	struct civil t = {
		.day = seconds / DAY_S,
		.hour = seconds % DAY_S / 3600,
		.minute = seconds % 3600 / 60,
		.second = seconds % 60,
	};
	write_fields(out, &t);
	memcpy(out + 12, "000R", 5);
}
