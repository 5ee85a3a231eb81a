/*
 * One CDR file and its manifest on disk. Neither has its name until it is whole and flushed. These
 * functions block, so they run off the loop; they return 0 or a negative errno.
 */
#pragma once

#include <limits.h>

#include <openssl/evp.h>

#include "gw/store/filing.h"

/* A zeroed struct is a closed one. */
struct cdr_file {
	char dir[PATH_MAX];
	char name[64];	/* without its ending */
	char draft[32]; /* the name while it is written */
	FILE *stream;
	EVP_MD_CTX *digest;
	uint64_t bytes;
};

/* Does not block. */
void cdr_file_name(struct cdr_file *file, const char *dir, const char *gateway_code,
		   const struct file_plan *plan);

/* The first call makes the folder and the draft. */
int cdr_file_append(struct cdr_file *file, struct bytes text);

/* members are the manifest's own, as JSON text that ends in a comma. */
int cdr_file_finish(struct cdr_file *file, const char *members);

/* Removes what is unfinished. */
void cdr_file_close(struct cdr_file *file);
