/* XML to WBXML 1.2, in UTF-8 and without a string table, which is what handsets take best. */
#pragma once

#include "protocols/wbxml/language.h"

/*
 * Checks the document against the language's grammar and appends it. White space at the two ends of
 * an element's text is dropped. -EBADMSG, with the line and the cause, if it does not conform.
 */
int wbxml_compile(struct buf *out, const struct wbxml_language *language,
		  const struct xml_element *root, struct why *why);
