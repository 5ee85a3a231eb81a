/* libxml2, set up for documents from strangers. */
#include "protocols/xml/general.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/parserInternals.h>

#include "base/alloc.h"
#include "protocols/xml/builder.h"

#define MAX_NAMESPACES 64 /* in scope at once: each look-up walks them all */
#define OPTIONS (XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING | XML_PARSE_IGNORE_ENC)

struct parse {
	struct xml_builder builder;
	int err;
	struct why *why;
};

/* How libxml2 hands over each attribute. */
struct sax_attribute {
	const xmlChar *name, *prefix, *uri, *value, *value_end;
};

static struct xml_builder *builder_of(xmlParserCtxt *parser)
{
	return &((struct parse *)parser->_private)->builder;
}

/* After a fatal error libxml2 still reports some things, such as text without its element. */
static bool has_failed(const xmlParserCtxt *parser)
{
	return !parser->wellFormed || ((const struct parse *)parser->_private)->err;
}

static void note_failure(xmlParserCtxt *parser, const char *cause)
{
	struct parse *parse = parser->_private;
	if (!parse->err)
		parse->err =
			why_set(parse->why, -EBADMSG, "line %d: %.*s", xmlSAX2GetLineNumber(parser),
				(int)strcspn(cause, "\n"), cause);
}

static void refuse(xmlParserCtxt *parser, const char *cause)
{
	note_failure(parser, cause);
	xmlStopParser(parser);
}

static void on_error(void *parser, xmlError *error)
{
	if (error->code == XML_ERR_ENTITYREF_SEMICOL_MISSING)
		note_failure(parser, "an & must be written &amp;, in a URL too");
	/* Under a DOCTYPE, libxml2 would drop an unknown entity such as &nbsp; and go on. */
	if (error->level == XML_ERR_FATAL || error->code == XML_WAR_UNDECLARED_ENTITY)
		note_failure(parser, error->message ? error->message : "not well-formed");
}

static void on_entity(void *parser, const xmlChar *name, int type, const xmlChar *public_id,
		      const xmlChar *system_id, xmlChar *content)
{
	refuse(parser, "entity declarations are not allowed");
}

static void on_unparsed_entity(void *parser, const xmlChar *name, const xmlChar *public_id,
			       const xmlChar *system_id, const xmlChar *notation)
{
	refuse(parser, "entity declarations are not allowed");
}

/* A default value is repeated in every element, which multiplies input as an entity does. */
static void on_attribute_declaration(void *parser, const xmlChar *element, const xmlChar *name,
				     int type, int def, const xmlChar *value,
				     xmlEnumeration *choices)
{
	xmlFreeEnumeration(choices);
	refuse(parser, "attribute declarations are not allowed");
}

static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
		       const xmlChar *system_id)
{
	if (!has_failed(parser))
		builder_of(parser)->doc->public_id =
			xstrdup(public_id ? (const char *)public_id : "");
}

/* A prefix that nothing declares stays part of the name. */
static struct bytes name_of(xmlParserCtxt *parser, const xmlChar *name, const xmlChar *prefix,
			    const xmlChar *uri)
{
	const xmlChar *whole = prefix && !uri ? xmlDictQLookup(parser->dict, prefix, name) : NULL;
	return bytes_of_string((const char *)(whole ? whole : name));
}

static const char *limit_passed(xmlParserCtxt *parser, int attribute_count)
{
	if (builder_of(parser)->depth >= XML_MAX_DEPTH)
		return "elements are nested too deeply";
	if (parser->nsNr > 2 * MAX_NAMESPACES)
		return "there are too many namespaces";
	return attribute_count > XML_MAX_ATTRIBUTES ? "there are too many attributes" : NULL;
}

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
		       const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
		       int attribute_count, int defaulted_count, const xmlChar **fields)
{
	xmlParserCtxt *parser = context;
	const char *cause = limit_passed(parser, attribute_count);
	if (cause)
		refuse(parser, cause);
	if (has_failed(parser))
		return;
	struct xml_tag_attribute attributes[XML_MAX_ATTRIBUTES];
	struct xml_tag tag = {
		.name = name_of(parser, name, prefix, uri),
		.namespace_uri = (const char *)uri,
		.line = (unsigned)xmlSAX2GetLineNumber(parser),
		.attribute_count = (unsigned)attribute_count,
		.attributes = attributes,
	};
	for (unsigned i = 0; i < tag.attribute_count; i++) {
		const struct sax_attribute *a = (const struct sax_attribute *)fields + i;
		attributes[i] = (struct xml_tag_attribute){
			.name = name_of(parser, a->name, a->prefix, a->uri),
			.value = bytes_of(a->value, (size_t)(a->value_end - a->value)),
			.in_namespace = a->uri,
		};
	}
	xml_builder_open(builder_of(parser), &tag);
}

