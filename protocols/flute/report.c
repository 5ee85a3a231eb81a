/* Acknowledgements and statistical reports. Quality metrics are passed over. */
#include "protocols/flute/report.h"

#include <errno.h>

#include "protocols/mime/header.h"
#include "protocols/mime/multipart.h"
#include "protocols/xml/grammar.h"
#include "protocols/xml/write.h"

struct reading {
	flute_reception_fn *fn;
	void *arg;
	unsigned files;
	struct why *why;
};

/* An acknowledgement has its clientId on the file, and a statistical report on itself. */
static const char *client_of(const struct xml_element *file)
{
	for (const struct xml_element *n = file; n; n = n->parent) {
		const char *client = xml_attribute(n, "clientId");
		if (client && *client)
			return client;
	}
	return NULL;
}

static int read_file(struct reading *reading, const struct xml_element *file)
{
	const char *success = xml_attribute(file, "receptionSuccess");
	int truth = success ? xml_choice("false, true, 0, 1", success) : 1;
	if (truth < 0)
		return why_set(reading->why, -EBADMSG, "receptionSuccess must be true or false");
	if (++reading->files > FLUTE_REPORT_FILES_MAX)
		return why_set(reading->why, -EMSGSIZE, "a report may name at most %d files",
			       FLUTE_REPORT_FILES_MAX);
	struct buf location = { 0 };
	xml_text(&location, file);
	reading->fn(reading->arg,
		    &(struct flute_reception){ client_of(file), buf_string(&location),
					       xml_attribute(file, "Content-MD5"), truth % 2 });
	buf_free(&location);
	return 0;
}

static int read_document(struct reading *reading, struct bytes content_type, struct bytes text)
{
	char charset[40];
	bytes_to_string(charset, sizeof(charset), mime_parameter(content_type, "charset"));
	struct xml_doc *doc;
	int err = xml_parse(&doc, text, charset, reading->why);
	if (err)
		return err;
	const struct xml_element *root = doc->root;
	if (!xml_is(root, "receptionReport"))
		err = why_set(reading->why, -EBADMSG, "<%.40s> is not <receptionReport>",
			      root->name);
	for (const struct xml_element *part = xml_child(root, NULL); part;
	     part = xml_next(part, NULL))
		for (const struct xml_element *file = xml_child(part, "fileURI"); file && !err;
		     file = xml_next(file, "fileURI"))
			err = read_file(reading, file);
	xml_free(doc);
	return err;
}

static int read_part(struct reading *reading, struct mime_part *part)
{
	struct buf decoded = { 0 };
	int err = mime_decode_body(part, &decoded, reading->why);
	if (!err)
		err = read_document(reading, mime_header(part->headers, "Content-Type"),
				    part->body);
	buf_free(&decoded);
	return err;
}

int flute_report_read(struct bytes content_type, struct bytes body, flute_reception_fn *fn,
		      void *arg, struct why *why)
{
	struct reading reading = { fn, arg, .why = why };
	if (!mime_starts_with(mime_trim(content_type), "multipart/"))
		return read_document(&reading, content_type, body);
	struct mime_part parts[FLUTE_REPORT_PARTS_MAX];
	int count = mime_split(parts, FLUTE_REPORT_PARTS_MAX, content_type, body, why);
	int err = count ? MIN(count, 0) : why_set(why, -EBADMSG, "the body has no part");
	for (int i = 0; i < count && !err; i++)
		err = read_part(&reading, &parts[i]);
	return err;
}

void flute_report_write(struct buf *out, const struct flute_reception *reception)
{
	buf_add_string(out, XML_DECLARATION
		       "<receptionReport xmlns=\"urn:3gpp:metadata:2008:MBMS:receptionreport\">\n"
		       "  <statisticalReport sessionType=\"download\"");
	xml_add_attribute(out, "clientId", reception->client);
	buf_add_string(out, ">\n    <fileURI");
	xml_add_attribute(out, "receptionSuccess", reception->success ? "true" : "false");
	xml_add_attribute(out, "Content-MD5", reception->md5);
	buf_add_u8(out, '>');
	xml_escape(out, bytes_of_string(reception->location));
	buf_add_string(out, "</fileURI>\n  </statisticalReport>\n</receptionReport>\n");
}
