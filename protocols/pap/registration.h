/* Push service registration, by which a handset learns how to receive channels (OTA-PTM). */
#pragma once

#include "base/buf.h"
#include "base/why.h"

#define REGISTRATION_TYPE "application/vnd.oma.push"
#define REGISTRATION_NAMESPACE "http://www.openmobilealliance.com/oma-push-registration/1.0"

enum {
	REGISTRATION_MAX_BYTES = 4096,
};

struct registration {
	bool leaving;	       /* a DeregistrationRequest */
	bool wrapped;	       /* in a RegistrationOperationRequest, as the schema has it */
	char application[256]; /* its PushApplicationId, or else its ApplicationId, or "" */
};

/* charset is as for xml_parse(). -EBADMSG, with the cause. */
int registration_decode(struct registration *out, struct bytes text, const char *charset,
			struct why *why);

/* NULL leaves a value out. */
struct connection_profile {
	const char *bearer;
	const char *contact_point;
	const char *cbs_message_id;
	const char *description_id; /* the Content-ID of a user service description, without <> */
	const char *bcast_sdp;
};

/* A response is its opening, any number of profiles, and its closing. It has the request's form. */
void registration_open_response(struct buf *out, const struct registration *request);
void registration_add_profile(struct buf *out, const struct connection_profile *profile);
void registration_close_response(struct buf *out, const struct registration *request);
