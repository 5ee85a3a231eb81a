/* REGISTER and OPTIONS. */
#include "protocols/sip/registration.h"

#include <errno.h>

#include "protocols/mime/header.h"
#include "protocols/mime/multipart.h"
#include "protocols/sip/uri.h"

enum {
	DEFAULT_SECONDS = 3600,
	PARTS_MAX = 8,
	AGENT_MAX = 128,
};

void sip_news_free(struct sip_news *news)
{
	arena_free(&news->memory);
}

const char *sip_keep_uri(struct arena *memory, struct bytes uri)
{
	struct sip_uri parsed;
	return uri.len && !sip_uri_parse(&parsed, uri, NULL) ? arena_copy(memory, uri) : "";
}

static bool is_word(struct bytes text)
{
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] <= ' ' || text.ptr[i] > '~' || strchr("\"\\,", text.ptr[i]))
			return false;
	return text.len;
}

static void add_word(struct buf *list, struct bytes word)
{
	if (!is_word(word) || list->len + 1 + word.len > SIP_LIST_MAX)
		return;
	if (list->len)
		buf_add_u8(list, ',');
	buf_add(list, word);
}

static const char *keep_and_free(struct arena *memory, struct buf *text)
{
	const char *kept = text->len ? arena_copy(memory, buf_bytes(text)) : "";
	buf_free(text);
	return kept;
}

const char *sip_keep_list(struct arena *memory, struct bytes list)
{
	struct buf words = { 0 };
	while (list.len)
		add_word(&words, sip_cut(&list, ','));
	return keep_and_free(memory, &words);
}

static const char *keep_values(struct arena *memory, const struct sip_message *message,
			       const char *name)
{
	struct buf words = { 0 };
	struct sip_values values = sip_values_of(message, name);
	struct bytes value;
	while (sip_next_value(&values, &value))
		add_word(&words, mime_type(value));
	return keep_and_free(memory, &words);
}

static struct sip_contact read_contact(struct arena *memory, struct bytes value, int64_t seconds)
{
	struct bytes gruu = sip_parameter(value, "pub-gruu");
	if (!gruu.len)
		gruu = sip_parameter(value, "temp-gruu");
	if (!gruu.len && mime_parameter(sip_uri_of(value), "gr").ptr)
		gruu = sip_uri_of(value);
	return (struct sip_contact){
		.uri = sip_keep_uri(memory, sip_uri_of(value)),
		.instance = sip_keep_list(memory, sip_parameter(value, "+sip.instance")),
		.gruu = sip_keep_uri(memory, gruu),
		.applications = sip_keep_list(memory, sip_parameter(value, SIP_PUSH_TAG)),
		.seconds = sip_number(sip_parameter(value, "expires"), seconds),
	};
}

static void add_contacts(struct sip_news *news, const struct sip_message *message)
{
	struct sip_binding *binding = &news->bindings[0];
	int64_t seconds = sip_number(sip_header(message, "Expires"), binding->seconds);
	struct sip_values values = sip_values_of(message, "Contact");
	struct bytes value;
	binding->contact_count = 0;
	while (binding->contact_count < SIP_CONTACTS_MAX && sip_next_value(&values, &value)) {
		struct sip_contact contact = read_contact(&news->memory, value, seconds);
		if (*contact.uri)
			binding->contacts[binding->contact_count++] = contact;
	}
}

static void add_associated(struct sip_news *news, const struct sip_message *message)
{
	struct sip_values values = sip_values_of(message, "P-Associated-URI");
	struct bytes value;
	while (news->count < SIP_IDENTITIES_MAX && sip_next_value(&values, &value)) {
		const char *aor = sip_keep_uri(&news->memory, sip_uri_of(value));
		if (*aor && strcmp(aor, news->bindings[0].aor) != 0)
			news->bindings[news->count++].aor = aor;
	}
}

/* The registrar's response lists every contact with its GRUU, so it wins over the request. */
static int read_embedded(struct sip_news *news, struct bytes text, struct why *why)
{
	struct sip_message message;
	struct buf ended = { 0 };
	/* The line end before a boundary is the boundary's, and cores do not all add another. */
	buf_add(&ended, text);
	buf_add_string(&ended, "\r\n\r\n");
	int err = sip_decode(&message, buf_bytes(&ended), why);
	if (!err && !news->bindings[0].complete && sip_is(&message, "REGISTER")) {
		add_contacts(news, &message);
		add_associated(news, &message);
		news->bindings[0].complete = message.status;
	}
	sip_message_free(&message);
	buf_free(&ended);
	return err ? why_set(why, -EBADMSG, "the message in the body: %s", why ? why->text : "")
		   : 0;
}

