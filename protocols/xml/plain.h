/*
 * A short cut for documents as PAP clients write them, on which libxml2 spends a quarter of a
 * push's time: short, and without namespaces, comments, CDATA or unusual references.
 */
#pragma once

#include "protocols/xml/tree.h"

/* The document just as xml_parse_general() would give it, or NULL to leave it to that. */
struct xml_doc *xml_parse_plain(struct bytes utf8);
