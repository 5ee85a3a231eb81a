/* libxml2, set up for documents from strangers. */
#include "protocols/xml/xml.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <strings.h>

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/parserInternals.h>

#include "base/alloc.h"
#include "protocols/xml/encoding.h"
#include "protocols/xml/prolog.h"

#define MAX_NAMESPACES 64 /* in scope at once: each look-up walks them all */
#define OPTIONS                                                                                    \
	(XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING | XML_PARSE_COMPACT |           \
	 XML_PARSE_NOCDATA | XML_PARSE_IGNORE_ENC | XML_PARSE_NODICT)

/* A parser keeps every name that it has seen, and the room that its largest document needed. */
#define REUSED_NAMES_BYTES 8192
#define REUSED_TEXT_BYTES 4096

/* Making one costs as much as parsing a push. Documents share nothing with it (NODICT). */
static xmlParserCtxt *_Atomic spare_parser;

struct parse {
	int err;
	struct why *why;
};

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

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
		       const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
		       int attribute_count, int defaulted_count, const xmlChar **attributes)
{
	xmlParserCtxt *parser = context;
	if (parser->nodeNr >= XML_MAX_DEPTH)
		refuse(parser, "elements are nested too deeply");
	else if (parser->nsNr > 2 * MAX_NAMESPACES)
		refuse(parser, "there are too many namespaces");
	else
		xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
				      attribute_count, defaulted_count, attributes);
}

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

static xmlParserCtxt *take_parser(void)
{
	xmlParserCtxt *parser = atomic_exchange(&spare_parser, NULL);
	if (parser || !(parser = xmlNewParserCtxt()))
		return parser;
	xmlCtxtUseOptions(parser, OPTIONS);
	parser->sax->serror = on_error;
	parser->sax->entityDecl = on_entity;
	parser->sax->unparsedEntityDecl = on_unparsed_entity;
	parser->sax->attributeDecl = on_attribute_declaration;
	parser->sax->startElementNs = on_element;
	parser->sax->externalSubset = NULL;
	parser->sax->resolveEntity = NULL;
	return parser;
}

/* A reset leaves the namespaces of a document that broke off, so only success allows reuse. */
static void return_parser(xmlParserCtxt *parser, bool reusable)
{
	if (reusable && xmlDictGetUsage(parser->dict) <= REUSED_NAMES_BYTES) {
		xmlCtxtReset(parser);
		parser = atomic_exchange(&spare_parser, parser);
	}
	xmlFreeParserCtxt(parser);
}

/* From a string, since with any other input libxml2 tries to read more at nearly every step. */
static xmlDoc *read_document(xmlParserCtxt *parser, struct bytes text)
{
	char *string = xmemdup(text.ptr, text.len);
	struct prolog prolog = { .root = string };
	bool taken = prolog_take(&prolog, string);
	xmlParserInput *input = xmlNewStringInputStream(parser, (xmlChar *)prolog.root);
	if (input && inputPush(parser, input) >= 0) {
		input->line += prolog.lines;
		xmlParseDocument(parser);
	}
	if (!parser->wellFormed)
		note_failure(parser, "not well-formed");
	xmlDoc *doc = parser->myDoc;
	parser->myDoc = NULL;
	if (doc && taken)
		xmlCreateIntSubset(doc, (xmlChar *)prolog.name, (xmlChar *)prolog.public_id, NULL);
	free(string);
	return doc;
}

/* Each node takes over 100 bytes, and so may the text after it. A '=' in text counts too. */
static bool has_too_many_nodes(struct bytes text)
{
	size_t nodes = 0;
	for (size_t i = 1; text.len > XML_MAX_NODES && i < text.len; i++)
		nodes += text.ptr[i - 1] == '<' ? text.ptr[i] != '/' : text.ptr[i] == '=';
	return nodes > XML_MAX_NODES;
}

static int parse_utf8(xmlDoc **out, struct bytes text, struct why *why)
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
	xmlParserCtxt *parser = take_parser();
	if (!parser)
		return why_set(why, -EBADMSG, "no memory for the XML parser");
	struct parse parse = { .why = why };
	parser->_private = &parse;
	xmlDoc *doc = read_document(parser, text);
	return_parser(parser, !parse.err && text.len <= REUSED_TEXT_BYTES);
	if (!parse.err && !xmlDocGetRootElement(doc))
		parse.err = why_set(why, -EBADMSG, "the XML document has no element");
	if (parse.err) {
		xmlFreeDoc(doc);
		return parse.err;
	}
	*out = doc;
	return 0;
}

int xml_parse(xmlDoc **out, struct bytes text, const char *charset, struct why *why)
{
	struct buf scratch = { 0 };
	*out = NULL;
	int err = xml_to_utf8(&text, charset, &scratch, why);
	if (!err)
		err = parse_utf8(out, text, why);
	buf_free(&scratch);
	return err;
}

const char *xml_public_id(const xmlDoc *doc)
{
	const xmlDtd *doctype = doc->intSubset;
	return doctype && doctype->ExternalID ? (const char *)doctype->ExternalID : "";
}

bool xml_is(const xmlNode *element, const char *name)
{
	return element->type == XML_ELEMENT_NODE && (!name || !strcasecmp(xml_name(element), name));
}

static xmlNode *find_element(xmlNode *node, const char *name)
{
	while (node && !xml_is(node, name))
		node = node->next;
	return node;
}

xmlNode *xml_child(const xmlNode *parent, const char *name)
{
	return find_element(parent->children, name);
}

xmlNode *xml_next(const xmlNode *element, const char *name)
{
	return find_element(element->next, name);
}

/* Without entities, a value is at most one text node. */
const char *xml_attribute_value(const xmlAttr *attribute)
{
	const xmlNode *text = attribute->children;
	return text && text->content ? (const char *)text->content : "";
}

const char *xml_attribute(const xmlNode *element, const char *name)
{
	for (const xmlAttr *attribute = element->properties; attribute; attribute = attribute->next)
		if (!strcasecmp((const char *)attribute->name, name))
			return xml_attribute_value(attribute);
	return NULL;
}

void xml_text(struct buf *out, const xmlNode *element)
{
	size_t start = out->len;
	for (const xmlNode *node = element->children; node; node = node->next) {
		if (node->type != XML_TEXT_NODE || !node->content)
			continue;
		const char *text = (const char *)node->content;
		buf_add_string(out, out->len == start ? text + strspn(text, " \t\r\n") : text);
	}
	while (out->len > start && isspace(out->ptr[out->len - 1]))
		out->len--;
}
