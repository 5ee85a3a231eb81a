/* What file.c and transfer.c share: their shard, and the calling of transfer.lua. */
#pragma once

#include "gw/store/command.h"
#include "gw/store/file.h"

enum {
	TRANSFER_SHARD = 1
};

/* The caller adds the operation's arguments. */
struct command transfer_command(const char *operation);

void transfer_add_file(struct command *command, const struct stored_file *file);

/* For a command whose outcome does not matter. */
void transfer_send(struct store *store, struct command *command);
