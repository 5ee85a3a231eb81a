/* The forms of store.url. */
#pragma once

#include <stdbool.h>

#include "base/why.h"

enum {
	STORE_ADDRESS_SIZE = 272,
	STORE_URL_HOSTS_MAX = 16,
};

enum store_url_kind {
	STORE_URL_EMBEDDED,
	STORE_URL_TCP,
	STORE_URL_UNIX,
	STORE_URL_SENTINEL,
	STORE_URL_CLUSTER,
};

/* "HOST:PORT", or a socket's path. Empty for none. */
struct store_address {
	char text[STORE_ADDRESS_SIZE];
};

struct store_url {
	enum store_url_kind kind;
	bool tls;
	struct store_address addresses[STORE_URL_HOSTS_MAX]; /* of the sentinels, under Sentinel */
	size_t address_count;
	char master[128]; /* the name by which the sentinels know it */
	char user[128];
	char password[256];
	int db;
};

/* -EINVAL with the cause, which never repeats the URL, since that may hold a password. */
int store_url_parse(struct store_url *url, const char *text, struct why *why);

/* From a host as Redis names it, which gives an IPv6 address no brackets. */
struct store_address store_address_of(const char *host, long port);
