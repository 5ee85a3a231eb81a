/* The parameters of a sendsms request, in whichever of its forms they came. */
#pragma once

#include "gw/net/http_server.h"

enum sendsms_param {
	PARAM_USERNAME,
	PARAM_PASSWORD,
	PARAM_FROM,
	PARAM_TO,
	PARAM_TEXT,
	PARAM_UDH,
	PARAM_CHARSET,
	PARAM_SMSC,
	PARAM_ACCOUNT,
	PARAM_BINFO,
	PARAM_META_DATA,
	PARAM_DLR_URL,
	PARAM_DLR_MASK,
	PARAM_CODING,
	PARAM_MCLASS,
	PARAM_MWI,
	PARAM_PID,
	PARAM_ALT_DCS,
	PARAM_COMPRESS,
	PARAM_RPI,
	PARAM_PRIORITY,
	PARAM_VALIDITY,
	PARAM_DEFERRED,
	PARAM_COUNT,
};

enum {
	PARAM_UNSET = -1
};

/* How the text came, which decides what it means without `coding` and `charset`. */
enum sendsms_text {
	TEXT_PARAMETER,
	TEXT_PLAIN_BODY,
	TEXT_OCTET_BODY,
	TEXT_XML,
};

/* A reply in Kannel's words, and the cause that they do not tell. */
struct sendsms_refusal {
	int status;
	const char *body;
	struct why why;
};

/* Values live as long as the request and are followed by a NUL. An absent one has no pointer. */
struct sendsms_form {
	struct bytes values[PARAM_COUNT];
	int numbers[PARAM_COUNT]; /* after sendsms_read_numbers(); PARAM_UNSET if not given */
	enum sendsms_text text;
};

/* These return false with *refusal filled in. */
bool sendsms_read_form(struct sendsms_form *form, struct http_request *request,
		       struct sendsms_refusal *refusal);
bool sendsms_read_numbers(struct sendsms_form *form, struct sendsms_refusal *refusal);

/* Fills in a refusal and returns false. With a NULL format it keeps the cause that is there. */
bool sendsms_refuse(struct sendsms_refusal *refusal, int status, const char *body,
		    const char *format, ...) PRINTF(4, 5);

/* Kannel's "… field misformed, rejected" for a parameter. */
const char *sendsms_misformed(enum sendsms_param param);
