/* The primitive encodings of WSP (WAP-230, 8.4.2). WBXML shares the uintvar. */
#pragma once

#include "base/buf.h"

void wsp_add_uintvar(struct buf *out, uint32_t value);

/* A short integer where that holds it, and otherwise a long one. */
void wsp_add_integer(struct buf *out, uint64_t value);
void wsp_add_long_integer(struct buf *out, uint64_t value);

/* text must hold no control character. */
void wsp_add_text(struct buf *out, struct bytes text);

/* Data, led by its value length. */
void wsp_add_sized(struct buf *out, struct bytes data);

uint32_t wsp_read_uintvar(struct reader *r);

/* The bytes before the next NUL, which is taken too. */
struct bytes wsp_read_string(struct reader *r);

enum wsp_form {
	WSP_SHORT, /* an integer in `number` */
	WSP_TEXT,
	WSP_SIZED, /* a long integer, or more values */
};

struct wsp_value {
	enum wsp_form form;
	uint8_t number;
	struct bytes data;
};

/* Any value: its first octet tells its form and extent. */
struct wsp_value wsp_read_value(struct reader *r);

/* The media type that leads a list of headers. `parameters` gets what follows it in its value. */
struct wsp_value wsp_read_content_type(struct reader *headers, struct reader *parameters);

/* False unless the value can be an integer of up to 64 bits. */
bool wsp_value_integer(const struct wsp_value *value, uint64_t *number);
