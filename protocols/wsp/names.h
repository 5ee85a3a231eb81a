/* The names that WSP writes as numbers. */
#pragma once

#include "base/bytes.h"

/* A table ends with a NULL name. */
struct wsp_name {
	int code;
	const char *name;
};

extern const struct wsp_name wsp_types[];
extern const struct wsp_name wsp_applications[];
extern const struct wsp_name wsp_charsets[];
extern const struct wsp_name wsp_headers[];
extern const struct wsp_name wsp_parameters[];
extern const struct wsp_name wsp_securities[];

enum wsp_header {
	WSP_CONTENT_LENGTH = 0x0D,
	WSP_CONTENT_LOCATION = 0x0E,
	WSP_DATE = 0x12,
	WSP_EXPIRES = 0x14,
	WSP_FROM = 0x15,
	WSP_LAST_MODIFIED = 0x1D,
	WSP_APPLICATION_ID = 0x2F,
	WSP_CONTENT_URI = 0x30,
	WSP_INITIATOR_URI = 0x31,
	WSP_PUSH_FLAG = 0x34,
	WSP_ENCODING_VERSION = 0x43,
};

static inline bool wsp_header_is_date(int code)
{
	return code == WSP_DATE || code == WSP_EXPIRES || code == WSP_LAST_MODIFIED;
}

enum wsp_parameter {
	WSP_CHARSET = 0x01,
	WSP_SEC = 0x11,
	WSP_MAC = 0x12,
};

enum wsp_security {
	WSP_NETWPIN,
	WSP_USERPIN,
	WSP_USERNETWPIN,
	WSP_USERPINMAC,
};

#define WSP_APPLICATION_BROWSER 0x02

/* In any letter case. -1 and NULL stand for none. */
int wsp_code(const struct wsp_name *table, struct bytes name);
const char *wsp_name(const struct wsp_name *table, uint64_t code);

/* The number of an application id that is given as a URI, a bare name ("mms.ua") or a number. */
int wsp_application_code(struct bytes id);
