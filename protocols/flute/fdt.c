/* Writing and reading the XML of an FDT instance. */
#include "protocols/flute/fdt.h"

#include <errno.h>
#include <inttypes.h>

#include "base/decimal.h"
#include "protocols/xml/write.h"
#include "protocols/xml/xml.h"

#define NTP_AT_1970 INT64_C(2208988800)
#define SYMBOL_LENGTH "FEC-OTI-Encoding-Symbol-Length"
#define BLOCK_LENGTH "FEC-OTI-Maximum-Source-Block-Length"

void flute_fdt_open(struct buf *out, int flute_version, int64_t expires_ms)
{
	buf_printf(out, XML_DECLARATION "<FDT-Instance xmlns=\"%s\" Expires=\"%" PRIu32 "\">\n",
		   flute_version == 1 ? "urn:IETF:metadata:2005:FLUTE:FDT"
				      : "urn:ietf:params:xml:ns:fdt",
		   (uint32_t)((expires_ms + 999) / 1000 + NTP_AT_1970));
}

/* The 3GPP download profile bars Transfer-Length, which only an encoded file needs. */
void flute_fdt_add(struct buf *out, const struct flute_file *file)
{
	buf_printf(out, "<File TOI=\"%" PRIu64 "\"", file->toi);
	xml_add_attribute(out, "Content-Location", file->location);
	buf_printf(out, " Content-Length=\"%" PRIu64 "\"", file->length);
	if (file->encoding)
		buf_printf(out, " Transfer-Length=\"%" PRIu64 "\"", file->transfer_length);
	xml_add_attribute(out, "Content-Type", file->type);
	xml_add_attribute(out, "Content-Encoding", file->encoding);
	xml_add_attribute(out, "Content-MD5", file->md5);
	buf_printf(out,
		   " FEC-OTI-FEC-Encoding-ID=\"0\" " BLOCK_LENGTH "=\"%u\" " SYMBOL_LENGTH
		   "=\"%u\"/>\n",
		   file->max_block_symbols, file->symbol_bytes);
}

void flute_fdt_close(struct buf *out)
{
	buf_add_string(out, "</FDT-Instance>\n");
}

static const char *inherited(const struct xml_element *file, const char *name)
{
	const char *value = xml_attribute(file, name);
	return value ? value : xml_attribute(file->parent, name);
}

/* Leaves *out as it is if the attribute is absent. */
static bool read_number(uint64_t *out, const struct xml_element *file, const char *name,
			uint64_t max)
{
	const char *text = inherited(file, name);
	return !text || (decimal_parse(out, bytes_of_string(text)) && *out <= max);
}

static int read_file(struct flute_file *file, const struct xml_element *element, struct why *why)
{
	*file = (struct flute_file){
		.location = xml_attribute(element, "Content-Location"),
		.type = inherited(element, "Content-Type"),
		.encoding = inherited(element, "Content-Encoding"),
		.md5 = xml_attribute(element, "Content-MD5"),
	};
	uint64_t symbol_bytes = 0, block_symbols = 0;
	bool valid = read_number(&file->toi, element, "TOI", UINT64_MAX) &&
		     read_number(&file->length, element, "Content-Length", INT64_MAX);
	file->transfer_length = file->length;
	if (!valid || !read_number(&file->transfer_length, element, "Transfer-Length", INT64_MAX) ||
	    !read_number(&symbol_bytes, element, SYMBOL_LENGTH, UINT16_MAX) ||
	    !read_number(&block_symbols, element, BLOCK_LENGTH, UINT32_MAX))
		return why_set(why, -EBADMSG, "a File has a TOI or a length that is no number");
	if (!file->toi || !file->location)
		return why_set(why, -EBADMSG, "a File needs a TOI above 0 and a Content-Location");
	file->symbol_bytes = (uint32_t)symbol_bytes;
	file->max_block_symbols = (uint32_t)block_symbols;
	return 0;
}

int flute_fdt_read(struct bytes text, flute_file_fn *fn, void *arg, struct why *why)
{
	struct xml_doc *doc;
	int err = xml_parse(&doc, text, NULL, why);
	if (err)
		return err;
	const struct xml_element *root = doc->root;
	if (!xml_is(root, "FDT-Instance"))
		err = why_set(why, -EBADMSG, "<%.40s> is not <FDT-Instance>", root->name);
	for (const struct xml_element *n = xml_child(root, "File"); n && !err;
	     n = xml_next(n, "File")) {
		struct flute_file file;
		err = read_file(&file, n, why);
		if (!err)
			fn(arg, &file);
	}
	xml_free(doc);
	return err;
}
