/* The record of a transfer. */
#include "gw/channel/transfer.h"

#include <inttypes.h>

void transfer_encode(struct buf *out, const struct transfer *t)
{
	stored_file_encode(out, &t->file);
	buf_add_varint(out, t->content_length);
	buf_add_u8(out, t->gzip);
	buf_add_counted_string(out, t->md5);
	buf_add_counted_string(out, t->type);
	buf_add_counted_string(out, t->location);
	buf_add_counted_string(out, t->channel);
	buf_add_varint(out, (uint64_t)(t->carousel_seconds - TRANSFER_UNTIL_EXPIRY));
	buf_add_varint(out, (uint64_t)t->repeat_seconds);
	buf_add_varint(out, (uint64_t)t->report_seconds);
	buf_add_counted_string(out, t->account);
	buf_add_varint(out, (uint64_t)t->started_ms);
	buf_add_varint(out, (uint64_t)t->expires_ms);
	buf_add_varint(out, t->blocks.symbol_bytes);
	buf_add_varint(out, t->blocks.max_block_symbols);
}

bool transfer_decode(struct transfer *t, uint64_t id, struct bytes record)
{
	struct reader r = reader_of(record);
	*t = (struct transfer){ .id = id };
	t->file = stored_file_decode(&r);
	t->content_length = read_varint(&r);
	t->gzip = read_u8(&r);
	read_counted_string(&r, t->md5, sizeof(t->md5));
	read_counted_string(&r, t->type, sizeof(t->type));
	read_counted_string(&r, t->location, sizeof(t->location));
	read_counted_string(&r, t->channel, sizeof(t->channel));
	t->carousel_seconds = (int)(read_varint(&r) & INT32_MAX) + TRANSFER_UNTIL_EXPIRY;
	t->repeat_seconds = (int)read_varint(&r);
	t->report_seconds = (int)read_varint(&r);
	read_counted_string(&r, t->account, sizeof(t->account));
	t->started_ms = read_time_ms(&r);
	t->expires_ms = read_time_ms(&r);
	uint32_t symbol_bytes = (uint16_t)read_varint(&r);
	uint32_t block_symbols = (uint32_t)read_varint(&r);
	if (!r.failed && t->file.length && *t->location &&
	    (!t->started_ms ||
	     flute_blocks_init(&t->blocks, t->file.length, symbol_bytes, block_symbols)))
		return true;
	log_error("message %" PRIu64 ": its file's record is damaged, or from a newer release", id);
	return false;
}

bool transfer_of_row(struct transfer *transfer, const struct transfer_row *row, int64_t now_ms)
{
	if (!transfer_decode(transfer, row->id, row->record) || !transfer->started_ms)
		return false;
	struct transfer_progress *progress = &transfer->progress;
	*progress = row->progress;
	if (progress->state == TRANSFER_ON_AIR && now_ms >= transfer->expires_ms)
		progress->state = TRANSFER_ENDED;
	if (!progress->ended_ms || progress->ended_ms > transfer->expires_ms)
		progress->ended_ms = transfer->expires_ms;
	return true;
}

int64_t transfer_lingers_until(const struct transfer *transfer)
{
	return transfer->progress.ended_ms + transfer->report_seconds * INT64_C(1000);
}

struct flute_file transfer_fdt_file(const struct transfer *transfer)
{
	return (struct flute_file){
		.toi = transfer->progress.toi,
		.location = transfer->location,
		.type = transfer->type,
		.encoding = transfer->gzip ? "gzip" : NULL,
		.md5 = *transfer->md5 ? transfer->md5 : NULL,
		.length = transfer->content_length,
		.transfer_length = transfer->file.length,
		.symbol_bytes = transfer->blocks.symbol_bytes,
		.max_block_symbols = transfer->blocks.max_block_symbols,
	};
}
