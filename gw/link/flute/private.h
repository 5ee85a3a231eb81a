/* What the files of the `flute` link share. */
#pragma once

#include "gw/channel/channels.h"
#include "gw/channel/transfer.h"
#include "gw/link/link.h"
#include "gw/net/address.h"

enum {
	CAROUSEL_FILES_MAX = 256
};

enum file_phase {
	FILE_WAITING, /* for the store to number it, or to say why its content is gone */
	FILE_ON_AIR,
	FILE_GONE, /* it is freed with its last reference */
};

struct air_file {
	TAILQ_ENTRY(air_file) entry;
	struct flute_link *flute;
	enum file_phase phase;
	unsigned references; /* the carousel's, its slices', and the store's */
	struct transfer transfer;
	struct message *message; /* on loan until the file has been sent once */
	uint8_t priority;
	uint64_t known_since; /* the count of polls when it went on the air */

	/* The sender's. Planning runs a little ahead of sending. */
	uint32_t next_symbol;
	unsigned rounds_planned;
	unsigned slices; /* that are planned and not yet sent */
	bool last_round; /* no other is planned after the one in hand */
	int64_t next_round_ms;
	int64_t fdt_due_ms;
	unsigned since_fdt; /* packets */
	struct buf cache;   /* all of a small file, or nothing */
};

struct flute_link {
	struct link link;
	struct consumer consumer;
	struct flute_stats *stats;
	bool leaving;

	/* carousel.c */
	TAILQ_HEAD(, air_file) files; /* the one whose turn was longest ago comes first */
	unsigned file_count;
	bool loaded;
	bool polling;
	bool must_list; /* the store has a file on the air that is not here */
	uint64_t polls;
	struct event *poll_timer;

	/* sender.c */
	int fd; /* or negative */
	struct address destination;
	struct why fault; /* why nothing can be sent; empty if it can */
	TAILQ_HEAD(, slice) slices;
	size_t planned_bytes;
	unsigned reads;
	unsigned turns;
	bool idle;
	int64_t due_ns; /* steady; when the next packet may leave */
	struct buf fdt;
	struct event *send_timer;
};

static inline struct store *flute_store(const struct flute_link *flute)
{
	return flute->link.gateway->core->store;
}

/* carousel.c */
void carousel_start(struct flute_link *flute);
/* Returns the messages. What is on the air stays in the store, for the next to run the link. */
void carousel_stop(struct flute_link *flute);
void carousel_round_sent(struct air_file *file);
/* Its content is no longer in the store. */
void carousel_lose(struct air_file *file);
/* Whether a file that has been sent once needs no further round. */
bool carousel_is_over(const struct air_file *file, int64_t now_ms);
void air_file_release(struct air_file *file);

/* sender.c */
void sender_start(struct flute_link *flute);
void sender_stop(struct flute_link *flute);
/* The settings have changed. */
void sender_reopen(struct flute_link *flute);
/* There may be something to send. */
void sender_wake(struct flute_link *flute);
