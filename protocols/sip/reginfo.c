/* The documents of the reg event package. */
#include <errno.h>

#include "protocols/mime/header.h"
#include "protocols/sip/registration.h"
#include "protocols/xml/xml.h"

static struct bytes attribute(const struct xml_element *element, const char *name)
{
	const char *value = element ? xml_attribute(element, name) : NULL;
	return bytes_of_string(value ? value : "");
}

static const char *keep_text(struct arena *memory, const struct xml_element *element,
			     const char *(*keep)(struct arena *, struct bytes))
{
	struct buf text = { 0 };
	if (element)
		xml_text(&text, element);
	struct bytes value = buf_bytes(&text);
	if (value.len >= 2 && *value.ptr == '"' && value.ptr[value.len - 1] == '"')
		value = bytes_of(value.ptr + 1, value.len - 2);
	const char *kept = keep(memory, value);
	buf_free(&text);
	return kept;
}

static const struct xml_element *parameter(const struct xml_element *contact, const char *name)
{
	const struct xml_element *node = xml_child(contact, "unknown-param");
	while (node && !mime_equal(attribute(node, "name"), name))
		node = xml_next(node, "unknown-param");
	return node;
}

static struct sip_contact read_contact(struct arena *memory, const struct xml_element *node)
{
	const struct xml_element *gruu = xml_child(node, "pub-gruu");
	bool ended = mime_equal(attribute(node, "state"), "terminated");
	return (struct sip_contact){
		.uri = keep_text(memory, xml_child(node, "uri"), sip_keep_uri),
		.instance = keep_text(memory, parameter(node, "+sip.instance"), sip_keep_list),
		.gruu = sip_keep_uri(memory,
				     attribute(gruu ? gruu : xml_child(node, "temp-gruu"), "uri")),
		.applications = keep_text(memory, parameter(node, SIP_PUSH_TAG), sip_keep_list),
		.seconds = ended ? 0 : sip_number(attribute(node, "expires"), -1),
	};
}

static void add_binding(struct sip_news *news, const struct xml_element *registration,
			bool complete)
{
	struct sip_binding *binding = &news->bindings[news->count];
	*binding = (struct sip_binding){
		.aor = sip_keep_uri(&news->memory, attribute(registration, "aor")),
		.seconds = mime_equal(attribute(registration, "state"), "active") ? -1 : 0,
		.complete = complete,
	};
	news->count += *binding->aor != '\0';
	for (const struct xml_element *node = xml_child(registration, "contact");
	     node && binding->contact_count < SIP_CONTACTS_MAX; node = xml_next(node, "contact")) {
		struct sip_contact contact = read_contact(&news->memory, node);
		if (*contact.uri)
			binding->contacts[binding->contact_count++] = contact;
	}
}

int sip_reginfo_read(struct sip_news *news, struct bytes document, struct why *why)
{
	struct xml_doc *doc;
	int err = xml_parse(&doc, document, NULL, why);
	if (err)
		return err;
	const struct xml_element *root = doc->root;
	bool complete = mime_equal(attribute(root, "state"), "full");
	news->version = sip_number(attribute(root, "version"), -1);
	if (!xml_is(root, "reginfo") || news->version < 0)
		err = why_set(why, -EBADMSG, "it is not a reginfo document with a version");
	for (const struct xml_element *node = xml_child(root, "registration");
	     !err && node && news->count < SIP_IDENTITIES_MAX;
	     node = xml_next(node, "registration"))
		add_binding(news, node, complete);
	xml_free(doc);
	return err;
}
