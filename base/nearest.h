/* Finds the word that a misspelled one was meant to be. */
#pragma once

#include <stddef.h>

/* Start with { .word = … }, and offer every candidate. */
struct nearest {
	const char *word;
	const char *best; /* NULL while no candidate is close */
	size_t distance;
	char hint[96];
};

void nearest_offer(struct nearest *nearest, const char *candidate);

/* For the end of a message: `; did you mean "BEST"?`, or "" if no candidate is close. */
const char *nearest_hint(struct nearest *nearest);
