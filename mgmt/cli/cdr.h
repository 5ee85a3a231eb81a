/* The commands under `ismg cdr`. */
#pragma once

#include "base/buf.h"

int cdr_export_main(int argc, char **argv);
int cdr_verify_main(int argc, char **argv);

/* Appends "&name=value", or nothing if value is NULL. */
void cdr_add_parameter(struct buf *query, const char *name, const char *value);
