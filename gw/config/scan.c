/*
 * A pass over the file before libconfuse reads it. That library miscounts lines after comments,
 * reads an unset variable as empty, cuts a value at '#', drops '*', '+' and unknown escapes, and
 * accepts a missing last brace.
 */
#include <errno.h>
#include <stdlib.h>

#include "base/textfile.h"
#include "gw/config/source.h"

struct scan {
	struct source *source;
	struct buf *section_lines;
	char *at;
	int line;
	int depth;
	int opened_line; /* of the open section */
};

/* Spaces that come with text pasted from a page or typed in a Chinese input method. */
static const char *const wide_spaces[] = { "\xc2\xa0", "\xe3\x80\x80", "\xef\xbb\xbf" };

static int fail(struct scan *scan, const char *cause)
{
	return source_error(scan->source, scan->line, "%s", cause);
}

static bool starts(const struct scan *scan, const char *text)
{
	return !strncmp(scan->at, text, strlen(text));
}

static void blank(struct scan *scan, size_t len)
{
	for (; len; len--, scan->at++) {
		if (*scan->at == '\n')
			scan->line++;
		else
			*scan->at = ' ';
	}
}

static int scan_block_comment(struct scan *scan)
{
	const char *end = strstr(scan->at + 2, "*/");
	if (!end)
		return fail(scan, "the comment has no closing */");
	blank(scan, (size_t)(end + 2 - scan->at));
	return 0;
}

static int scan_variable(struct scan *scan)
{
	const char *inside = scan->at + 2;
	size_t len = strcspn(inside, "}\n"), name_len = strcspn(inside, ":}\n \"");
	bool has_default = !strncmp(inside + name_len, ":-", 2);
	char name[256];
	if (inside[len] != '}' || !name_len || (name_len != len && !has_default) ||
	    !bytes_to_string(name, sizeof(name), bytes_of(inside, name_len)))
		return fail(scan, "a variable is written ${NAME} or ${NAME:-default}; write \\${ "
				  "for the characters themselves");
	/* Go on, so that one run names every variable that is missing. */
	if (!has_default && !getenv(name))
		source_error(scan->source, scan->line, "the environment variable %s is not set",
			     name);
	scan->at += len + 3;
	return 0;
}

static int scan_escape(struct scan *scan, char quote)
{
	char c = scan->at[1];
	if (!c || (quote == '"' && !strchr("\\\"$\n", c)))
		return fail(scan, "write a backslash as \\\\, or put the value in single quotes");
	scan->line += c == '\n';
	scan->at += 2;
	return 0;
}

static int scan_string(struct scan *scan)
{
	char quote = *scan->at++;
	int err = 0;
	while (!err && *scan->at != quote) {
		if (!*scan->at || *scan->at == '\n')
			err = fail(scan, "the closing quote is missing");
		else if (starts(scan, TEXTFILE_UNKNOWN))
			err = fail(scan, "this line " TEXTFILE_UNKNOWN_CAUSE);
		else if (*scan->at == '\\')
			err = scan_escape(scan, quote);
		else if (quote == '"' && starts(scan, "${"))
			err = scan_variable(scan);
		else
			scan->at++;
	}
	scan->at += !err;
	return err;
}

static size_t wide_space_length(const struct scan *scan)
{
	for (size_t i = 0; i < ARRAY_SIZE(wide_spaces); i++)
		if (starts(scan, wide_spaces[i]))
			return strlen(wide_spaces[i]);
	return 0;
}

static int scan_word(struct scan *scan)
{
	for (; !strchr(" \t\r\n={},\"'", *scan->at) && !wide_space_length(scan); scan->at++) {
		uint8_t c = (uint8_t)*scan->at;
		if (starts(scan, TEXTFILE_UNKNOWN))
			return fail(scan, "this line " TEXTFILE_UNKNOWN_CAUSE);
		if (starts(scan, "+="))
			return fail(scan, "+= is not supported: write the whole list after =");
		if (c == ';')
			return fail(scan,
				    "a setting does not end in ';', and a comment starts with #");
		if (strchr("#*+()$", c))
			return source_error(scan->source, scan->line,
					    "a value that holds '%c' must be in quotes", c);
		if (c < ' ' || c > '~')
			return fail(scan, "only ASCII may stand outside quotes; look for a curly "
					  "quote or full-width punctuation");
	}
	return 0;
}

static int scan_brace(struct scan *scan)
{
	if (*scan->at++ == '}')
		return scan->depth-- ? 0 : fail(scan, "this } closes nothing");
	if (!scan->depth++) {
		scan->opened_line = scan->line;
		buf_add(scan->section_lines, bytes_of(&scan->line, sizeof(scan->line)));
	}
	return 0;
}

static int scan_token(struct scan *scan)
{
	char c = *scan->at;
	if (c == '#' || starts(scan, "//")) {
		blank(scan, strcspn(scan->at, "\n"));
	} else if (strchr(" \t\r\n\f", c) || wide_space_length(scan)) {
		blank(scan, MAX(wide_space_length(scan), 1));
	} else if (c == '=' || c == ',') {
		scan->at++;
	} else if (c == '{' || c == '}') {
		return scan_brace(scan);
	} else if (c == '"' || c == '\'') {
		return scan_string(scan);
	} else if (starts(scan, "/*")) {
		return scan_block_comment(scan);
	} else {
		return starts(scan, "${") ? scan_variable(scan) : scan_word(scan);
	}
	return 0;
}

int source_scan(struct source *source, char *text, struct buf *section_lines)
{
	struct scan scan = { source, section_lines, text, .line = 1 };
	int err = 0;
	while (!err && *scan.at)
		err = scan_token(&scan);
	if (!err && scan.depth)
		return source_error(source, scan.opened_line, "this section has no closing }");
	return source->error_count ? -EINVAL : 0;
}
