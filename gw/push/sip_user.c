/* A user's registration, and how news changes it. */
#include "gw/push/sip_user.h"

#include <errno.h>

#include "protocols/sip/push.h"

enum {
	VERSION = 1,
	UNTOLD_SECONDS = 3600,
	LONGEST_SECONDS = 14 * 86400,
};

void sip_user_free(struct sip_user *user)
{
	arena_free(&user->memory);
}

void sip_user_encode(struct buf *out, const struct sip_user *user)
{
	const struct sip_capabilities *capabilities = &user->capabilities;
	buf_add_u8(out, VERSION);
	buf_add_counted_string(out, user->aor);
	buf_add_varint(out, (uint64_t)user->expires_ms);
	buf_add_counted_string(out, capabilities->types);
	buf_add_counted_string(out, capabilities->methods);
	buf_add_counted_string(out, capabilities->agent);
	buf_add_counted_string(out, capabilities->profile_url);
	buf_add_u8(out, user->types_bind);
	buf_add_counted_string(out, user->call_id);
	buf_add_varint(out, (uint64_t)user->subscribed_until_ms);
	buf_add_varint(out, (uint64_t)user->next_version);
	buf_add_u8(out, (uint8_t)user->contact_count);
	for (size_t i = 0; i < user->contact_count; i++) {
		const struct registered_contact *contact = &user->contacts[i];
		buf_add_counted_string(out, contact->uri);
		buf_add_counted_string(out, contact->instance);
		buf_add_counted_string(out, contact->gruu);
		buf_add_counted_string(out, contact->applications);
		buf_add_varint(out, (uint64_t)contact->expires_ms);
	}
}

/* Each string with its NUL takes no more room than it did with its length. */
static const char *read_text(struct reader *r, struct writer *texts)
{
	const char *text = (const char *)texts->ptr + texts->len;
	write_bytes(texts, read_counted(r));
	write_u8(texts, 0);
	return r->failed || texts->failed ? "" : text;
}

static void read_contacts(struct sip_user *user, struct reader *r, struct writer *texts,
			  int64_t now_ms)
{
	unsigned count = read_u8(r);
	r->failed |= count > SIP_CONTACTS_MAX;
	for (; count && !r->failed; count--) {
		struct registered_contact *contact = &user->contacts[user->contact_count];
		contact->uri = read_text(r, texts);
		contact->instance = read_text(r, texts);
		contact->gruu = read_text(r, texts);
		contact->applications = read_text(r, texts);
		contact->expires_ms = read_time_ms(r);
		user->contact_count += contact->expires_ms > now_ms;
	}
}

static void clear(struct sip_user *user, struct arena memory)
{
	*user = (struct sip_user){
		.aor = "",
		.capabilities = { "", "", "", "" },
		.call_id = "",
		.memory = memory,
	};
}

int sip_user_decode(struct sip_user *user, struct bytes record, int64_t now_ms)
{
	struct reader r = reader_of(record);
	clear(user, (struct arena){ 0 });
	if (!record.len)
		return 0;
	if (read_u8(&r) > VERSION)
		return -EPROTONOSUPPORT;
	struct writer texts = writer_of(arena_alloc(&user->memory, record.len, 1), record.len);
	user->aor = read_text(&r, &texts);
	user->expires_ms = read_time_ms(&r);
	user->capabilities.types = read_text(&r, &texts);
	user->capabilities.methods = read_text(&r, &texts);
	user->capabilities.agent = read_text(&r, &texts);
	user->capabilities.profile_url = read_text(&r, &texts);
	user->types_bind = read_u8(&r);
	user->call_id = read_text(&r, &texts);
	user->subscribed_until_ms = read_time_ms(&r);
	user->next_version = (int64_t)read_varint(&r);
	read_contacts(user, &r, &texts, now_ms);
	if (r.failed)
		clear(user, user->memory);
	return r.failed ? -EBADMSG : 0;
}

static int64_t end_after(int64_t seconds, int64_t now_ms)
{
	return seconds ? now_ms + MIN(seconds, LONGEST_SECONDS) * 1000 : 0;
}

static bool is_same(const struct registered_contact *known, const struct sip_contact *contact)
{
	if (*known->instance && *contact->instance)
		return !strcmp(known->instance, contact->instance);
	return !strcmp(known->uri, contact->uri) || !strcmp(known->gruu, contact->uri);
}

static struct registered_contact *find(struct sip_user *user, const struct sip_contact *contact)
{
	for (size_t i = 0; i < user->contact_count; i++)
		if (is_same(&user->contacts[i], contact))
			return &user->contacts[i];
	return NULL;
}

/* Without room, it takes the place of the one that ends first. */
static struct registered_contact *add(struct sip_user *user, int64_t now_ms)
{
	struct registered_contact *place = user->contacts;
	if (user->contact_count < SIP_CONTACTS_MAX)
		place += user->contact_count++;
	else
		for (size_t i = 1; i < SIP_CONTACTS_MAX; i++)
			if (user->contacts[i].expires_ms < place->expires_ms)
				place = &user->contacts[i];
	int64_t end_ms =
		user->expires_ms > now_ms ? user->expires_ms : end_after(UNTOLD_SECONDS, now_ms);
	*place = (struct registered_contact){ "", "", "", "", end_ms };
	return place;
}

