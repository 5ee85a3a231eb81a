/* From bytes to a document. */
#include "protocols/xml/xml.h"

#include "protocols/xml/encoding.h"
#include "protocols/xml/general.h"
#include "protocols/xml/plain.h"

int xml_parse(struct xml_doc **out, struct bytes text, const char *charset, struct why *why)
{
	struct buf scratch = { 0 };
	int err = xml_to_utf8(&text, charset, &scratch, why);
	*out = err ? NULL : xml_parse_plain(text);
	if (!err && !*out)
		err = xml_parse_general(out, text, why);
	buf_free(&scratch);
	return err;
}
