/* SIP messages (RFC 3261). libosip2 judges the head; the body is left as it came. */
#pragma once

#include <sys/types.h>

#include "base/buf.h"
#include "base/why.h"

enum {
	SIP_HEAD_MAX = 16384,
	SIP_HEADERS_MAX = 128,
	SIP_BODY_MAX = 65536,
	SIP_URI_MAX = 255,  /* of those that we keep or send to */
	SIP_PAGE_MAX = 1300 /* of a whole MESSAGE (RFC 3428, 8) */
};

struct osip_message;

/* It owns all that it points to. Strings are "" where the message has none. */
struct sip_message {
	int status;	    /* 0 in a request */
	const char *method; /* in a response, that of its CSeq */
	const char *call_id;
	uint32_t cseq;
	const char *from_tag;
	const char *to_tag;
	const char *branch; /* these four are of the top Via */
	const char *via_host;
	uint16_t via_port; /* or 0 */
	bool via_rport;
	struct bytes uri;     /* the Request-URI */
	struct bytes headers; /* their lines, unfolded */
	struct bytes body;

	struct osip_message *parsed; /* private */
	uint8_t *text;
};

/*
 * For a stream: the length of the first message, 0 if more must come, -EMSGSIZE past the limits, or
 * -EBADMSG without a usable Content-Length.
 */
ssize_t sip_frame(struct bytes data);

/*
 * Decodes one message, which it copies. On -EBADMSG, -EMSGSIZE or -EPROTONOSUPPORT (another version
 * of SIP), `headers` and `status` hold what could be made out, for an answer. Free it in any case.
 */
int sip_decode(struct sip_message *message, struct bytes data, struct why *why);
void sip_message_free(struct sip_message *message);

static inline bool sip_is(const struct sip_message *message, const char *method)
{
	return !strcmp(message->method, method);
}

/* Whether a header's name as it was found is that one, in its long or compact form. */
bool sip_is_header(struct bytes found, const char *name);

/* The first header of that name, in its long or compact form. Its ptr is NULL if there is none. */
struct bytes sip_header(const struct sip_message *message, const char *name);

/* Walks the comma-separated values of all headers of one name. */
struct sip_values {
	const char *name;
	struct bytes lines;
	struct bytes rest;
};

static inline struct sip_values sip_values_of(const struct sip_message *message, const char *name)
{
	return (struct sip_values){ .name = name, .lines = message->headers };
}

bool sip_next_value(struct sip_values *values, struct bytes *value);

/* Takes what stands before the next separator off *rest, and trims it. Quotes and <> hide one. */
struct bytes sip_cut(struct bytes *rest, uint8_t separator);

/* The value of a name in a list of name=value pairs, as sip_parameter() gives it. */
struct bytes sip_find_pair(struct bytes list, uint8_t separator, const char *name);

/* Of a value like `"Name" <sip:a@b;lr>;tag=1`: the URI, and a parameter that stands after it. */
struct bytes sip_uri_of(struct bytes value);

/* Without its quotes. Its ptr is NULL if it is absent; one without a value is empty. */
struct bytes sip_parameter(struct bytes value, const char *name);

/* The number that leads a value, as in Expires and Retry-After, cut to 2^32 - 1; or `absent`. */
int64_t sip_number(struct bytes value, int64_t absent);

/* Appends "Name: value" and a line end. A control character in the value becomes a space. */
void sip_add_header(struct buf *out, const char *name, struct bytes value);

/* Appends the Content-Type, unless that is NULL, the Content-Length, the empty line and the body.
 */
void sip_add_body(struct buf *out, const char *content_type, struct bytes body);

/* Zero means none. */
struct sip_reply {
	int status;
	const char *to_tag;   /* used if the request's To has none */
	struct bytes headers; /* whole lines */
	const char *content_type;
	struct bytes body;
};

/*
 * Appends a response with the request's Via, From, To, Call-ID and CSeq, and below 300 its
 * Record-Route. The top Via gets `received` and `rport` from the source, unless source_ip is NULL.
 */
void sip_reply_encode(struct buf *out, const struct sip_message *request,
		      const struct sip_reply *reply, const char *source_ip, uint16_t source_port);
