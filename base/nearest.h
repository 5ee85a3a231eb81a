/* Finds the word that a misspelled one was meant to be. */
#pragma once

#include <stddef.h>

/* Start with { .word = … }, and offer every candidate. */
struct nearest {
	const char *word;
	const char *best; /* NULL while no candidate is close */
	size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *candidate);
