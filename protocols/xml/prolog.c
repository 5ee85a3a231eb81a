/* Reads no more than is well-formed beyond doubt, so that only libxml2 ever refuses a document. */
#include "protocols/xml/prolog.h"

#include <string.h>

struct scan {
	char *at;
	int lines;
};

static bool is_letter(char c)
{
	return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

static bool is_name_character(char c)
{
	return is_letter(c) || (c >= '0' && c <= '9') || c == '-' || c == '.' || c == '_';
}

static inline bool take(struct scan *s, const char *word)
{
	size_t len = strlen(word);
	if (strncmp(s->at, word, len) != 0)
		return false;
	s->at += len;
	return true;
}

/* Whether there was any. */
static bool take_space(struct scan *s)
{
	const char *start = s->at;
	for (; *s->at == ' ' || *s->at == '\t' || *s->at == '\r' || *s->at == '\n'; s->at++)
		s->lines += *s->at == '\n';
	return s->at > start;
}

static bool take_name(struct scan *s)
{
	if (!is_letter(*s->at))
		return false;
	while (is_name_character(*s->at))
		s->at++;
	return true;
}

/* A public id or a URL. */
static bool take_literal(struct scan *s)
{
	if (!take(s, "\""))
		return false;
	while (is_name_character(*s->at) || *s->at == '/' || *s->at == ':' || *s->at == ' ')
		s->at++;
	return take(s, "\"");
}

static bool take_declaration(struct scan *s)
{
	if (!take(s, "<?xml version=\"1.0\""))
		return true;
	if (take(s, " encoding=\"") && !(take_name(s) && take(s, "\"")))
		return false;
	return take(s, "?>");
}

bool prolog_take(struct prolog *prolog, char *text)
{
	struct scan s = { .at = text };
	if (!take_declaration(&s))
		return false;
	take_space(&s);
	if (!take(&s, "<!DOCTYPE") || !take_space(&s))
		return false;
	char *name = s.at;
	if (!take_name(&s))
		return false;
	char *name_end = s.at;
	if (!take_space(&s) || !take(&s, "PUBLIC") || !take_space(&s))
		return false;
	char *public_id = s.at + 1;
	if (!take_literal(&s))
		return false;
	char *public_id_end = s.at - 1;
	if (!take_space(&s) || !take_literal(&s) || !take(&s, ">"))
		return false;
	take_space(&s);
	if (s.at[0] != '<' || !is_letter(s.at[1]))
		return false;
	*name_end = *public_id_end = '\0';
	*prolog = (struct prolog){ name, public_id, s.at, s.lines };
	return true;
}
