/*
 * /openapi.json is made from the route tables, which give paths, verbs and roles, and from each
 * subject's description, a JSON object in this short form:
 *
 *	"POST /v1/things/{name}": {"summary": "…", "query": {"limit?": "integer"}, "body": SHAPE,
 *				   "201": SHAPE, "204": null}
 *	"#Thing": SHAPE
 *
 * A SHAPE is "string", "integer", "number", "boolean", "time", "object" (any), "#Thing", words
 * as in "up|down", a media type such as "text/csv", [SHAPE] for an array, or {"member": SHAPE},
 * where the member "*" stands for any name. A '?' after a member makes it optional, and after a
 * SHAPE that is a string lets it be null. [SHAPE, SHAPE, …] is any one of them. "#account" and
 * the like are the sections of the configuration. Errors need no description.
 */
#pragma once

#include <jansson.h>

/* The caller owns it. */
json_t *openapi_document(void);
