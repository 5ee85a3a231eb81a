/* What a core and its handsets say of who is registered, and of what they can take. */
#pragma once

#include "base/arena.h"
#include "protocols/sip/message.h"

#define SIP_PUSH_TAG "+g.oma.pusheventapp"

/* More than these are left out. */
enum {
	SIP_IDENTITIES_MAX = 16,
	SIP_CONTACTS_MAX = 8,
	SIP_LIST_MAX = 1024, /* bytes of a list of applications, types or methods */
};

/* In all of these, strings are "" if unknown, and lists are parted by commas. */
struct sip_contact {
	const char *uri;
	const char *instance;
	const char *gruu;
	const char *applications;
	int64_t seconds; /* that it lasts; 0 if it has ended, and -1 if that is not told */
};

/* Of one public identity. */
struct sip_binding {
	const char *aor;
	int64_t seconds; /* 0 if it has ended, with all its contacts; -1 if only they can tell */
	bool complete;	 /* it has no contact but these */
	struct sip_contact contacts[SIP_CONTACTS_MAX];
	size_t contact_count;
};

/* A zeroed one is empty. It owns its strings; free it after a failure too. */
struct sip_news {
	struct sip_binding bindings[SIP_IDENTITIES_MAX];
	size_t count;
	int64_t version;    /* of a reginfo document */
	const char *sender; /* a REGISTER's Contact that does not look like a handset's, or NULL */
	struct arena memory;
};

void sip_news_free(struct sip_news *news);

/*
 * A third-party REGISTER (TS 24.229, 5.4.1.7). The handset's contacts are in the REGISTER or the
 * response that its body holds, or else in its own Contact. The first binding is that of its To.
 * Both fail with -EBADMSG.
 */
int sip_register_read(struct sip_news *news, const struct sip_message *request, struct why *why);

/* An application/reginfo+xml document (RFC 3680), with GRUUs (RFC 5628). */
int sip_reginfo_read(struct sip_news *news, struct bytes document, struct why *why);

struct sip_capabilities {
	const char *types;
	const char *methods;
	const char *agent;
	const char *profile_url; /* of its UAProf */
};

/* From an OPTIONS or its 200. The contact's uri is NULL unless it has push applications. */
void sip_capabilities_read(struct sip_capabilities *capabilities, struct sip_contact *contact,
			   const struct sip_message *message, struct arena *memory);

/* For the two readers. A value that is too long, or a URI that is not safe, gives "". */
const char *sip_keep_uri(struct arena *memory, struct bytes uri);
const char *sip_keep_list(struct arena *memory, struct bytes list);
