/* The sending side of an MSRP message. */
#include "protocols/msrp/sender.h"

#include <stdio.h>

#include "base/decimal.h"

/* An empty message takes one chunk too. */
static bool is_all(const struct msrp_sender *sender, size_t chunks)
{
	return chunks && chunks * sender->chunk_bytes >= sender->body.len;
}

static void add_chunk(const struct msrp_sender *sender, size_t index, struct buf *out)
{
	char transaction[MSRP_SENDER_ID_SIZE + DECIMAL_SIZE];
	snprintf(transaction, sizeof(transaction), "%s%zu", sender->id, index);
	size_t offset = index * sender->chunk_bytes;
	size_t len = MIN(sender->chunk_bytes, sender->body.len - offset);
	struct msrp_frame chunk = {
		.kind = MSRP_SEND,
		.transaction = bytes_of_string(transaction),
		.to_path = sender->to_path,
		.from_path = sender->from_path,
		.message_id = bytes_of_string(sender->id),
		.range = { (int64_t)offset + 1,
			   len > MSRP_WHOLE_CHUNK_BYTES ? MSRP_UNKNOWN : (int64_t)(offset + len),
			   (int64_t)sender->body.len },
		.success_report = true,
		.content_type = sender->content_type,
		.body = len ? bytes_of(sender->body.ptr + offset, len) : sender->body,
		.flag = is_all(sender, index + 1) ? MSRP_LAST : MSRP_MORE,
	};
	msrp_frame_encode(out, &chunk);
}

static bool has_room(const struct msrp_sender *sender)
{
	size_t unanswered = sender->sent - sender->answered;
	return unanswered < MSRP_WINDOW_CHUNKS &&
	       unanswered * sender->chunk_bytes < MSRP_WINDOW_BYTES;
}

void msrp_sender_fill(struct msrp_sender *sender, struct buf *out)
{
	while (!is_all(sender, sender->sent) && has_room(sender))
		add_chunk(sender, sender->sent++, out);
}

static int take_response(struct msrp_sender *sender, const struct msrp_frame *frame)
{
	struct reader r = reader_of(frame->transaction);
	uint64_t index;
	if (!bytes_equal(read_bytes(&r, strlen(sender->id)), bytes_of_string(sender->id)) ||
	    !decimal_parse(&index, read_bytes(&r, r.left)) || index < sender->answered ||
	    index >= sender->sent)
		return 0;
	if (frame->status != 200)
		return frame->status;
	sender->ahead |= UINT64_C(1) << (index - sender->answered);
	for (; sender->ahead & 1; sender->ahead >>= 1)
		sender->answered++;
	return 0;
}

static void join_islands(struct msrp_sender *sender)
{
	for (size_t i = 0; i < sender->island_count;) {
		struct msrp_range *island = &sender->islands[i++];
		if (island->start > sender->reported + 1)
			continue;
		sender->reported = MAX(sender->reported, island->end);
		*island = sender->islands[--sender->island_count];
		i = 0;
	}
}

static int take_report(struct msrp_sender *sender, const struct msrp_frame *frame)
{
	if (!bytes_equal(frame->message_id, bytes_of_string(sender->id)))
		return 0;
	if (frame->status != 200)
		return frame->status;
	struct msrp_range range = frame->range;
	if (!range.start || range.end == MSRP_UNKNOWN)
		range.end = (int64_t)sender->body.len;
	range.end = MIN(range.end, (int64_t)(sender->sent * sender->chunk_bytes));
	sender->has_report = true;
	if (range.start <= sender->reported + 1)
		sender->reported = MAX(sender->reported, range.end);
	else if (sender->island_count < ARRAY_SIZE(sender->islands))
		sender->islands[sender->island_count++] = range;
	join_islands(sender);
	return 0;
}

int msrp_sender_take(struct msrp_sender *sender, const struct msrp_frame *frame)
{
	return frame->kind == MSRP_RESPONSE ? take_response(sender, frame)
					    : take_report(sender, frame);
}

bool msrp_sender_answered(const struct msrp_sender *sender)
{
	return is_all(sender, sender->answered);
}

bool msrp_sender_reported(const struct msrp_sender *sender)
{
	return sender->has_report && sender->reported >= (int64_t)sender->body.len;
}
