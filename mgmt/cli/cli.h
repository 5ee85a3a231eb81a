/* What the commands share: their table, option parsing, help and errors. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

/* Exit statuses. */
enum {
	CLI_DONE = 0,
	CLI_FAILED = 1,
	CLI_WRONG = 2, /* a wrong call or input */
};

/* argv[0] is the command's own name. Returns the exit status. SIGPIPE is ignored. */
struct cli_command {
	const char *name;
	const char *summary;
	int (*run)(int argc, char **argv);
};

/* The values of an option that may be repeated. The caller frees items. */
struct cli_list {
	const char **items;
	size_t count;
};

/*
 * Set one of the targets; what it holds beforehand is the default, which the help shows.
 *   { "window", 'w', "N", "unanswered submits", .number = &window, .min = 1, .max = 4096 }
 */
struct cli_option {
	const char *name;
	char letter;	      /* or 0 */
	const char *argument; /* its name in the help; NULL for a flag */
	const char *help;
	bool *flag;
	const char **text;
	struct cli_list *list;
	long *number; /* from min to max */
	long min;
	long max;
	int *choice; /* an index into choices, which ends with NULL */
	const char *const *choices;
	bool required; /* for text and list */
	bool secret;   /* the help does not show its default */
};

struct cli_usage {
	const char *command;		  /* "sim smsc" */
	const char *arguments;		  /* "PROTOCOL [HEX]", or NULL if it takes none */
	const char *about;		  /* lines of at most 80 columns, without a final newline */
	const struct cli_option *options; /* ended by { 0 }; may be NULL */
	const char *examples;		  /* like about; may be NULL */
};

/*
 * Reads the options, which may stand anywhere before "--". Moves the other arguments to argv[0]
 * onward, ended by NULL, and returns their count. It exits after --help, and with CLI_WRONG after
 * explaining a wrong call.
 */
int cli_parse(const struct cli_usage *usage, int argc, char **argv);

/*
 * Runs the command that argv[1] names, from a table ended by { 0 }, or shows the list. `parent` is
 * "sim" for `ismg sim smsc`, and NULL at the top.
 */
int cli_dispatch(const char *parent, const char *about, const struct cli_command *commands,
		 int argc, char **argv);

/* Prints "ismg: …" on standard error, control characters escaped, and returns status. */
int cli_fail(int status, const char *format, ...) PRINTF(2, 3);
