/*
 * A file on its way to a channel's receivers. Its message carries this description to the link,
 * which completes it and stores it for every node to read.
 */
#pragma once

#include "gw/store/transfer.h"
#include "protocols/flute/blocks.h"
#include "protocols/flute/coding.h"
#include "protocols/flute/fdt.h"

enum {
	TRANSFER_NAME_MAX = 255, /* below the channel's URI, once it is escaped */
	TRANSFER_TYPE_MAX = 255,
	TRANSFER_UNTIL_EXPIRY = -1,
};

struct transfer {
	struct stored_file file; /* as it is sent */
	uint64_t content_length; /* before gzip */
	bool gzip;
	char md5[FLUTE_MD5_SIZE];
	char type[TRANSFER_TYPE_MAX + 1];
	/* If the push gave no name it ends in '/', until the link adds the message's id. */
	char location[CHANNEL_URI_MAX + 1 + TRANSFER_NAME_MAX + 1];
	char channel[CONFIG_NAME_MAX + 1];
	int carousel_seconds; /* or TRANSFER_UNTIL_EXPIRY */
	int repeat_seconds;
	int report_seconds;

	/* The link sets these. */
	char account[CONFIG_NAME_MAX + 1];
	int64_t started_ms;
	int64_t expires_ms;
	struct flute_blocks blocks;

	/* These come with its row. */
	uint64_t id;
	struct transfer_progress progress;
};

void transfer_encode(struct buf *out, const struct transfer *transfer);

/* Both log, and return false for, one that is damaged or from a newer release. */
bool transfer_decode(struct transfer *transfer, uint64_t id, struct bytes record);

/* One that is past its expiry has ended, whether or not a link was there to say so. */
bool transfer_of_row(struct transfer *transfer, const struct transfer_row *row, int64_t now_ms);

/* Until when repair requests and reception reports may come, as far as is known now. */
int64_t transfer_lingers_until(const struct transfer *transfer);

/* It borrows from the transfer. */
struct flute_file transfer_fdt_file(const struct transfer *transfer);
