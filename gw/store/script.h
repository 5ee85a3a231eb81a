/* The Lua scripts that run inside Redis. */
#pragma once

#include "gw/store/command.h"

/* A key of each shard that is never written. */
#define SCRIPT_ABSENT_KEY "absent"

enum script {
	SCRIPT_COMMIT,		/* Redis refuses it whole when it is full */
	SCRIPT_COMMIT_PAST_MAX, /* the same, allowed past maxmemory so that accepted work can end */
	SCRIPT_PROBE,		/* a write of no meaning, refused whenever SCRIPT_COMMIT would be */
	SCRIPT_OPEN,
	SCRIPT_SURVEY,
	SCRIPT_FIND,
	SCRIPT_PEEK,
	SCRIPT_CDRS,
	SCRIPT_NUMBERS,
	SCRIPT_MEMBERS,
	SCRIPT_INHERIT,
	SCRIPT_NOTES,
	SCRIPT_LEASE,
	SCRIPT_BOOKING,
	SCRIPT_TRANSFER,
	SCRIPTS,
};

/* Builds the SCRIPT LOAD command; `guarded` is for a Cluster. */
void script_load(struct command *command, enum script script, bool guarded);

/* Starts the command that runs a loaded script on one key, which the caller adds next. */
void script_run(struct command *command, enum script script);

/*
 * Copies a command into an empty one for a Cluster, and returns whether it runs a script. That gets
 * a guard: while the slot of its first key moves, it only answers TRYAGAIN.
 */
bool script_copy_guarded(struct command *copy, const struct command *command);
