/*
 * Notes between the nodes of a store. They arrive in about 50 ms, and cost nothing on a node that
 * is alone. They can be lost; then NOTE_RESYNC is heard, and what they would have said must be
 * read from the store.
 */
#pragma once

#include "gw/store/nodes.h"

/* Sent between nodes: never renumber. */
enum note_kind {
	NOTE_RESYNC = 0,
	NOTE_RECEIPT = 1,     /* a receipt is parked: its id, its link and the SMSC's id */
	NOTE_WANTED = 2,      /* the id of a message that a node is trying to cancel or replace */
	NOTE_RATE = 3,	      /* an account, and the parts that it has submitted */
	NOTE_METERS = 4,      /* an account whose meters have moved */
	NOTE_TOP_UP = 5,      /* an account whose balance has been changed by hand */
	NOTE_OPT_OUT = 6,     /* an account and a number; above 0 for out, below for in */
	NOTE_DAILY_COUNT = 7, /* an account, a day and a number, and what was counted */

	/* Figures stand until they are set again or their node goes. */
	NOTE_FIGURES = 128,
	FIGURE_CONNECTIONS = NOTE_FIGURES, /* of an account */
	FIGURE_LINK = 129,		   /* whether it has a consumer: see gw/core/others.c */
	FIGURE_INBOUND = 130,		   /* the same for an account's inbound messages */
};

struct notes;

/* For a figure, value is the sum of the other nodes', which may have changed. */
typedef void note_fn(void *arg, struct bytes name, int64_t value);

struct notes *notes_new(struct nodes *nodes);
void notes_free(struct notes *notes);

/* For as long as the notes live. A node hears its own NOTE_RESYNC, and no other of its own. */
void notes_listen(struct notes *notes, enum note_kind kind, note_fn *fn, void *arg);

/* Notes of one kind and name that leave together are heard as one, with their values added. */
void notes_post(struct notes *notes, enum note_kind kind, struct bytes name, int64_t value);

/* Sets this node's figure, and tells the others at the end of the loop turn. */
void notes_set(struct notes *notes, enum note_kind kind, struct bytes name, int64_t value);

/* Calls fn with each of one node's figures of that kind, unless it is 0. */
void notes_walk(const struct notes *notes, const char *code, enum note_kind kind, note_fn *fn,
		void *arg);
