/* UAProf documents. */
#include "protocols/pap/uaprof.h"

#include "protocols/pap/response.h"
#include "protocols/xml/write.h"

static const struct {
	const char *element;
	enum uaprof_property property;
} properties[] = {
	{ "Push-Accept", UAPROF_TYPE },
	{ "CcppAccept", UAPROF_TYPE },
	{ "Push-Accept-AppID", UAPROF_APPLICATION },
	{ "Push-MsgSize", UAPROF_SIZE },
};

static void add_bag(struct buf *out, const char *name, const char *const *items, size_t count)
{
	if (!count)
		return;
	buf_printf(out, "<prf:%s><rdf:Bag>\n", name);
	for (size_t i = 0; i < count; i++) {
		buf_add_string(out, "<rdf:li>");
		xml_escape(out, bytes_of_string(items[i]));
		buf_add_string(out, "</rdf:li>\n");
	}
	buf_printf(out, "</rdf:Bag></prf:%s>\n", name);
}

#define COMPONENT_END "</rdf:Description></prf:component>\n"

static bool has_defaults(const struct uaprof *profile)
{
	return profile->url && *profile->url;
}

/* Defaults hold only for the component that names them. */
static void open_component(struct buf *out, const char *name, const struct uaprof *profile)
{
	buf_printf(out, "<prf:component><rdf:Description rdf:ID=\"%s\">\n", name);
	if (!has_defaults(profile))
		return;
	buf_add_string(out, "<prf:defaults rdf:resource=\"");
	xml_escape(out, bytes_of_string(profile->url));
	buf_add_string(out, "\"/>\n");
}

/* An empty model would override that of the defaults. */
static void add_hardware(struct buf *out, const struct uaprof *profile)
{
	open_component(out, "HardwarePlatform", profile);
	if (*profile->model) {
		buf_add_string(out, "<prf:Model>");
		xml_escape(out, bytes_of_string(profile->model));
		buf_add_string(out, "</prf:Model>");
	}
	buf_add_string(out, COMPONENT_END);
}

static void add_referred(struct buf *out, const struct uaprof *profile)
{
	static const char *const names[] = { "SoftwarePlatform", "NetworkCharacteristics",
					     "BrowserUA", "WapCharacteristics" };
	for (size_t i = 0; has_defaults(profile) && i < ARRAY_SIZE(names); i++) {
		open_component(out, names[i], profile);
		buf_add_string(out, COMPONENT_END);
	}
}

/* Values are escaped, so none can hold a line that is the boundary. */
void pap_write_capabilities(struct buf *out, const struct pap_request *request,
			    const struct uaprof *profile)
{
	buf_add_string(out, "--pap-ccq\r\nContent-Type: application/xml\r\n\r\n");
	pap_write_answer(out, request, PAP_OK, "OK", 0);
	buf_add_string(
		out, "\r\n--pap-ccq\r\nContent-Type: application/rdf+xml\r\n\r\n" XML_DECLARATION
		     "<rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" "
		     "xmlns:prf=\"http://www.wapforum.org/profiles/UAPROF/ccppschema-20010430#\">\n"
		     "<rdf:Description rdf:ID=\"Profile\">\n");
	add_hardware(out, profile);
	add_referred(out, profile);
	open_component(out, "PushCharacteristics", profile);
	add_bag(out, "Push-Accept", profile->types, profile->type_count);
	add_bag(out, "Push-Accept-AppID", profile->applications, profile->application_count);
	if (profile->max_push_bytes)
		buf_printf(out, "<prf:Push-MsgSize>%d</prf:Push-MsgSize>\n",
			   profile->max_push_bytes);
	buf_add_string(out, COMPONENT_END "</rdf:Description>\n</rdf:RDF>\n\r\n--pap-ccq--\r\n");
}

struct walk {
	int (*fn)(void *arg, enum uaprof_property property, const char *value);
	void *arg;
	struct buf text;
};

/* `property` is that of the nearest element above which names one, or -1. */
// NOLINTNEXTLINE(misc-no-recursion): bounded by XML_MAX_DEPTH
static int visit(struct walk *walk, const struct xml_element *element, int property)
{
	for (size_t i = 0; i < ARRAY_SIZE(properties); i++)
		if (xml_is(element, properties[i].element))
			property = (int)properties[i].property;
	int result = 0;
	walk->text.len = 0;
	xml_text(&walk->text, element);
	if (property >= 0 && walk->text.len)
		result = walk->fn(walk->arg, (enum uaprof_property)property,
				  buf_string(&walk->text));
	for (const struct xml_element *n = xml_child(element, NULL); n && !result;
	     n = xml_next(n, NULL))
		result = visit(walk, n, property);
	return result;
}

int uaprof_each(const struct xml_doc *profile,
		int (*fn)(void *arg, enum uaprof_property property, const char *value), void *arg)
{
	struct walk walk = { .fn = fn, .arg = arg };
	int result = visit(&walk, profile->root, -1);
	buf_free(&walk.text);
	return result;
}
