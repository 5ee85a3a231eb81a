/*
 * Passwords, hashed with scrypt off the loop, one at a time. A hash has the PHC form
 * "$scrypt$ln=14,r=8,p=5$SALT$HASH". A callback that gets a failure only cleans up: the request is
 * answered after it, with 422 for a password that is too short or long, or 429 if too many wait.
 * Either may call back at once.
 */
#pragma once

#include "mgmt/api/routes.h"

struct api;

enum {
	PASSWORD_MIN = 8,
	PASSWORD_MAX = 1024,
};

/* hash is NULL on failure. */
typedef void password_hash_fn(void *arg, const char *hash);

/* For a request that has a user. */
void password_hash_for(struct http_request *request, const char *password, password_hash_fn *done,
		       void *arg);

/* The same for any request. field names the password in a refusal. */
void password_hash(struct api *api, struct http_request *request, const char *field,
		   const char *password, password_hash_fn *done, void *arg);

/* result is 0 if it is the user's, -EACCES if not, and -EBUSY on failure. */
typedef void password_check_fn(void *arg, int result);

/* user may be NULL or have no password; the answer takes as long all the same. */
void password_check(struct api *api, struct http_request *request, const struct user_conf *user,
		    const char *password, password_check_fn *done, void *arg);
