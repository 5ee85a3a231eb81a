/* Writing XML in UTF-8. The result is well-formed whatever bytes it is given. */
#pragma once

#include "base/buf.h"

#define XML_DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"

/* Whether text is UTF-8 and holds only characters that XML allows. */
bool xml_can_hold(struct bytes text);

/* Appends text for use as content or in a quoted value. What XML cannot hold becomes U+FFFD. */
void xml_escape(struct buf *out, struct bytes text);

/* Appends ` name="value"`, or nothing if value is NULL. */
void xml_add_attribute(struct buf *out, const char *name, const char *value);
