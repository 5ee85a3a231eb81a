/* MIME headers in their shortest WSP form. Failures are -EBADMSG, with the cause in why. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/* Appends one parameter of a content type to a list of them. */
int wsp_add_parameter(struct buf *parameters, struct bytes name, struct bytes value,
		      struct why *why);

/* type must pass mime_is_type(). parameters come from wsp_add_parameter() and may be empty. */
void wsp_add_content_type(struct buf *out, struct bytes type, struct bytes parameters);

int wsp_add_header(struct buf *out, struct bytes name, struct bytes value, struct why *why);

/* A connectionless Push PDU. headers start with the content type. */
void wsp_push_encode(struct buf *out, uint8_t tid, struct bytes headers, struct bytes body);

struct wsp_label {
	int code;	   /* or -1 */
	struct bytes name; /* or empty */
};

struct wsp_push {
	struct wsp_label type;
	struct wsp_label application; /* the browser, unless a header names another */
	struct bytes headers;	      /* all of them, from the content type on */
	struct bytes body;
};

/* Reads one; the result points into it. */
int wsp_push_read(struct wsp_push *push, struct bytes pdu);

/* One entry of a multipart body, which starts with their count as a uintvar (WAP-230, 8.5). */
void wsp_add_entry(struct buf *out, struct bytes headers, struct bytes body);

#define WSP_PDU_PUSH 0x06
#define WSP_PDU_CONFIRMED_PUSH 0x07
