/* Values that nobody can guess. A process whose generator fails ends. */
#pragma once

#include <stddef.h>

void random_bytes(void *out, size_t len);

/* Fills out with size - 1 hexadecimal digits and a NUL. Returns out. */
char *random_hex(char *out, size_t size);
