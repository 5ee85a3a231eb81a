/* Local times as people type them in settings. Spaces may stand around the signs. */
#pragma once

#include "base/civil.h"

/* "22:00-08:00", as minutes of the day from 0 to 1,440. Unless strict, "8:5" is 08:05. */
bool typed_time_hours(int *from_minute, int *until_minute, const char *text, bool strict);

/* "2027-01-01", or with a time of day after a space or a T. */
bool typed_time_date(struct civil *time, const char *text);
