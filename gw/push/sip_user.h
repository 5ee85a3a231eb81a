/* What is known of one SIP user, and its stored form. */
#pragma once

#include "protocols/sip/registration.h"

struct registered_contact {
	const char *uri;
	const char *instance;
	const char *gruu;
	const char *applications;
	int64_t expires_ms;
};

/* Strings are never NULL. They are in `memory`, or borrowed from what changed it. */
struct sip_user {
	const char *aor;
	int64_t expires_ms; /* by the core's word, for as long as no contact is known */
	struct registered_contact contacts[SIP_CONTACTS_MAX];
	size_t contact_count;
	struct sip_capabilities capabilities;
	bool types_bind; /* its push agent gave the types, and not just its telephone */

	/* Our subscription to its reg event. */
	const char *call_id;
	int64_t subscribed_until_ms;
	int64_t next_version;

	struct arena memory;
};

/*
 * Leaves out the contacts that have expired. No bytes give a user who is not registered, and so
 * does a failure: -EBADMSG, or -EPROTONOSUPPORT for a newer release's. Free it in any case.
 */
int sip_user_decode(struct sip_user *user, struct bytes record, int64_t now_ms);
void sip_user_encode(struct buf *out, const struct sip_user *user);
void sip_user_free(struct sip_user *user);

void sip_user_learn(struct sip_user *user, const struct sip_binding *binding, const char *sender,
		    int64_t now_ms);

/* From an OPTIONS or its answer. What that does not tell stays as it was. */
void sip_user_learn_capabilities(struct sip_user *user, const struct sip_capabilities *capabilities,
				 const struct sip_contact *contact, int64_t now_ms);

/* Until when it is registered, or has a push application; 0 if it is not, or has none. */
int64_t sip_user_end(const struct sip_user *user, int64_t now_ms);
int64_t sip_user_reach(const struct sip_user *user, int64_t now_ms);

/*
 * The Request-URI for a push to that application: the GRUU of the one handset that has it, or else
 * the user's own. NULL if none has. While its handsets are unknown, they are taken to have all.
 */
const char *sip_user_target(const struct sip_user *user, struct bytes application, int64_t now_ms);
