/*
 * The encoding of an XML document. libxml2's own detection misses UTF-16 without a mark and GBK
 * that is labelled GB2312, and cannot say what is wrong.
 */
#include "protocols/xml/encoding.h"

#include <ctype.h>
#include <errno.h>
#include <strings.h>

#include "base/charset.h"

#define NAME_SIZE 40
#define DECLARATION_MAX 256

/*
 * Labels that programs put on a wider encoding. Text without the look of UTF-16 is not UTF-16,
 * though .NET declares it so; NULL passes the choice on.
 */
static const struct {
	const char *label;
	const char *name;
} labels[] = {
	{ "utf-8", "UTF-8" },	{ "utf8", "UTF-8" },  { "iso-8859-1", "CP1252" },
	{ "latin1", "CP1252" }, { "us-ascii", NULL }, { "ascii", NULL },
	{ "utf-16", NULL },	{ "utf-16le", NULL }, { "utf-16be", NULL },
};

static const char *name_of_label(const char *label)
{
	if (!label || !*label)
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(labels); i++)
		if (!strcasecmp(label, labels[i].label))
			return labels[i].name;
	return label;
}

static const char *take_signature(struct bytes *text)
{
	const char *marked = charset_take_mark(text);
	if (marked || text->len < 2)
		return marked;
	if (!memcmp(text->ptr, "<\0", 2))
		return "UTF-16LE";
	return memcmp(text->ptr, "\0<", 2) ? NULL : "UTF-16BE";
}

static struct bytes skip_space(struct bytes text)
{
	while (text.len && isspace(*text.ptr))
		text = bytes_of(text.ptr + 1, text.len - 1);
	return text;
}

static const char *declared_label(struct bytes text, char label[NAME_SIZE])
{
	char head[DECLARATION_MAX];
	bytes_to_string(head, sizeof(head), skip_space(text));
	char *end = strncmp(head, "<?xml", 5) ? NULL : strstr(head, "?>");
	if (!end)
		return NULL;
	*end = '\0';
	const char *value = strstr(head, "encoding");
	if (!value)
		return NULL;
	value += strlen("encoding");
	value += strspn(value, " \t\r\n=\"'");
	bytes_to_string(label, NAME_SIZE, bytes_of(value, strcspn(value, "\"'")));
	return label;
}

static int convert(struct buf *out, struct bytes text, const char *name, struct why *why)
{
	int err = charset_to_utf8(out, text, name, NULL);
	if (!err)
		return 0;
	if (err == -ENOTSUP)
		return why_set(why, -EBADMSG, "the encoding \"%s\" is not supported", name);
	size_t line = 1;
	for (size_t i = 0; i < out->len; i++)
		line += out->ptr[i] == '\n';
	return why_set(why, -EBADMSG,
		       "line %zu: the text is not %s; name its encoding in the XML declaration or "
		       "as the charset",
		       line, name);
}

int xml_to_utf8(struct bytes *text, const char *charset, struct buf *scratch, struct why *why)
{
	char label[NAME_SIZE];
	const char *name = take_signature(text);
	if (!name)
		name = name_of_label(charset);
	if (!name)
		name = name_of_label(declared_label(*text, label));
	if (!name)
		name = "UTF-8";
	if (strcmp(name, "UTF-8") != 0 || !charset_is_ascii(*text)) {
		int err = convert(scratch, *text, name, why);
		if (err)
			return err;
		*text = buf_bytes(scratch);
	}
	/* Nothing may come before a declaration. Without one, the space stays for the line count.
	 */
	struct bytes rest = skip_space(*text);
	if (!rest.len || (rest.len > 1 && rest.ptr[1] == '?'))
		*text = rest;
	return 0;
}
