/* Bytes from hex as tools print it and people paste it. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/*
 * Appends the bytes of plain hex, which may have '#' comments and "0x", "\x", ',', ':' or '-'
 * between bytes; or of a dump with offsets, as xxd, hexdump -C, od -Ax -tx1, tcpdump -X and
 * Wireshark print. -EINVAL names the line.
 */
int hexdump_decode(struct buf *out, struct bytes text, struct why *why);