static void replace(const char **known, const char *told)
{
	if (*told)
		*known = told;
}

static void learn_contact(struct sip_user *user, const struct sip_contact *contact, int64_t now_ms)
{
	struct registered_contact *known = find(user, contact);
	if (!known && !contact->seconds)
		return;
	if (!known)
		known = add(user, now_ms);
	known->uri = contact->uri;
	known->applications = contact->applications;
	replace(&known->instance, contact->instance);
	replace(&known->gruu, contact->gruu);
	if (contact->seconds >= 0)
		known->expires_ms = end_after(contact->seconds, now_ms);
}

static bool is_listed(const struct registered_contact *known, const struct sip_binding *binding)
{
	for (size_t i = 0; i < binding->contact_count; i++)
		if (is_same(known, &binding->contacts[i]))
			return true;
	return false;
}

static void drop_ended(struct sip_user *user, const struct sip_binding *binding)
{
	size_t kept = 0;
	for (size_t i = 0; i < user->contact_count; i++) {
		const struct registered_contact *known = &user->contacts[i];
		if (binding->seconds && known->expires_ms &&
		    (!binding->complete || is_listed(known, binding)))
			user->contacts[kept++] = *known;
	}
	user->contact_count = kept;
}

/* A known handset that registers again without the tag has no push application left (8.1.2). */
static bool learn_sender(struct sip_user *user, const char *sender, int64_t seconds, int64_t now_ms)
{
	struct sip_contact contact = { sender, "", "", "", seconds };
	if (!sender || !*sender || !find(user, &contact))
		return false;
	learn_contact(user, &contact, now_ms);
	return true;
}

void sip_user_learn(struct sip_user *user, const struct sip_binding *binding, const char *sender,
		    int64_t now_ms)
{
	if (!sip_user_end(user, now_ms)) {
		user->capabilities = (struct sip_capabilities){ "", "", "", "" };
		user->types_bind = false;
	}
	/* A core can route to either, but is surer of a SIP URI than of a number. */
	if (!*user->aor || strncmp(binding->aor, "tel:", 4) != 0)
		user->aor = binding->aor;
	if (learn_sender(user, sender, binding->seconds, now_ms)) {
		drop_ended(user, &(struct sip_binding){ .seconds = -1 });
		return;
	}
	for (size_t i = 0; i < binding->contact_count; i++)
		learn_contact(user, &binding->contacts[i], now_ms);
	drop_ended(user, binding);
	if (binding->seconds >= 0)
		user->expires_ms = end_after(binding->seconds, now_ms);
	if (binding->contact_count || binding->complete)
		user->expires_ms = 0;
	/* The core renews the user without naming the handset. */
	if (binding->seconds > 0 && user->contact_count == 1 && !binding->contact_count)
		user->contacts[0].expires_ms = user->expires_ms;
}

void sip_user_learn_capabilities(struct sip_user *user, const struct sip_capabilities *capabilities,
				 const struct sip_contact *contact, int64_t now_ms)
{
	replace(&user->capabilities.types, capabilities->types);
	replace(&user->capabilities.methods, capabilities->methods);
	replace(&user->capabilities.agent, capabilities->agent);
	replace(&user->capabilities.profile_url, capabilities->profile_url);
	if (*capabilities->types)
		user->types_bind = contact->uri;
	if (!contact->uri)
		return;
	struct registered_contact *known = find(user, contact);
	if (!known) {
		known = add(user, now_ms);
		known->uri = contact->uri;
	}
	known->applications = contact->applications;
	replace(&known->instance, contact->instance);
	replace(&known->gruu, contact->gruu);
}

static int64_t last_end(const struct sip_user *user, bool with_push, int64_t now_ms)
{
	int64_t end_ms = user->contact_count ? 0 : user->expires_ms;
	for (size_t i = 0; i < user->contact_count; i++)
		if (!with_push || *user->contacts[i].applications)
			end_ms = MAX(end_ms, user->contacts[i].expires_ms);
	return end_ms > now_ms ? end_ms : 0;
}

int64_t sip_user_end(const struct sip_user *user, int64_t now_ms)
{
	return last_end(user, false, now_ms);
}

int64_t sip_user_reach(const struct sip_user *user, int64_t now_ms)
{
	return last_end(user, true, now_ms);
}

const char *sip_user_target(const struct sip_user *user, struct bytes application, int64_t now_ms)
{
	if (!user->contact_count)
		return user->expires_ms > now_ms ? user->aor : NULL;
	const char *target = NULL;
	for (size_t i = 0; i < user->contact_count; i++) {
		const struct registered_contact *contact = &user->contacts[i];
		if (sip_list_has_application(contact->applications, application))
			target = !target && *contact->gruu ? contact->gruu : user->aor;
	}
	return target;
}
