/* The usual start of a document, which costs libxml2 a third of a push's parsing. */
#pragma once

#include <stdbool.h>

struct prolog {
	char *name; /* of the DOCTYPE */
	char *public_id;
	char *root; /* the rest of the text, from the root element on */
	int lines;  /* that have ended before it */
};

/*
 * Takes an optional declaration and a public DOCTYPE in their plainest spelling, and ends the two
 * strings within `text`. For anything else it returns false, and leaves that to libxml2 unchanged.
 */
bool prolog_take(struct prolog *prolog, char *text);
