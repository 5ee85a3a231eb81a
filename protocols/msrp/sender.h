/* Sends one message in chunks, and keeps count of what is answered and reported (RFC 4975, 7.1). */
#pragma once

#include "protocols/msrp/frame.h"

enum {
	MSRP_WINDOW_CHUNKS = 64,
	MSRP_WINDOW_BYTES = 256 * 1024,
	MSRP_SENDER_ID_SIZE = 17,
};

/* The caller fills the first part of a zeroed one, with bytes that outlive it. */
struct msrp_sender {
	char id[MSRP_SENDER_ID_SIZE]; /* random; names the message and leads each transaction id */
	struct bytes to_path;
	struct bytes from_path;
	struct bytes content_type;
	struct bytes body;
	size_t chunk_bytes;

	size_t sent;	  /* chunks */
	size_t answered;  /* chunks, from the first on */
	uint64_t ahead;	  /* the answers to those that follow them, a bit each */
	int64_t reported; /* bytes, from the first on */
	bool has_report;  /* tells an empty message that is reported from one that is not */
	struct msrp_range islands[16]; /* reports that came early */
	size_t island_count;
};

/* Appends as many chunks as the window allows. */
void msrp_sender_fill(struct msrp_sender *sender, struct buf *out);

/* Takes a response or a REPORT. Returns its status if that refuses the message, and otherwise 0. */
int msrp_sender_take(struct msrp_sender *sender, const struct msrp_frame *frame);

/* Whether the next hop has taken all of it, and whether the endpoint has reported all of it. */
bool msrp_sender_answered(const struct msrp_sender *sender);
bool msrp_sender_reported(const struct msrp_sender *sender);
