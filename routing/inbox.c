/* Service codes and keywords. */
#include "routing/inbox.h"

#include <ctype.h>
#include <strings.h>

#include "routing/number.h"

/* The claims on one code, in order. */
struct claim {
	const char *keyword; /* "" for all other messages */
	const void *owner;
	struct claim *next;
};

void inboxes_free(struct inboxes *inboxes)
{
	prefix_table_free(&inboxes->codes);
	arena_free(&inboxes->memory);
}

static const void *add_claim(struct inboxes *inboxes, struct bytes code, const char *keyword,
			     const void *owner)
{
	struct claim *claim = arena_alloc(&inboxes->memory, 1, sizeof(*claim));
	*claim = (struct claim){ keyword, .owner = owner };
	struct claim *other = (struct claim *)prefix_add(&inboxes->codes, code, claim);
	for (; other && other != claim; other = other->next) {
		if (!strcasecmp(other->keyword, keyword))
			return other->owner == owner ? NULL : other->owner;
		if (!other->next)
			other->next = claim;
	}
	return NULL;
}

const void *inboxes_add(struct inboxes *inboxes, const char *code,
			const struct string_list *keywords, const void *owner)
{
	struct bytes digits = number_without_plus(bytes_of_string(code));
	const void *rival = keywords->count ? NULL : add_claim(inboxes, digits, "", owner);
	for (size_t i = 0; i < keywords->count; i++) {
		const void *other = add_claim(inboxes, digits, keywords->items[i], owner);
		rival = rival ? rival : other;
	}
	return rival;
}

static struct bytes skip_spaces(struct bytes text)
{
	for (;;) {
		size_t len = text.len && isspace(text.ptr[0]);
		if (text.len >= 3 && !memcmp(text.ptr, "\u3000", 3))
			len = 3;
		if (!len)
			return text;
		text = bytes_of(text.ptr + len, text.len - len);
	}
}

/* "STOP" does not lead "STOPWATCH". Chinese has no spaces, and digits often follow a keyword. */
static bool leads(const char *keyword, struct bytes text)
{
	size_t len = strlen(keyword);
	if (!len)
		return true;
	if (len > text.len || strncasecmp(keyword, (const char *)text.ptr, len) != 0)
		return false;
	if (len == text.len)
		return true;
	uint8_t last = text.ptr[len - 1], next = text.ptr[len];
	return !(isalpha(last) && isalpha(next)) && !(isdigit(last) && isdigit(next));
}

const void *inboxes_find(const struct inboxes *inboxes, struct bytes number, struct bytes text)
{
	struct prefix_walk walk = prefix_walk_of(&inboxes->codes, number_without_plus(number));
	struct bytes words = skip_spaces(text);
	for (const struct claim *first; (first = prefix_next(&walk));) {
		const struct claim *best = NULL;
		for (const struct claim *claim = first; claim; claim = claim->next)
			if (leads(claim->keyword, words) &&
			    (!best || strlen(claim->keyword) > strlen(best->keyword)))
				best = claim;
		if (best || !text.len)
			return best ? best->owner : first->owner;
	}
	return NULL;
}

bool inboxes_have_keywords(const struct inboxes *inboxes, struct bytes number)
{
	const struct claim *claim = prefix_find(&inboxes->codes, number_without_plus(number));
	return claim && (*claim->keyword || claim->next);
}
