/* Dates and hours in settings. */
#include "base/typed_time.h"

#include <ctype.h>

/* Reads from `least` to `most` digits. */
static int read_number(struct reader *r, int least, int most)
{
	int value = 0, count = 0;
	for (; count < most && r->left && isdigit(*r->ptr); count++)
		value = value * 10 + read_u8(r) - '0';
	r->failed |= count < least;
	return value;
}

static void read_sign(struct reader *r, const char *signs)
{
	while (r->left > 1 && *r->ptr == ' ' && !strchr(signs, ' '))
		read_u8(r);
	uint8_t c = read_u8(r);
	r->failed |= !c || !strchr(signs, c);
	while (r->left && *r->ptr == ' ')
		read_u8(r);
}

static int read_minute_of_day(struct reader *r, bool strict)
{
	int hour = read_number(r, 1, 2);
	read_sign(r, ":");
	int minute = read_number(r, strict ? 2 : 1, 2);
	r->failed |= minute >= 60 || hour * 60 + minute > 24 * 60;
	return hour * 60 + minute;
}

bool typed_time_hours(int *from_minute, int *until_minute, const char *text, bool strict)
{
	struct reader r = reader_of(bytes_of_string(text + strspn(text, " ")));
	*from_minute = read_minute_of_day(&r, strict);
	read_sign(&r, "-");
	*until_minute = read_minute_of_day(&r, strict);
	return !r.failed && !r.left;
}

bool typed_time_date(struct civil *time, const char *text)
{
	struct reader r = reader_of(bytes_of_string(text));
	*time = (struct civil){ .year = read_number(&r, 4, 4) };
	read_sign(&r, "-");
	time->month = read_number(&r, 2, 2);
	read_sign(&r, "-");
	time->day = read_number(&r, 2, 2);
	if (r.left) {
		read_sign(&r, "T ");
		int minute = read_minute_of_day(&r, true);
		time->hour = minute / 60;
		time->minute = minute % 60;
	}
	return !r.failed && !r.left && civil_valid(time);
}