static int read_body(struct sip_news *news, const struct sip_message *request, struct why *why)
{
	struct bytes type = sip_header(request, "Content-Type");
	if (mime_equal(mime_type(type), "message/sip"))
		return read_embedded(news, request->body, why);
	if (!mime_starts_with(type, "multipart/"))
		return 0;
	struct mime_part parts[PARTS_MAX];
	int count = mime_split(parts, PARTS_MAX, type, request->body, why), err = MIN(count, 0);
	for (int i = 0; i < count && !err; i++)
		if (mime_equal(mime_type(mime_header(parts[i].headers, "Content-Type")),
			       "message/sip"))
			err = read_embedded(news, parts[i].body, why);
	return err;
}

/* The core's own Contact has neither tag. */
static void read_own_contacts(struct sip_news *news, const struct sip_message *request,
			      struct bytes first)
{
	if (sip_parameter(first, SIP_PUSH_TAG).ptr || sip_parameter(first, "+sip.instance").ptr)
		add_contacts(news, request);
	else
		news->sender = sip_keep_uri(&news->memory, sip_uri_of(first));
}

int sip_register_read(struct sip_news *news, const struct sip_message *request, struct why *why)
{
	struct sip_binding *binding = &news->bindings[news->count++];
	struct sip_values values = sip_values_of(request, "Contact");
	struct bytes contact;
	binding->aor = sip_keep_uri(&news->memory, sip_uri_of(sip_header(request, "To")));
	if (!*binding->aor)
		return why_set(why, -EBADMSG, "To is not a sip or tel URI of up to %d bytes",
			       SIP_URI_MAX);
	/* Without a Contact it only asks (RFC 3261, 10.2.3). */
	binding->seconds = -1;
	if (!sip_next_value(&values, &contact))
		return 0;
	binding->seconds = sip_number(sip_parameter(contact, "expires"),
				      sip_number(sip_header(request, "Expires"), DEFAULT_SECONDS));
	int err = read_body(news, request, why);
	if (!err && !binding->contact_count && !binding->complete)
		read_own_contacts(news, request, contact);
	add_associated(news, request);
	/* One handset's leaving is not that of the user's others. */
	if (binding->contact_count)
		binding->seconds = -1;
	for (size_t i = 1; i < news->count; i++) {
		const char *aor = news->bindings[i].aor;
		news->bindings[i] = *binding;
		news->bindings[i].aor = aor;
	}
	return err;
}

static const char *keep_agent(struct arena *memory, const struct sip_message *message)
{
	struct bytes agent = sip_header(message, "User-Agent");
	if (!agent.len)
		agent = sip_header(message, "Server");
	char *kept = arena_copy(memory, bytes_of(agent.ptr, MIN(agent.len, AGENT_MAX)));
	for (char *c = kept; *c; c++)
		if (*c < ' ' || *c > '~')
			*c = '?';
	return kept;
}

/* References to differences from the profile may follow it. */
static struct bytes first_unquoted(struct bytes list)
{
	struct bytes first = list.len ? sip_cut(&list, ',') : list;
	return first.len >= 2 && *first.ptr == '"' ? bytes_of(first.ptr + 1, first.len - 2) : first;
}

/* YD/T 1937, 8.2 has it as indirect content; handsets also use the header that they use in HTTP. */
static const char *keep_profile_url(struct arena *memory, const struct sip_message *message)
{
	struct bytes type = sip_header(message, "Content-Type");
	struct bytes url = sip_header(message, "X-Wap-Profile");
	if (mime_equal(mime_type(type), "message/external-body"))
		url = sip_parameter(type, "URL");
	else
		url = first_unquoted(url);
	bool is_web = mime_starts_with(url, "http://") || mime_starts_with(url, "https://");
	return is_web && is_word(url) && url.len <= SIP_LIST_MAX ? arena_copy(memory, url) : "";
}

void sip_capabilities_read(struct sip_capabilities *capabilities, struct sip_contact *contact,
			   const struct sip_message *message, struct arena *memory)
{
	*capabilities = (struct sip_capabilities){
		.types = keep_values(memory, message, "Accept"),
		.methods = keep_values(memory, message, "Allow"),
		.agent = keep_agent(memory, message),
		.profile_url = keep_profile_url(memory, message),
	};
	struct sip_values values = sip_values_of(message, "Contact");
	struct bytes value = { 0 };
	sip_next_value(&values, &value);
	*contact = read_contact(memory, value, DEFAULT_SECONDS);
	if (!*contact->uri || !*contact->applications)
		contact->uri = NULL;
}
