/* Bytes as hexadecimal text. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/* Appends two lower-case digits for each byte. */
void hex_encode(struct buf *out, struct bytes data);

/* Appends the bytes. White space, ':' and "0x" between bytes are skipped. -EINVAL otherwise. */
int hex_decode(struct buf *out, struct bytes text, struct why *why);

/* The value of one digit, or -1. */
int hex_digit(int c);
