/* Destinations and senders. */
#include "routing/number.h"

#include <errno.h>

#include "base/macros.h"

/* Countries whose mobile numbers are dialled without a trunk prefix. Others lead them with 0. */
static const struct plan {
	const char *country_code;
	const char *first_digits;
	size_t len;
} plans[] = {
	{ "86", "1", 11 },    { "1", "23456789", 10 }, { "7", "9", 10 },
	{ "34", "67", 9 },    { "39", "3", 10 },       { "65", "89", 8 },
	{ "91", "6789", 10 }, { "852", "456789", 8 },  { "853", "6", 8 },
};

enum {
	TRUNK_NUMBER_MIN = 8,
	E164_MAX = 15,
};

static bool is_digit(uint8_t c)
{
	return c >= '0' && c <= '9';
}

static const struct plan *plan_of(const char *country_code)
{
	for (size_t i = 0; i < ARRAY_SIZE(plans); i++)
		if (!strcmp(plans[i].country_code, country_code))
			return &plans[i];
	return NULL;
}

/* Whether the digits may follow the country code. */
static bool is_national(const char *digits, const char *country_code)
{
	const struct plan *plan = plan_of(country_code);
	size_t len = strlen(digits);
	if (plan)
		return len == plan->len && strchr(plan->first_digits, digits[0]);
	return digits[0] != '0' && len >= TRUNK_NUMBER_MIN &&
	       len + strlen(country_code) <= E164_MAX;
}

const char *number_national(const char *digits, const char *country_code)
{
	if (!country_code)
		return digits;
	size_t len = strlen(country_code);
	bool ours = !strncmp(digits, country_code, len) && is_national(digits + len, country_code);
	return ours ? digits + len : digits;
}

static void add_country_code(struct number *number, const char *country_code)
{
	bool trunk = !plan_of(country_code);
	char *national = number->digits + trunk;
	if ((trunk && number->digits[0] != '0') || !is_national(national, country_code)) {
		number->international =
			number_national(number->digits, country_code) != number->digits;
		return;
	}
	size_t len = strlen(country_code);
	memmove(number->digits + len, national, strlen(national) + 1);
	for (size_t i = 0; i < len; i++)
		number->digits[i] = country_code[i];
	number->international = true;
}

int number_parse(struct number *out, struct bytes text, bool marked_international,
		 const char *country_code, struct why *why)
{
	size_t len = 0;
	bool marked = false;
	*out = (struct number){ 0 };
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = text.ptr[i];
		if (c == '0' && len == 1 && out->digits[0] == '0' && !marked) {
			marked = true;
			out->digits[--len] = '\0';
		} else if (is_digit(c) && len < NUMBER_MAX) {
			out->digits[len++] = (char)c;
		} else if (is_digit(c)) {
			return why_set(why, -EINVAL, "a number has at most %d digits", NUMBER_MAX);
		} else if (c == '+' && !len && !marked) {
			marked = true;
		} else if (!c || !strchr(" -.()", c)) {
			return why_set(why, -EINVAL, "not a number: character %zu is not a digit",
				       i + 1);
		}
	}
	if (!len)
		return why_set(why, -EINVAL, "the number has no digits");
	out->international = marked || marked_international;
	if (!out->international && country_code)
		add_country_code(out, country_code);
	return 0;
}

bool number_is_numeric(struct bytes text)
{
	size_t start = text.len && text.ptr[0] == '+';
	for (size_t i = start; i < text.len; i++)
		if (!is_digit(text.ptr[i]))
			return false;
	return text.len > start;
}

int number_check_sender(struct bytes text, struct why *why)
{
	if (!text.len)
		return why_set(why, -EINVAL, "the sender is empty");
	if (number_is_numeric(text)) {
		if (text.len - (text.ptr[0] == '+') > SENDER_MAX)
			return why_set(why, -EINVAL, "a sender has at most %d digits", SENDER_MAX);
		return 0;
	}
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] < ' ' || text.ptr[i] > '~')
			return why_set(why, -EINVAL, "a sender's name must be printable ASCII");
	if (text.len > SENDER_NAME_MAX)
		return why_set(why, -EINVAL, "a sender's name has at most %d characters",
			       SENDER_NAME_MAX);
	return 0;
}

struct bytes number_without_plus(struct bytes text)
{
	return text.len && text.ptr[0] == '+' ? bytes_of(text.ptr + 1, text.len - 1) : text;
}

bool number_has_prefix(struct bytes text, const char *prefix)
{
	if (!strcmp(prefix, "*"))
		return true;
	struct bytes start = number_without_plus(bytes_of_string(prefix));
	text = number_without_plus(text);
	return bytes_equal(start, bytes_of(text.ptr, MIN(start.len, text.len)));
}

struct bytes number_prefix_digits(const char *text)
{
	text += text[0] == '+' ? 1 : 2 * !strncmp(text, "00", 2);
	return bytes_of(text, strspn(text, "0123456789"));
}

int number_check_prefix(const char *text, struct why *why)
{
	struct bytes digits = number_prefix_digits(text);
	const char *rest = (const char *)digits.ptr + digits.len;
	if (digits.len > NUMBER_MAX || (strcmp(rest, "*") != 0 && (*rest || !digits.len)))
		return why_set(why, -EINVAL, "a prefix is up to %d digits, or *", NUMBER_MAX);
	return 0;
}
