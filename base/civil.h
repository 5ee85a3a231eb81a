/*
 * Calendar times. An instant is milliseconds since 1970; an offset is seconds east of UTC. Nothing
 * here reads a clock.
 */
#pragma once

#include "base/bytes.h"
#include "base/why.h"

struct civil {
	int year;  /* 2026 */
	int month; /* 1 to 12 */
	int day;   /* 1 to 31 */
	int hour;
	int minute;
	int second;
	int ms;
};

enum {
	CIVIL_TEXT_SIZE = sizeof("2026-12-21T13:50:02.123+08:00")
};

/* Whether the system's zone files have this name, such as "Asia/Shanghai". */
bool civil_zone_exists(const char *name);

/* Sets the zone of the process. NULL keeps the system's. -ENOENT for an unknown name. */
int civil_set_zone(const char *name);

/* The offset of the process's zone at that instant. Cached: cheap enough for every message. */
int civil_offset(int64_t ms);

struct civil civil_from_ms(int64_t ms, int offset);

/* The fields must be valid. */
int64_t civil_to_ms(const struct civil *time, int offset);

/* Whether the fields name a real time in the years 1 to 9999. A leap second is allowed. */
bool civil_valid(const struct civil *time);

/* The same two conversions in the process's zone. */
struct civil civil_local(int64_t ms);
int64_t civil_local_to_ms(const struct civil *time);

/* Writes RFC 3339 with milliseconds, and "Z" for the offset 0. Returns out. */
const char *civil_format(char out[CIVIL_TEXT_SIZE], int64_t ms, int offset);
const char *civil_format_local(char out[CIVIL_TEXT_SIZE], int64_t ms);

/* Reads RFC 3339. A time without an offset is ambiguous, and gives -EINVAL like any other fault. */
int civil_parse(int64_t *ms, struct bytes text, struct why *why);
