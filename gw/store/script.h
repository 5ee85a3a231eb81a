/* The Lua scripts that run inside Redis. */
#pragma once

#include "gw/store/command.h"

enum script {
	SCRIPT_COMMIT,		/* Redis refuses it whole when it is full */
	SCRIPT_COMMIT_PAST_MAX, /* the same, allowed past maxmemory so that accepted work can end */
	SCRIPT_PROBE,		/* writes nothing, but is refused whenever SCRIPT_COMMIT would be */
	SCRIPT_OPEN,
	SCRIPT_SURVEY,
	SCRIPT_FIND,
	SCRIPT_CDRS,
	SCRIPT_NUMBERS,
	SCRIPT_MEMBERS,
	SCRIPT_INHERIT,
	SCRIPT_NOTES,
	SCRIPT_LEASE,
	SCRIPT_BOOKING,
	SCRIPTS,
};

/* Builds the SCRIPT LOAD command. */
void script_load(struct command *command, enum script script);

/* Starts the command that runs a loaded script on one key, which the caller adds next. */
void script_run(struct command *command, enum script script);
