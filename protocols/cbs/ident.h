/* What names a cell broadcast: its message identifier and serial number (TS 23.041, 9.4.1.2). */
#pragma once

#include "base/bytes.h"
#include "base/why.h"

enum {
	CBS_ID_ETWS_FIRST = 4352,
	CBS_ID_NATIONAL = 4370,
	CBS_ID_MONTHLY_TEST = 4380,
	CBS_ID_OPERATOR_FIRST = 40960,
};

/* What the identifier is for, in words. */
const char *cbs_id_name(uint16_t id);

/* 0, or -EINVAL for an identifier that must never carry our content, such as SIM data download. */
int cbs_id_check(uint16_t id, struct why *why);

bool cbs_id_is_etws(uint16_t id);
bool cbs_id_is_test(uint16_t id);

/* Phones treat it as an emergency message. Tests and exercises are among these. */
bool cbs_id_is_warning(uint16_t id);

/* The identifier of the same alert in an additional language; id itself if it has no other. */
uint16_t cbs_id_additional(uint16_t id);

/*
 * One entry of a list of identifiers: "4370", "40960-40969", "test" (tests and exercises),
 * "warnings" (all other public warnings) or "*".
 */
int cbs_id_pattern_check(const char *pattern, struct why *why);
bool cbs_id_pattern_matches(const char *pattern, uint16_t id);

/* The pattern's first identifier that is neither a warning's nor reserved, or -1. */
int cbs_id_pattern_default(const char *pattern);

enum etws_type {
	ETWS_EARTHQUAKE,
	ETWS_TSUNAMI,
	ETWS_EARTHQUAKE_AND_TSUNAMI,
	ETWS_TEST,
	ETWS_OTHER,
	ETWS_TYPES,
};

/* A primary notification, which has no text. */
struct etws {
	enum etws_type type;
	bool alert;
	bool popup;
};

extern const char *const etws_type_names[ETWS_TYPES];

enum {
	CBS_UPDATES = 16
};

/* How many message codes an identifier has: ETWS takes two of their ten bits. */
unsigned cbs_code_count(uint16_t id);

/* A PLMN-wide serial number. etws may be NULL. */
uint16_t cbs_serial(unsigned code, unsigned update, const struct etws *etws);

static inline unsigned cbs_serial_code(uint16_t serial)
{
	return serial >> 4 & 0x3FF;
}

static inline unsigned cbs_serial_update(uint16_t serial)
{
	return serial & 0xF;
}
