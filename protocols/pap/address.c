/* Client addresses. */
#include "protocols/pap/address.h"

#include <ctype.h>
#include <strings.h>

#include "base/hex.h"
#include "protocols/xml/grammar.h"

#define TYPES "PLMN, USER, LAI, CGI, IPv4, IPv6" /* in the order of the enum */

/* A '+' is itself. */
static bool unescape(char *out, const char *text, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		int c = (uint8_t)text[i];
		if (c == '%') {
			if (len - i < 3 || hex_digit(text[i + 1]) < 0 || hex_digit(text[i + 2]) < 0)
				return false;
			c = hex_digit(text[i + 1]) << 4 | hex_digit(text[i + 2]);
			i += 2;
		}
		if (!c)
			return false;
		*out++ = (char)c;
	}
	*out = '\0';
	return true;
}

const char *pap_address_host(const char *text)
{
	return strchrnul(strcasestr(text, "/TYPE="), '@');
}

int pap_address_decode(struct pap_address *out, const char *text, struct why *why)
{
	if (strlen(text) > PAP_ADDRESS_MAX)
		return why_set(why, PAP_ADDRESS_ERROR, "an address is longer than %d bytes",
			       PAP_ADDRESS_MAX);
	const char *start = text + strspn(text, " /");
	const char *type = strcasestr(start, "/TYPE=");
	if (strncasecmp(start, "WAPPUSH=", strlen("WAPPUSH=")) != 0 || !type)
		return why_set(why, PAP_ADDRESS_ERROR,
			       "%.100s lacks %s; an address is like "
			       "WAPPUSH=+15550100/TYPE=PLMN@ppg.example",
			       text, type ? "WAPPUSH=" : "/TYPE=");
	char name[8];
	type += strlen("/TYPE=");
	bytes_to_string(name, sizeof(name), bytes_of(type, strcspn(type, "/@ ")));
	int choice = xml_choice(TYPES, name);
	if (choice < 0)
		return why_set(why, PAP_ADDRESS_ERROR,
			       "%.100s has a TYPE other than PLMN, USER, LAI and CGI", text);
	out->type = (enum pap_address_type)choice;
	start += strlen("WAPPUSH=");
	if (!unescape(out->value, start, strcspn(start, "/")) || !*out->value)
		return why_set(why, PAP_ADDRESS_ERROR,
			       "%.100s has an empty value or a bad %% escape", text);
	return 0;
}

void pap_address_of_number(struct buf *out, const char *number, const char *sibling)
{
	buf_printf(out, "WAPPUSH=%s/TYPE=PLMN%s", number, pap_address_host(sibling));
}

void pap_address_write(struct buf *out, enum pap_address_type type, const char *value)
{
	static const char *const names[] = { "PLMN", "USER", "LAI", "CGI", "IPv4", "IPv6" };
	buf_add_string(out, "WAPPUSH=");
	for (const uint8_t *c = (const uint8_t *)value; *c; c++)
		buf_printf(out,
			   isalnum(*c) || strchr(type == PAP_IPV6 ? ":" : "+-._", *c) ? "%c"
										      : "%%%02X",
			   *c);
	buf_printf(out, "/TYPE=%s", names[type]);
}
