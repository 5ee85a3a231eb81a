/* What a CBE asks of a CBC (TS 23.041, 9.2), whichever dialect carries it. */
#pragma once

#include "protocols/cbs/ident.h"
#include "protocols/cbs/page.h"
#include "protocols/cbs/place.h"

enum cbs_primitive {
	CBS_WRITE,
	CBS_KILL,
	CBS_STATUS,
	CBS_LINK_TEST
};

/* Stored in records: never renumber. */
enum cbs_category {
	CBS_NORMAL,
	CBS_HIGH_PRIORITY,
	CBS_BACKGROUND,
	CBS_CATEGORIES
};

enum {
	CBS_REPEAT_MAX_SECONDS = 4095,
	CBS_REQUEST_ID_SIZE = 96
};

/* Ended by NULL. */
extern const char *const cbs_category_names[CBS_CATEGORIES + 1];

struct cbs_schedule {
	enum cbs_category category;
	unsigned repeat_seconds;
	unsigned count; /* 0: until it is killed */
	int64_t start_ms;
	int64_t end_ms;
};

struct cbs_order {
	enum cbs_primitive primitive;
	char request_id[CBS_REQUEST_ID_SIZE]; /* the same in each repeat */
	uint16_t message_id;
	uint16_t serial;

	/* The rest belongs to a write. */
	bool replaces;
	uint16_t old_serial;
	struct cbs_schedule schedule;
	struct place place;
	struct cbs_content content; /* has no pages for a primary notification alone */
	bool has_etws;
	struct etws etws;
};

/* The shortest period in which a GSM cell, with one page in 1.883 s, gets through the pages. */
static inline unsigned cbs_shortest_period(unsigned pages)
{
	return (pages * 1883 + 999) / 1000;
}