static void on_element_end(void *parser, const xmlChar *name, const xmlChar *prefix,
			   const xmlChar *uri)
{
	if (!has_failed(parser))
		xml_builder_close(builder_of(parser));
}

static void on_text(void *parser, const xmlChar *text, int len)
{
	if (!has_failed(parser))
		xml_builder_add_text(builder_of(parser), bytes_of(text, (size_t)len));
}

static const xmlSAXHandler handlers = {
	.initialized = XML_SAX2_MAGIC,
	.serror = on_error,
	.internalSubset = on_doctype,
	.entityDecl = on_entity,
	.unparsedEntityDecl = on_unparsed_entity,
	.attributeDecl = on_attribute_declaration,
	.startElementNs = on_element,
	.endElementNs = on_element_end,
	.characters = on_text,
	.ignorableWhitespace = on_text,
};

static bool has_more_of(struct bytes text, char c, size_t most)
{
	const uint8_t *end = text.ptr + text.len;
	for (const uint8_t *at = text.ptr; (at = memchr(at, c, (size_t)(end - at))); at++)
		if (!most--)
			return true;
	return false;
}

/* libxml2 compares each attribute with all before it, and does so before any hook runs. */
static bool has_too_many_attributes(struct bytes text)
{
	if (!has_more_of(text, '=', XML_MAX_ATTRIBUTES))
		return false;
	size_t values = 0;
	bool in_tag = false;
	uint8_t quote = 0;
	for (size_t i = 0; i + 1 < text.len; i++) {
		uint8_t c = text.ptr[i];
		if (c == '<') {
			in_tag = !strchr("!?", text.ptr[i + 1]);
			values = 0;
			quote = 0;
		} else if (quote) {
			quote = c == quote ? 0 : quote;
		} else if (c == '>') {
			in_tag = false;
		} else if (in_tag && (c == '"' || c == '\'')) {
			quote = c;
			if (++values > XML_MAX_ATTRIBUTES)
				return true;
		}
	}
	return false;
}

/* From a string, since with any other input libxml2 tries to read more at nearly every step. */
static void read_document(xmlParserCtxt *parser, struct bytes text)
{
	xmlCtxtUseOptions(parser, OPTIONS);
	*parser->sax = handlers;
	char *string = xmemdup(text.ptr, text.len);
	xmlParserInput *input = xmlNewStringInputStream(parser, (xmlChar *)string);
	if (input && inputPush(parser, input) >= 0)
		xmlParseDocument(parser);
	if (!parser->wellFormed)
		note_failure(parser, "not well-formed");
	xmlDictReference(parser->dict);
	builder_of(parser)->doc->namespaces = parser->dict;
	xmlFreeDoc(parser->myDoc); /* it makes one to hold an entity's declaration */
	xmlFreeParserCtxt(parser);
	free(string);
}

/* Each element takes about 100 bytes, and so may its text. A '=' in text counts too. */
static bool has_too_many_nodes(struct bytes text)
{
	size_t nodes = 0;
	for (size_t i = 1; text.len > XML_MAX_NODES && i < text.len; i++)
		nodes += text.ptr[i - 1] == '<' ? text.ptr[i] != '/' : text.ptr[i] == '=';
	return nodes > XML_MAX_NODES;
}

int xml_parse_general(struct xml_doc **out, struct bytes text, struct why *why)
{
	if (!text.len)
		return why_set(why, -EBADMSG, "the XML document is empty");
	if (text.len > INT_MAX || memchr(text.ptr, 0, text.len))
		return why_set(why, -EBADMSG, "this is binary data, not an XML document");
	if (has_too_many_nodes(text))
		return why_set(why, -EBADMSG, "there are more than %d elements and attributes",
			       XML_MAX_NODES);
	if (has_too_many_attributes(text))
		return why_set(why, -EBADMSG, "an element has more than %d attributes",
			       XML_MAX_ATTRIBUTES);
	xmlParserCtxt *parser = xmlNewParserCtxt();
	if (!parser)
		return why_set(why, -EBADMSG, "no memory for the XML parser");
	struct parse parse = { .builder = xml_builder_new(), .why = why };
	parser->_private = &parse;
	read_document(parser, text);
	if (!parse.err && !parse.builder.doc->root)
		parse.err = why_set(why, -EBADMSG, "the XML document has no element");
	if (parse.err)
		xml_free(parse.builder.doc);
	else
		*out = parse.builder.doc;
	return parse.err;
}
