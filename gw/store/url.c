/* Reads store.url. */
#include "gw/store/url.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/un.h>

#include "base/alloc.h"
#include "base/percent.h"
#include "gw/net/address.h"

static const struct form {
	const char *scheme;
	enum store_url_kind kind;
	int port;
	const char *rest;
} forms[] = {
	{ "unix://", STORE_URL_UNIX, 0, "" },
	{ "redis://", STORE_URL_TCP, 6379, "HOST[:PORT][/DB]" },
	{ "rediss://", STORE_URL_TCP, 6379, "HOST[:PORT][/DB]" },
	{ "redis+sentinel://", STORE_URL_SENTINEL, 26379, "HOST[:PORT],.../MASTER[/DB]" },
	{ "rediss+sentinel://", STORE_URL_SENTINEL, 26379, "HOST[:PORT],.../MASTER[/DB]" },
	{ "redis+cluster://", STORE_URL_CLUSTER, 6379, "HOST[:PORT],..." },
	{ "rediss+cluster://", STORE_URL_CLUSTER, 6379, "HOST[:PORT],..." },
};

static const char *after(const char *text, const char *scheme)
{
	return strncasecmp(text, scheme, strlen(scheme)) ? NULL : text + strlen(scheme);
}

/* A '%' that starts no escape stands for itself. */
static bool unescape(char *out, size_t size, const char *text, const char *end)
{
	struct bytes escaped = bytes_of(text, (size_t)(end - text));
	uint8_t *plain = xmalloc(escaped.len);
	bool fits = bytes_to_string(out, size, bytes_of(plain, percent_decode(plain, escaped)));
	free(plain);
	return fits;
}

/* "user:password", ":password" or "password", which `end` follows. */
static int parse_credentials(struct store_url *url, const char *text, const char *end,
			     struct why *why)
{
	const char *colon = memchr(text, ':', (size_t)(end - text));
	if (unescape(url->user, sizeof(url->user), text, colon ? colon : text) &&
	    unescape(url->password, sizeof(url->password), colon ? colon + 1 : text, end))
		return 0;
	return why_set(why, -EINVAL, "the user or the password is too long");
}

static bool parse_host(struct store_address *out, const char *text, int len, int default_port)
{
	for (; len && text[len - 1] == ' '; len--)
		continue;
	if (memrchr(text, ':', (size_t)len) && text[len - 1] != ']')
		snprintf(out->text, sizeof(out->text), "%.*s", len, text);
	else
		snprintf(out->text, sizeof(out->text), "%.*s:%d", len, text, default_port);
	struct endpoint endpoint;
	return !endpoint_parse(&endpoint, out->text, NULL) && endpoint.port;
}

static int parse_db(struct store_url *url, const char *db, struct why *why)
{
	if (strspn(db, "0123456789") != strlen(db) || strlen(db) > 5)
		return why_set(why, -EINVAL, "the database, after the last '/', is not a number");
	url->db = (int)strtol(db, NULL, 10);
	if (url->db && url->kind == STORE_URL_CLUSTER)
		return why_set(why, -EINVAL, "a Redis Cluster has only database 0");
	return 0;
}

static int parse_tcp(struct store_url *url, const char *text, const struct form *form,
		     struct why *why)
{
	const char *at = strrchr(text, '@');
	if (at && parse_credentials(url, text, at, why))
		return -EINVAL;
	text = at ? at + 1 : text;
	if (strchr(text, '?'))
		return why_set(why, -EINVAL, "it takes no options after '?': they are settings");

	for (bool more = true; more; text += more) {
		if (url->address_count == STORE_URL_HOSTS_MAX)
			return why_set(why, -EINVAL, "it names more than %d hosts",
				       STORE_URL_HOSTS_MAX);
		text += strspn(text, " ");
		int len = (int)strcspn(text, ",/");
		more = text[len] == ',';
		if (!parse_host(&url->addresses[url->address_count++], text, len, form->port) ||
		    (more && url->kind == STORE_URL_TCP))
			return why_set(why, -EINVAL, "expected %s[USER:PASSWORD@]%s", form->scheme,
				       form->rest);
		text += len;
	}
	text += *text == '/';
	if (url->kind == STORE_URL_SENTINEL) {
		const char *end = strchrnul(text, '/');
		if (end == text || !unescape(url->master, sizeof(url->master), text, end))
			return why_set(why, -EINVAL,
				       "the sentinels must be followed by '/' and the master's "
				       "name, of at most %zu bytes",
				       sizeof(url->master) - 1);
		text = end + (*end == '/');
	}
	return parse_db(url, text, why);
}

static int parse_unix(struct store_url *url, const char *path, struct why *why)
{
	size_t size = sizeof((struct sockaddr_un){ 0 }.sun_path);
	const char *at = path[0] == '/' ? NULL : strstr(path, "@/");
	if (at && parse_credentials(url, path, at, why))
		return -EINVAL;
	path = at ? at + 1 : path;
	if (path[0] != '/')
		return why_set(why, -EINVAL, "expected unix://[USER:PASSWORD@]/ABSOLUTE/PATH");
	if (!bytes_to_string(url->addresses[url->address_count++].text, size,
			     bytes_of_string(path)))
		return why_set(why, -EINVAL, "a socket's path has at most %zu bytes", size - 1);
	return 0;
}

int store_url_parse(struct store_url *url, const char *text, struct why *why)
{
	*url = (struct store_url){ .kind = STORE_URL_EMBEDDED };
	if (!strcasecmp(text, "embedded"))
		return 0;
	for (const struct form *form = forms; form < forms + ARRAY_SIZE(forms); form++) {
		const char *rest = after(text, form->scheme);
		if (!rest)
			continue;
		url->kind = form->kind;
		url->tls = after(text, "rediss");
		return form->kind == STORE_URL_UNIX ? parse_unix(url, rest, why)
						    : parse_tcp(url, rest, form, why);
	}
	return why_set(why, -EINVAL,
		       "expected \"embedded\", or a URL that begins with unix://, redis://, "
		       "redis+sentinel:// or redis+cluster:// (rediss in place of redis for TLS)");
}

struct store_address store_address_of(const char *host, long port)
{
	struct store_address address;
	if (strchr(host, ':'))
		snprintf(address.text, sizeof(address.text), "[%s]:%ld", host, port);
	else
		snprintf(address.text, sizeof(address.text), "%s:%ld", host, port);
	return address;
}
