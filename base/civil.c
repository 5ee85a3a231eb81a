/* Calendar arithmetic, the process's time zone, and RFC 3339. */
#include "base/civil.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
	DAY_MS = 86400000,
	DAYS_IN_400_YEARS = 146097,
	DAYS_FROM_MARCH_0000_TO_1970 = 719468,
	/* Zones change their offsets only on a quarter of an hour. */
	CACHE_SPAN_MS = 900000,
	CACHE_SLOTS = 16,
};

/* A damaged record can hold any time. Within this range no arithmetic here overflows. */
static int64_t in_range(int64_t ms)
{
	const int64_t limit_ms = INT64_MAX / 2;
	return ms > limit_ms ? limit_ms : ms < -limit_ms ? -limit_ms : ms;
}

static _Thread_local struct cached_offset {
	bool filled;
	int64_t span;
	int offset;
} cache[CACHE_SLOTS];

static int64_t floor_divide(int64_t a, int64_t b)
{
	return a / b - (a % b < 0);
}

bool civil_zone_exists(const char *name)
{
	if (!strcmp(name, "UTC"))
		return true;
	if (strchr(name, '.'))
		return false;
	const char *dir = getenv("TZDIR");
	char path[PATH_MAX], magic[4];
	snprintf(path, sizeof(path), "%s/%s", dir ? dir : "/usr/share/zoneinfo", name);
	FILE *file = fopen(path, "re");
	if (!file)
		return false;
	bool found = fread(magic, sizeof(magic), 1, file) == 1 && !memcmp(magic, "TZif", 4);
	fclose(file);
	return found;
}

int civil_set_zone(const char *name)
{
	if (name && (!civil_zone_exists(name) || setenv("TZ", name, 1)))
		return -ENOENT;
	tzset();
	memset(cache, 0, sizeof(cache));
	return 0;
}

int civil_offset(int64_t ms)
{
	ms = in_range(ms);
	int64_t span = floor_divide(ms, CACHE_SPAN_MS);
	struct cached_offset *slot = &cache[(uint64_t)span % CACHE_SLOTS];
	if (!slot->filled || slot->span != span) {
		time_t seconds = (time_t)floor_divide(ms, 1000);
		struct tm tm;
		int offset = localtime_r(&seconds, &tm) ? (int)tm.tm_gmtoff : 0;
		*slot = (struct cached_offset){ .filled = true, .span = span, .offset = offset };
	}
	return slot->offset;
}

/* Both conversions count years from March, which puts the leap day last. */
struct civil civil_from_ms(int64_t ms, int offset)
{
	ms = in_range(ms) + offset * INT64_C(1000);
	int64_t days = floor_divide(ms, DAY_MS);
	int in_day = (int)(ms - days * DAY_MS);
	days += DAYS_FROM_MARCH_0000_TO_1970;
	int64_t era = floor_divide(days, DAYS_IN_400_YEARS);
	int in_era = (int)(days - era * DAYS_IN_400_YEARS);
	int year = (in_era - in_era / 1460 + in_era / 36524 - in_era / 146096) / 365;
	int in_year = in_era - (365 * year + year / 4 - year / 100);
	int month = (5 * in_year + 2) / 153;
	return (struct civil){
		.year = (int)(era * 400) + year + (month >= 10),
		.month = (month + 2) % 12 + 1,
		.day = in_year - (153 * month + 2) / 5 + 1,
		.hour = in_day / 3600000,
		.minute = in_day / 60000 % 60,
		.second = in_day / 1000 % 60,
		.ms = in_day % 1000,
	};
}

int64_t civil_to_ms(const struct civil *time, int offset)
{
	int64_t year = time->year - (time->month <= 2);
	int in_year = (153 * ((time->month + 9) % 12) + 2) / 5 + time->day - 1;
	int64_t days = year * 365 + year / 4 - year / 100 + year / 400 + in_year -
		       DAYS_FROM_MARCH_0000_TO_1970;
	int64_t seconds = time->hour * 3600 + time->minute * 60 + time->second - offset;
	return days * DAY_MS + seconds * 1000 + time->ms;
}

static bool within(int value, int low, int high)
{
	return value >= low && value <= high;
}

