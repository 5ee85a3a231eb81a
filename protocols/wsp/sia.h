/* The Session Initiation Request that invites a handset to register for push channels. */
#pragma once

#include "base/buf.h"
#include "base/string_list.h"
#include "base/why.h"

#define SIA_TYPE "application/vnd.wap.sia"

enum {
	SIA_URL_MAX = 63, /* an address has six bits for its length */
};

/*
 * Appends the content: version 1, with the URL as its one contact point and OTA-PTM as its one
 * protocol. No applications means all. -EINVAL if the URL is too long or an id is malformed.
 */
int sia_encode(struct buf *out, struct bytes url, const struct string_list *applications,
	       struct why *why);
