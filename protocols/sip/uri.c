/* URIs, taken apart by libosip2 once their characters are known to be harmless. */
#include "protocols/sip/uri.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <strings.h>

#include "base/hex.h"
#include "protocols/mime/header.h"
#include "protocols/sip/library.h"

bool sip_has_scheme(struct bytes text)
{
	return mime_starts_with(text, "sip:") || mime_starts_with(text, "sips:");
}

/* No '?' either: what follows it would be headers (RFC 3261, 19.1.1). */
static bool is_harmless(const char *text)
{
	for (; *text; text++) {
		if (!isalnum((uint8_t)*text) && !strchr("-_.!~*'()%&=+$,;/:@[]", *text))
			return false;
		if (*text == '%' && (hex_digit(text[1]) < 2 || hex_digit(text[2]) < 0))
			return false;
	}
	return true;
}

static bool is_made_of(const char *text, const char *characters)
{
	return text && *text && !text[strspn(text, characters)];
}

static void lower(char *text)
{
	for (; *text; text++)
		*text = (char)tolower((uint8_t)*text);
}

static void copy_until(char out[SIP_URI_MAX + 1], const char *text, const char *stops)
{
	bytes_to_string(out, SIP_URI_MAX + 1, bytes_of(text, strcspn(text, stops)));
}

static bool read_tel(struct sip_uri *uri, const char *text)
{
	copy_until(uri->user, text + strlen("tel:"), ";");
	snprintf(uri->aor, sizeof(uri->aor), "tel:%s", uri->user);
	uri->is_phone = true;
	return is_made_of(uri->user, "+0123456789-.()");
}

static bool take_parts(struct sip_uri *uri, osip_uri_t *parsed, const char *text)
{
	copy_until(uri->host, parsed->host ? parsed->host : "", "");
	copy_until(uri->user, parsed->username ? parsed->username : "", ";");
	lower(uri->host);
	osip_uri_param_t *user = NULL;
	osip_uri_uparam_get_byname(parsed, "user", &user);
	uri->is_phone = user && user->gvalue && !strcasecmp(user->gvalue, "phone");

	const char *at = strchr(text, '@'), *host = at ? at : strchr(text, ':');
	size_t host_at = (size_t)(host - text);
	bytes_to_string(uri->aor, sizeof(uri->aor), bytes_of(text, host_at + strcspn(host, ";")));
	for (char *c = uri->aor; *c != ':'; c++)
		*c = (char)tolower((uint8_t)*c);
	lower(uri->aor + host_at);
	return is_made_of(uri->host, "abcdefghijklmnopqrstuvwxyz0123456789-_.:") &&
	       (!parsed->port || is_made_of(parsed->port, "0123456789")) && !parsed->password &&
	       (!at || (*uri->user && !strchr(at + 1, '@')));
}

static bool read_sip(struct sip_uri *uri, const char *text)
{
	osip_uri_t *parsed;
	sip_library_init();
	if (osip_uri_init(&parsed))
		return false;
	bool good = !osip_uri_parse(parsed, text) && take_parts(uri, parsed, text);
	osip_uri_free(parsed);
	return good;
}

int sip_uri_parse(struct sip_uri *uri, struct bytes text, struct why *why)
{
	char copy[SIP_URI_MAX + 1];
	uri->aor[0] = uri->user[0] = uri->host[0] = '\0';
	uri->is_phone = false;
	if (!bytes_to_string(copy, sizeof(copy), text))
		return why_set(why, -EINVAL, "a URI has at most %d bytes", SIP_URI_MAX);
	if (strlen(copy) != text.len || !is_harmless(copy))
		return why_set(why, -EINVAL,
			       "a URI cannot hold spaces, line breaks, quotes, '?', '<' or '>'");
	bool good = mime_starts_with(text, "tel:") ? read_tel(uri, copy)
						   : sip_has_scheme(text) && read_sip(uri, copy);
	return good ? 0 : why_set(why, -EINVAL, "a SIP URI is like sip:user@ims.example");
}