bool civil_valid(const struct civil *time)
{
	static const int month_days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	if (!within(time->year, 1, 9999) || !within(time->month, 1, 12))
		return false;
	bool leap = time->year % 4 == 0 && (time->year % 100 != 0 || time->year % 400 == 0);
	int days = month_days[time->month - 1] + (leap && time->month == 2);
	return within(time->day, 1, days) && within(time->hour, 0, 23) &&
	       within(time->minute, 0, 59) && within(time->second, 0, 60) &&
	       within(time->ms, 0, 999);
}

struct civil civil_local(int64_t ms)
{
	return civil_from_ms(ms, civil_offset(ms));
}

int64_t civil_local_to_ms(const struct civil *time)
{
	int64_t guess = civil_to_ms(time, civil_offset(civil_to_ms(time, 0)));
	return civil_to_ms(time, civil_offset(guess));
}

static char *put_field(char *out, int value, int width, char separator)
{
	for (int i = width - 1; i >= 0; i--, value /= 10)
		out[i] = (char)('0' + abs(value % 10));
	out[width] = separator;
	return out + width + 1;
}

const char *civil_format(char out[CIVIL_TEXT_SIZE], int64_t ms, int offset)
{
	int minutes = offset / 60;
	struct civil time = civil_from_ms(ms, minutes * 60);
	char *end = put_field(out, time.year, 4, '-');
	end = put_field(end, time.month, 2, '-');
	end = put_field(end, time.day, 2, 'T');
	end = put_field(end, time.hour, 2, ':');
	end = put_field(end, time.minute, 2, ':');
	end = put_field(end, time.second, 2, '.');
	if (!minutes) {
		*put_field(end, time.ms, 3, 'Z') = '\0';
		return out;
	}
	end = put_field(end, time.ms, 3, minutes < 0 ? '-' : '+');
	end = put_field(end, minutes / 60, 2, ':');
	put_field(end, minutes % 60, 2, '\0');
	return out;
}

const char *civil_format_local(char out[CIVIL_TEXT_SIZE], int64_t ms)
{
	return civil_format(out, ms, civil_offset(ms));
}

/* Reads digits, and then one of the separators unless they are NULL. */
static int read_field(struct reader *r, int width, const char *separators)
{
	int value = 0;
	for (int i = 0; i < width; i++) {
		uint8_t c = read_u8(r);
		r->failed |= !isdigit(c);
		value = value * 10 + (c & 0x0f);
	}
	if (separators) {
		uint8_t c = read_u8(r);
		r->failed |= !c || !strchr(separators, c);
	}
	return value;
}

static int read_fraction_ms(struct reader *r)
{
	if (!r->left || r->ptr[0] != '.')
		return 0;
	read_u8(r);
	int ms = read_field(r, 1, NULL) * 100;
	for (int scale = 10; r->left && isdigit(r->ptr[0]); scale /= 10)
		ms += read_field(r, 1, NULL) * scale;
	return ms;
}

static int read_offset(struct reader *r)
{
	uint8_t sign = read_u8(r);
	if (sign == 'Z' || sign == 'z')
		return 0;
	/* strftime's %z has no colon. */
	int hours = read_field(r, 2, r->left == strlen("0800") ? NULL : ":");
	int minutes = read_field(r, 2, NULL);
	/* A space is what a query string makes of '+'. */
	r->failed |= (sign != '+' && sign != '-' && sign != ' ') || hours > 23 || minutes > 59;
	return (sign == '-' ? -60 : 60) * (hours * 60 + minutes);
}

int civil_parse(int64_t *ms, struct bytes text, struct why *why)
{
	struct reader r = reader_of(text);
	struct civil time;
	time.year = read_field(&r, 4, "-");
	time.month = read_field(&r, 2, "-");
	time.day = read_field(&r, 2, "Tt ");
	time.hour = read_field(&r, 2, ":");
	time.minute = read_field(&r, 2, ":");
	time.second = read_field(&r, 2, NULL);
	time.ms = read_fraction_ms(&r);
	if (!r.failed && !r.left)
		return why_set(why, -EINVAL, "the time has no offset: add Z or one like +08:00");
	int offset = read_offset(&r);
	if (r.failed || r.left)
		return why_set(why, -EINVAL, "not an RFC 3339 time like 2026-01-31T09:30:00+08:00");
	if (!civil_valid(&time))
		return why_set(why, -EINVAL, "there is no such date or time");
	*ms = civil_to_ms(&time, offset);
	return 0;
}
