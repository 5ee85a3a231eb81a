/* The query of a repair request. It is no form: '+' and ';' belong to its ranges. */
#include "protocols/flute/repair.h"

#include <errno.h>
#include <stdlib.h>

#include "base/decimal.h"
#include "base/percent.h"
#include "protocols/mime/header.h"

/* As bytes_cut(), but leaves a NULL ptr if there was no separator. */
static struct bytes cut(struct bytes *text, uint8_t separator)
{
	size_t len = text->len;
	struct bytes front = bytes_cut(text, separator);
	if (front.len == len)
		text->ptr = NULL;
	return front;
}

static struct bytes next_value(struct bytes *query, const char *name)
{
	while (query->len) {
		struct bytes value = cut(query, '&');
		if (mime_equal(cut(&value, '='), name))
			return value.ptr ? value : bytes_of_string("");
	}
	return bytes_of(NULL, 0);
}

struct bytes flute_repair_parameter(struct bytes query, const char *name)
{
	return next_value(&query, name);
}

/* "5", "5-9" or "5+3", all below `limit`. */
static int read_range(struct flute_span *out, struct bytes text, uint32_t limit)
{
	bool counted = text.len && memchr(text.ptr, '+', text.len);
	uint64_t first, last;
	if (!decimal_parse(&first, cut(&text, counted ? '+' : '-')))
		return -EBADMSG;
	last = first;
	if (text.ptr && !decimal_parse(&last, text))
		return -EBADMSG;
	if (first >= limit ||
	    (counted ? !last || last > limit - first : last < first || last >= limit))
		return -ERANGE;
	*out = (struct flute_span){ (uint32_t)first,
				    (uint32_t)(counted ? last : last - first + 1) };
	return 0;
}

static int add_symbols(struct flute_spans *spans, struct bytes list, uint32_t sbn,
		       const struct flute_blocks *blocks)
{
	if (!mime_equal(cut(&list, '='), "ESI") || !list.ptr)
		return -EBADMSG;
	while (list.ptr) {
		struct flute_span span;
		int err = read_range(&span, cut(&list, ','), flute_block_symbols(blocks, sbn));
		if (err)
			return err;
		span.first += flute_block_start(blocks, sbn);
		VECTOR_ADD(spans, span);
	}
	return 0;
}

static int add_blocks(struct flute_spans *spans, struct bytes value,
		      const struct flute_blocks *blocks)
{
	struct flute_span range;
	int err = read_range(&range, cut(&value, ';'), blocks->blocks);
	if (err)
		return err;
	if (value.ptr)
		return range.count == 1 ? add_symbols(spans, value, range.first, blocks) : -EBADMSG;
	uint32_t first = flute_block_start(blocks, range.first);
	uint32_t end = flute_block_start(blocks, range.first + range.count);
	VECTOR_ADD(spans, (struct flute_span){ first, end - first });
	return 0;
}

static int by_first(const void *a, const void *b)
{
	const struct flute_span *x = a, *y = b;
	return (x->first > y->first) - (x->first < y->first);
}

/* So no answer is longer than its file, however often a request names a symbol. */
static void merge(struct flute_spans *spans)
{
	if (!spans->count)
		return;
	qsort(spans->items, spans->count, sizeof(*spans->items), by_first);
	struct flute_span *last = spans->items;
	for (const struct flute_span *s = last + 1; s < spans->items + spans->count; s++) {
		if (s->first > last->first + last->count)
			*++last = *s;
		else
			last->count = MAX(last->count, s->first + s->count - last->first);
	}
	spans->count = (size_t)(last - spans->items) + 1;
}

/* HTTP libraries escape the ';', '=' and ',' of a value that they are given. */
static struct bytes unescape(struct buf *space, struct bytes text)
{
	uint8_t *out = buf_reserve(space, text.len);
	return bytes_of(out, percent_decode(out, text));
}

int flute_repair_spans(struct flute_spans *spans, struct bytes query,
		       const struct flute_blocks *blocks, struct why *why)
{
	struct buf space = { 0 };
	struct bytes value;
	int err = 0;
	while (!err && (value = next_value(&query, "SBN")).ptr)
		err = add_blocks(spans, unescape(&space, value), blocks);
	buf_free(&space);
	if (err == -ERANGE)
		return why_set(why, err, FLUTE_OUT_OF_RANGE);
	if (err)
		return why_set(why, err,
			       FLUTE_OUT_OF_RANGE ": write SBN=5, SBN=5-9 or SBN=5;ESI=1,4-6,12+8");
	merge(spans);
	return 0;
}

struct flute_span flute_next_group(struct flute_span *span, const struct flute_blocks *blocks)
{
	struct flute_place place = flute_place_of(blocks, span->first);
	uint32_t in_block = flute_block_symbols(blocks, place.sbn) - place.esi;
	struct flute_span group = { span->first, MIN(MIN(span->count, in_block), UINT16_MAX) };
	span->first += group.count;
	span->count -= group.count;
	return group;
}

void flute_add_group_header(struct buf *out, const struct flute_blocks *blocks,
			    struct flute_span group)
{
	struct flute_place place = flute_place_of(blocks, group.first);
	buf_add_uint(out, group.count, 2);
	buf_add_uint(out, place.sbn, 2);
	buf_add_uint(out, place.esi, 2);
}
