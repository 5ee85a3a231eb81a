/* Waits that double after each failure, with jitter so that peers do not return in step. */
#pragma once

/*
 * The wait after the nth failure in a row, counted from 1: between 75% and 100% of first_ms
 * doubled n - 1 times, or of max_ms if that is less.
 */
int backoff_ms(unsigned failures, int first_ms, int max_ms);
