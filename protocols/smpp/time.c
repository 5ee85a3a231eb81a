/* SMPP times. The calendar is plain arithmetic, since gmtime_r() takes a lock on every call. */
#include "protocols/smpp/time.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>

#include "base/macros.h"

enum {
	YEAR,
	MONTH,
	DAY,
	HOUR,
	MINUTE,
	SECOND,
	FIELDS
};

#define DAY_S 86400
#define DAYS_TO_2000 10957
#define DAYS_IN_4_YEARS 1461

/* Years count from 2000. Every fourth is a leap year until 2100, which two digits cannot say. */
static int days_in_month(int year, int month)
{
	static const uint8_t days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	return days[month - 1] + (month == 2 && year % 4 == 0);
}

static int64_t join_seconds(const int f[FIELDS])
{
	int64_t days = DAYS_TO_2000 + f[YEAR] * 365 + (f[YEAR] + 3) / 4 + f[DAY] - 1;
	for (int month = 1; month < f[MONTH]; month++)
		days += days_in_month(f[YEAR], month);
	return ((days * 24 + f[HOUR]) * 60 + f[MINUTE]) * 60 + f[SECOND];
}

static void split_clock(int f[FIELDS], int64_t seconds)
{
	f[HOUR] = (int)(seconds % DAY_S / 3600);
	f[MINUTE] = (int)(seconds % 3600 / 60);
	f[SECOND] = (int)(seconds % 60);
}

static void split_seconds(int f[FIELDS], int64_t seconds)
{
	const int64_t last = (int64_t)25 * DAYS_IN_4_YEARS * DAY_S - 1;
	seconds = MIN(MAX(seconds - (int64_t)DAYS_TO_2000 * DAY_S, 0), last);
	split_clock(f, seconds);

	int days = (int)(seconds / DAY_S);
	f[YEAR] = days * 4 / DAYS_IN_4_YEARS;
	days -= f[YEAR] * 365 + (f[YEAR] + 3) / 4;
	for (f[MONTH] = 1; days >= days_in_month(f[YEAR], f[MONTH]); f[MONTH]++)
		days -= days_in_month(f[YEAR], f[MONTH]);
	f[DAY] = days + 1;
}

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

static void read_fields(int f[FIELDS], const char *digits)
{
	for (size_t i = 0; i < FIELDS; i++)
		f[i] = two_digits(digits + 2 * i);
}

static void write_fields(char *out, const int f[FIELDS])
{
	for (size_t i = 0; i < FIELDS; i++) {
		out[2 * i] = (char)('0' + f[i] / 10);
		out[2 * i + 1] = (char)('0' + f[i] % 10);
	}
}

int smpp_time_from_digits(int64_t *time_ms, const char digits[12])
{
	int f[FIELDS];
	if (!all_digits(digits, 12))
		return -EINVAL;
	read_fields(f, digits);
	if (f[MONTH] < 1 || f[MONTH] > 12 || f[DAY] < 1 ||
	    f[DAY] > days_in_month(f[YEAR], f[MONTH]) || f[HOUR] > 23 || f[MINUTE] > 59 ||
	    f[SECOND] > 59)
		return -EINVAL;
	*time_ms = join_seconds(f) * 1000;
	return 0;
}

/* Years and months follow the calendar. Any field may exceed its unit, as in "48 hours". */
static int64_t add_relative(int64_t now_ms, const char *digits)
{
	int add[FIELDS], f[FIELDS];
	if (!memcmp(digits, "000000000000", 12))
		return 0;
	read_fields(add, digits);
	split_seconds(f, now_ms / 1000);
	int64_t start = join_seconds(f);
	for (size_t i = 0; i < FIELDS; i++)
		f[i] += add[i];
	f[YEAR] += (f[MONTH] - 1) / 12;
	f[MONTH] = (f[MONTH] - 1) % 12 + 1;
	return now_ms + (join_seconds(f) - start) * 1000;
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
	/* The standard stops at 48 quarter hours, but zones reach UTC+14. */
	int64_t quarters = two_digits(text + 13);
	if ((text[15] != '+' && text[15] != '-') || quarters > 56 ||
	    smpp_time_from_digits(time_ms, text))
		return -EINVAL;
	*time_ms += (int64_t)(text[12] - '0') * 100;
	*time_ms -= (text[15] == '+' ? quarters : -quarters) * 15 * 60 * 1000;
	return 0;
}

void smpp_time_digits(char out[12], int64_t time_ms)
{
	int f[FIELDS];
	split_seconds(f, time_ms / 1000);
	write_fields(out, f);
}

void smpp_time_encode(char out[SMPP_TIME_SIZE], int64_t time_ms)
{
	smpp_time_digits(out, time_ms);
	memcpy(out + 12, "000+", 5);
}

void smpp_time_encode_relative(char out[SMPP_TIME_SIZE], int64_t duration_ms)
{
	int64_t seconds = MIN(MAX((duration_ms + 999) / 1000, 1), 100 * DAY_S - 1);
	int f[FIELDS] = { [DAY] = (int)(seconds / DAY_S) };
	split_clock(f, seconds);
	write_fields(out, f);
	memcpy(out + 12, "000R", 5);
}
