/*
 * The log: one line an event on standard error, led by the time and the level. Control characters
 * and broken UTF-8 are escaped, so a peer's text may be passed as an argument. Each format string
 * has its own rate limit, and a thread does the writing, so a call never waits for the reader.
 * Lines that were held back or dropped are counted in the log. What is queued is written at exit.
 */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

enum log_level {
	LOG_LEVEL_ERROR,
	LOG_LEVEL_WARN,
	LOG_LEVEL_INFO,
	LOG_LEVEL_DEBUG,
};

/* Indexed by level, and ended by NULL. */
extern const char *const log_level_names[];

enum log_format {
	LOG_FORMAT_TEXT,
	LOG_FORMAT_JSON, /* {"time", "level", "message"}, and "held_back" if lines were */
};

/* Indexed by format, and ended by NULL. */
extern const char *const log_format_names[];

void log_set_format(enum log_format format);

/* The default is LOG_LEVEL_INFO. */
void log_set_level(enum log_level level);

/* The format has no final newline and must be a literal: its address names the rate limit. */
void log_at(enum log_level level, const char *format, ...) PRINTF(2, 3);

#define log_error(...) log_at(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warn(...) log_at(LOG_LEVEL_WARN, __VA_ARGS__)
#define log_info(...) log_at(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_at(LOG_LEVEL_DEBUG, __VA_ARGS__)

/* Waits, for a second at most, until what is queued has been written. */
void log_flush(void);
