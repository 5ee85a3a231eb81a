/* URLs. */
#include "gw/net/url.h"

#include <ctype.h>
#include <curl/curl.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/bytes.h"

static struct bytes without_brackets(const char *host)
{
	size_t len = strlen(host);
	bool bracketed = len > 2 && host[0] == '[' && host[len - 1] == ']';
	return bracketed ? bytes_of(host + 1, len - 2) : bytes_of(host, len);
}

static int read_parts(struct endpoint *out, CURLU *parsed, struct why *why)
{
	char *scheme = NULL, *host = NULL, *port = NULL;
	int err = 0;
	if (curl_url_get(parsed, CURLUPART_SCHEME, &scheme, 0) ||
	    (strcmp(scheme, "http") != 0 && strcmp(scheme, "https") != 0))
		err = why_set(why, -EINVAL, "the URL must start with http:// or https://");
	else if (curl_url_get(parsed, CURLUPART_HOST, &host, 0) ||
		 curl_url_get(parsed, CURLUPART_PORT, &port, CURLU_DEFAULT_PORT) ||
		 !bytes_to_string(out->host, sizeof(out->host), without_brackets(host)))
		err = why_set(why, -EINVAL, "the URL has no valid host");
	else
		out->port = (uint16_t)strtoul(port, NULL, 10);
	curl_free(scheme);
	curl_free(host);
	curl_free(port);
	return err;
}

int url_endpoint(struct endpoint *out, const char *url, struct why *why)
{
	*out = (struct endpoint){ 0 };
	CURLU *parsed = curl_url();
	if (!parsed)
		abort();
	CURLUcode code = curl_url_set(parsed, CURLUPART_URL, url, CURLU_NON_SUPPORT_SCHEME);
	int err;
	if (code == CURLUE_BAD_SCHEME)
		err = why_set(why, -EINVAL, "the URL must start with http:// or https://");
	else if (code)
		err = why_set(why, -EINVAL, "the URL is malformed: %s", curl_url_strerror(code));
	else
		err = read_parts(out, parsed, why);
	curl_url_cleanup(parsed);
	for (char *c = out->host; *c; c++)
		*c = (char)tolower((unsigned char)*c);
	return err;
}

bool url_host_matches(const struct endpoint *endpoint, const char *entry)
{
	struct endpoint allowed;
	if (endpoint_parse(&allowed, entry, NULL)) {
		allowed.port = endpoint->port;
		if (!bytes_to_string(allowed.host, sizeof(allowed.host), without_brackets(entry)))
			return false;
	}
	struct address a, b;
	if (address_of_endpoint(&a, &allowed) && address_of_endpoint(&b, endpoint))
		return !memcmp(&a.sa, &b.sa, address_size(&a));
	return allowed.port == endpoint->port && !strcasecmp(allowed.host, endpoint->host);
}
