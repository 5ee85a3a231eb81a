/* The time format of SMPP 3.4, 7.1.1, "YYMMDDhhmmsstnnp", which CMPP, SGIP and SMGP borrow. */
#pragma once

#include <stdint.h>

#define SMPP_TIME_SIZE 17 /* with the NUL */

/*
 * Reads an absolute time, or a relative one counted from now_ms, as milliseconds since 1970.
 * An empty string gives 0, and so does a relative time of no length, which peers send to mean
 * "not set". Returns -EINVAL for any other shape and for a date that does not exist.
 */
int smpp_time_decode(int64_t *time_ms, const char *text, int64_t now_ms);

/* Writes an absolute time in UTC. */
void smpp_time_encode(char out[SMPP_TIME_SIZE], int64_t time_ms);

/* Writes a relative time in whole seconds, rounded up: at least one, and under 100 days. */
void smpp_time_encode_relative(char out[SMPP_TIME_SIZE], int64_t duration_ms);

/* Writes "YYMMDDhhmmss" without a NUL, as it reads `offset` seconds east of UTC. */
void smpp_time_digits(char out[12], int64_t time_ms, int offset);
