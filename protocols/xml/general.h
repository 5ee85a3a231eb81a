/* Any XML document, by way of libxml2. */
#pragma once

#include "protocols/xml/xml.h"

/* As xml_parse(), for text that is UTF-8 whatever it declares. */
int xml_parse_general(struct xml_doc **out, struct bytes text, struct why *why);
