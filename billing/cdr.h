/* The charging data record: one for each recipient of each submit. It holds no message text. */
#pragma once

#include "base/buf.h"
#include "base/why.h"
#include "protocols/protocol.h"

/* The values of both enums are stored: add at the end. */
enum cdr_kind {
	CDR_MT,
	CDR_MO,
	CDR_PUSH,
	CDR_BROADCAST,
	CDR_KIND_COUNT,
};

enum cdr_status {
	CDR_DELIVERED,
	CDR_SENT, /* the SMSC took it and no receipt was asked, or a CBC accepted it */
	CDR_FAILED,
	CDR_EXPIRED,
	CDR_CANCELLED,
	CDR_UNKNOWN,
	CDR_STATUS_COUNT,
};

/* All text is borrowed, and may be empty. */
struct cdr {
	uint64_t id;
	enum cdr_kind kind;
	enum cdr_status status;
	enum protocol protocol;
	uint32_t parts;
	int64_t submitted_ms;
	int64_t finished_ms;
	int64_t amount; /* see billing/money.h */
	int64_t price;	/* of a part, or with per_message of the whole */
	bool per_message;
	bool prepaid;
	bool by_sip;
	struct bytes account;
	struct bytes from;
	struct bytes to;
	struct bytes link;
	struct bytes error;
	struct bytes currency;
	struct bytes rule;
	struct bytes tariff;
	struct bytes tariff_version;
	struct bytes service_id;
	struct bytes fee_type;
	struct bytes fee_code;
	struct bytes fee_user;
};

const char *cdr_kind_name(enum cdr_kind kind);
const char *cdr_status_name(enum cdr_status status);

/* Appends the stored form. It marks its own end, so records may follow one another. */
void cdr_encode(struct buf *out, const struct cdr *cdr);

/*
 * Reads one record, which borrows from the reader's bytes. -EBADMSG if it is damaged, and
 * -EPROTONOSUPPORT if a newer release wrote it.
 */
int cdr_decode(struct cdr *cdr, struct reader *r, struct why *why);

/*
 * The forms for people, with times in the process's zone. Their `record_id` is
 * "SUBMITTED_MS-ID", which never repeats, while an id may after a year.
 */
void cdr_write_json(struct buf *out, const struct cdr *cdr);
void cdr_write_csv(struct buf *out, const struct cdr *cdr);

/* The column names, after the byte-order mark that makes Excel read UTF-8. */
void cdr_write_csv_header(struct buf *out);

/* The position of the column of that name, or -1. */
int cdr_column(const char *name);

/* Whether a column shows exactly this text. */
bool cdr_column_is(const struct cdr *cdr, int column, struct bytes text);

static inline const char *cdr_payment_name(bool prepaid)
{
	return prepaid ? "prepaid" : "postpaid";
}
