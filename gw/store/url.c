/* Reads store.url. */
#include "gw/store/url.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/un.h>

#include "base/hex.h"
#include "gw/net/address.h"

static const char *after(const char *text, const char *scheme)
{
	return strncasecmp(text, scheme, strlen(scheme)) ? NULL : text + strlen(scheme);
}

/* A '%' that starts no escape stands for itself. */
static bool unescape(char *out, size_t size, const char *text, const char *end)
{
	struct writer w = writer_of(out, size);
	for (; text < end; text++) {
		int high = *text == '%' && end - text > 2 ? hex_digit((uint8_t)text[1]) : -1;
		int low = high < 0 ? -1 : hex_digit((uint8_t)text[2]);
		write_u8(&w, low < 0 ? (uint8_t)*text : (uint8_t)(high * 16 + low));
		text += low < 0 ? 0 : 2;
	}
	write_u8(&w, 0);
	return !w.failed;
}

/* "user:password", ":password" or "password". Returns what follows the '@'. */
static const char *parse_credentials(struct store_url *url, const char *text)
{
	const char *end = strrchr(text, '@');
	if (!end)
		return text;
	const char *colon = memchr(text, ':', (size_t)(end - text));
	bool fits = unescape(url->user, sizeof(url->user), text, colon ? colon : text) &&
		    unescape(url->password, sizeof(url->password), colon ? colon + 1 : text, end);
	return fits ? end + 1 : NULL;
}

static int parse_tcp(struct store_url *url, const char *text, struct why *why)
{
	url->kind = STORE_URL_TCP;
	text = parse_credentials(url, text);
	if (!text)
		return why_set(why, -EINVAL, "the user or the password is too long");

	int len = (int)strcspn(text, "/");
	const char *colon = memrchr(text, ':', (size_t)len);
	bool has_port = colon && text[len - 1] != ']';
	snprintf(url->address, sizeof(url->address), "%.*s%s", len, text, has_port ? "" : ":6379");
	struct endpoint endpoint;
	if (endpoint_parse(&endpoint, url->address, NULL) || !endpoint.port)
		return why_set(why, -EINVAL, "expected redis://[USER:PASSWORD@]HOST[:PORT][/DB]");

	const char *db = text + len + (text[len] == '/');
	if (strspn(db, "0123456789") != strlen(db) || strlen(db) > 5)
		return why_set(why, -EINVAL, "the database, after the last '/', is not a number");
	url->db = (int)strtol(db, NULL, 10);
	return 0;
}

static int parse_unix(struct store_url *url, const char *path, struct why *why)
{
	size_t size = sizeof((struct sockaddr_un){ 0 }.sun_path);
	url->kind = STORE_URL_UNIX;
	if (path[0] != '/')
		return why_set(why, -EINVAL, "expected unix:///ABSOLUTE/PATH");
	if (!bytes_to_string(url->address, size, bytes_of_string(path)))
		return why_set(why, -EINVAL, "a socket's path has at most %zu bytes", size - 1);
	return 0;
}

int store_url_parse(struct store_url *url, const char *text, struct why *why)
{
	*url = (struct store_url){ .kind = STORE_URL_EMBEDDED };
	if (!strcasecmp(text, "embedded"))
		return 0;
	if (after(text, "redis://"))
		return parse_tcp(url, after(text, "redis://"), why);
	if (after(text, "unix://"))
		return parse_unix(url, after(text, "unix://"), why);
	if (after(text, "redis+") || after(text, "rediss://"))
		return why_set(why, -EINVAL, "this release supports no Sentinel, Cluster or TLS");
	return why_set(why, -EINVAL, "expected \"embedded\", redis://HOST:PORT/DB or unix:///PATH");
}
