/*
 * Checks a tree against a grammar that is written as tables. Unlike a DTD it allows any letter case
 * and any order of children, and its errors say what was expected. Attributes in a namespace, such
 * as xml:lang, are ignored.
 */
#pragma once

#include "protocols/xml/xml.h"

#define XML_MANY SIZE_MAX

/* Both lists end with a zeroed row. */
#define XML_ATTRIBUTES(...) ((const struct xml_attribute_rule[]){ __VA_ARGS__, { 0 } })
#define XML_CHILDREN(...) ((const struct xml_child_rule[]){ __VA_ARGS__, { 0 } })

struct xml_attribute_rule {
	const char *name;
	bool required;	     /* and not empty */
	const char *choices; /* "a, b, c"; NULL for any value */
};

struct xml_child_rule {
	const struct xml_rule *rule;
	size_t min;
	size_t max;
};

struct xml_rule {
	const char *name;
	const struct xml_attribute_rule *attributes; /* NULL for none */
	const struct xml_child_rule *children;	     /* NULL for none */
	bool has_text;
	bool needs_child; /* of any of its kinds */
};

/* -EBADMSG, with the line and the cause, unless element and all below it follow the rule. */
int xml_check(const struct xml_element *element, const struct xml_rule *rule, struct why *why);

/* The position of value in a list of choices, or -1. */
int xml_choice(const char *choices, const char *value);
