/* What the headers of a push make of it as a file: its name, its type, and its wrapping. */
#pragma once

#include "gw/channel/publish.h"
#include "gw/channel/transfer.h"

/*
 * Sets the transfer's location and type. If the push has headers that an FDT cannot state, the type
 * is message/vnd.oma.push, and `head` gets all that precedes the content. -EBADMSG otherwise.
 */
int label_file(struct transfer *transfer, struct buf *head, const struct channel_conf *channel,
	       const struct publication_source *source, struct why *why);
