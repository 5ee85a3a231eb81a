/* The Common Alerting Protocol, 1.1 and 1.2: what a broadcast needs of an alert. */
#pragma once

#include "protocols/cbs/place.h"

#define CAP_CONTENT_TYPE "application/cap+xml"

enum {
	CAP_MAX_BYTES = 2 << 20,
	CAP_INFOS_MAX = 64,
	CAP_REFERENCES_MAX = 256
};

enum cap_type {
	CAP_ALERT,
	CAP_UPDATE,
	CAP_CANCEL,
	CAP_ACK,
	CAP_ERROR
};

struct cap_pair {
	char *name, *value;
};

struct cap_pairs {
	struct cap_pair *items;
	size_t count;
};

struct cap_area {
	char *description;
	struct place shapes;
	bool has_point; /* a circle of radius 0, which holds nobody */
	struct cap_pairs geocodes;
};

/* No string is NULL: a missing element is empty, and a missing time 0. */
struct cap_info {
	char *language; /* en-US unless given */
	char *event, *urgency, *severity, *certainty;
	char *headline, *description, *instruction;
	int64_t effective_ms, expires_ms;
	bool all_clear; /* by its responseType, or an urgency of Past */
	struct cap_pairs event_codes, parameters;
	struct cap_area *areas;
	size_t area_count;
};

struct cap_alert {
	char *identifier, *sender, *status, *scope;
	int64_t sent_ms;
	enum cap_type type;
	char **references; /* the identifier of each */
	size_t reference_count;
	struct cap_info *infos;
	size_t info_count;
};

/*
 * Reads an alert, alone or as the only one inside an envelope such as Atom or EDXL-DE. Signatures
 * are not checked. charset may be NULL. Fails with -EBADMSG, -EINVAL or -EMSGSIZE; the caller frees
 * the alert either way.
 */
int cap_decode(struct cap_alert *alert, struct bytes text, const char *charset, struct why *why);
void cap_alert_free(struct cap_alert *alert);

/* The first value of that name that is not empty, or NULL. Letter case is ignored. */
const char *cap_value(const struct cap_pairs *pairs, const char *name);
bool cap_has(const struct cap_pairs *pairs, const char *name, const char *value);

/* WEA's identifier for a severity, urgency and certainty, or 0 if they are too low for one. */
uint16_t cap_wea_id(const struct cap_info *info);

/* Appends text with its hard wrapping and indentation undone. A blank line or <br> is one "\n". */
void cap_unwrap(struct buf *out, const char *text);
