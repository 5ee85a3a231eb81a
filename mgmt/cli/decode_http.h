/* Explains what comes to the HTTP port, for `ismg decode`. */
#pragma once

#include "protocols/explain.h"

/*
 * Takes HTTP requests and responses, a URL or query string of sendsms, or a body alone: multipart
 * as in PAP, XML or JSON. Passwords are not shown.
 */
void http_explain(struct explain *x, struct bytes input);
