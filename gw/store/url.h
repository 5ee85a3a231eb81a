/* The forms of store.url. */
#pragma once

#include "base/why.h"

enum store_url_kind {
	STORE_URL_EMBEDDED,
	STORE_URL_TCP,
	STORE_URL_UNIX,
};

struct store_url {
	enum store_url_kind kind;
	char address[272]; /* "HOST:PORT", or a socket's path */
	char user[128];
	char password[256];
	int db;
};

/* -EINVAL with the cause, which never repeats the URL, since that may hold a password. */
int store_url_parse(struct store_url *url, const char *text, struct why *why);
