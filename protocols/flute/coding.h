/* A file's content encoding and its digest. These take long for a large one. */
#pragma once

#include "base/buf.h"

enum {
	FLUTE_MD5_SIZE = 25 /* base64, with the NUL */
};

/* Appends the gzip (RFC 1952) of data. False, appending nothing, unless that is smaller. */
bool flute_gzip(struct buf *out, struct bytes data);

/* Appends what the gzip holds. False if it is damaged, or that is not `length` bytes. */
bool flute_gunzip(struct buf *out, struct bytes data, size_t length);

/* The Content-MD5; "" if OpenSSL is set to refuse MD5. */
void flute_md5(char out[FLUTE_MD5_SIZE], struct bytes data);
