/* Whose an inbound message is: by the longest service code, and on that code by keyword. */
#pragma once

#include "base/arena.h"
#include "base/string_list.h"
#include "routing/prefix.h"

/* Zeroed is empty. */
struct inboxes {
	struct prefix_table codes;
	struct arena memory;
};

void inboxes_free(struct inboxes *inboxes);

/*
 * Gives `owner` the messages to a code that start with one of the keywords, which are borrowed.
 * With no keywords it gets the code's other messages. Returns NULL, or an earlier owner that has
 * the same claim and keeps it.
 */
const void *inboxes_add(struct inboxes *inboxes, const char *code,
			const struct string_list *keywords, const void *owner);

/*
 * The owner of a message, or NULL. A keyword matches the start of the UTF-8 text in any ASCII
 * letter case, and the longest wins. If a code has no taker for it, shorter codes are tried. An
 * empty text gets the longest code's owner without keywords, or else any owner of that code.
 */
const void *inboxes_find(const struct inboxes *inboxes, struct bytes number, struct bytes text);

/* Whether the text can matter for this number. */
bool inboxes_have_keywords(const struct inboxes *inboxes, struct bytes number);
