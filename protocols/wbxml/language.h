/* The document types that compile to WBXML: their grammars and token tables. */
#pragma once

#include "protocols/xml/grammar.h"

/* Tokens that every language shares (WAP-192, 7.1). */
enum {
	WBXML_SWITCH_PAGE = 0x00,
	WBXML_END = 0x01,
	WBXML_ENTITY = 0x02,
	WBXML_STR_I = 0x03,
	WBXML_LITERAL = 0x04,
	WBXML_STR_T = 0x83,
	WBXML_OPAQUE = 0xC3,
	WBXML_HAS_CONTENT = 0x40,
	WBXML_HAS_ATTRIBUTES = 0x80,
};

/* A row of a table, which ends with code 0. */
struct wbxml_token {
	uint16_t code;	   /* page << 8 | token */
	const char *name;  /* of a tag or attribute; NULL for a piece of a value */
	const char *value; /* the piece, or what an attribute's value starts with */
};

struct wbxml_language {
	const char *name; /* as in its public identifier */
	uint8_t public_id;
	const char *source_type;
	const char *compiled_type;
	const struct xml_rule *root;
	const struct wbxml_token *tags;
	const struct wbxml_token *attributes;
	const struct wbxml_token *values;
	const char *dates; /* the attributes that hold one, as a list for xml_choice() */
	bool whole_values; /* its tokens stand for whole values, not for pieces from a dot on */
};

/* NULL if there is none. Names match in any letter case. */
const struct wbxml_language *wbxml_language_of_source(struct bytes source_type);
const struct wbxml_language *wbxml_language_of_type(struct bytes compiled_type);
const struct wbxml_language *wbxml_language_of_root(const struct xml_element *root);
const struct wbxml_language *wbxml_language_of_id(uint32_t public_id);

extern const struct wbxml_language wbxml_provisioning;
