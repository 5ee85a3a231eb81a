/* CBEP, our XML form of the CBE's primitives. See docs/cbep.md and conf/cbep.xsd. */
#pragma once

#include "protocols/cbs/order.h"

#define CBEP_CONTENT_TYPE "application/xml"

enum cbep_code {
	CBEP_OK,
	CBEP_PARTIAL,
	CBEP_FAILED
};

/* Causes that mean something to a CBE; a CBC may give others. */
#define CBEP_CAUSE_IN_USE "reference-in-use"
#define CBEP_CAUSE_UNKNOWN "unknown-reference"
#define CBEP_CAUSE_KILLED "already-killed"

struct cbep_result {
	char request_id[CBS_REQUEST_ID_SIZE];
	enum cbep_code code;
	char cause[64];
	size_t failed_cell_count;
	char failed_cells[160]; /* the first few, with their causes, in words */
};

void cbep_order_encode(struct buf *out, const struct cbs_order *order);

/* -EBADMSG if it breaks the schema. The caller frees order->place either way. */
int cbep_order_decode(struct cbs_order *order, struct bytes text, struct why *why);

/* cause may be NULL. Each of the failed cells gets it too. */
void cbep_result_encode(struct buf *out, const char *request_id, enum cbep_code code,
			const char *cause, const struct cell *failed, size_t failed_count);

int cbep_result_decode(struct cbep_result *result, struct bytes text, struct why *why);
