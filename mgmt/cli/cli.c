/* Command tables, options and help. */
#include "mgmt/cli/cli.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/escape.h"
#include "base/nearest.h"
#include "gw/config/settings.h"

enum {
	HELP_COLUMN = 30,
	HELP_WIDTH = 100,
};

PRINTF(1, 0) static void print_error(const char *format, va_list args)
{
	char text[1024];
	struct buf line = { 0 };
	vsnprintf(text, sizeof(text), format, args);
	escape_line(&line, bytes_of_string(text));
	fflush(stdout);
	fprintf(stderr, "ismg: %s\n", buf_string(&line));
	buf_free(&line);
}

int cli_fail(int status, const char *format, ...)
{
	va_list args;
	va_start(args, format);
	print_error(format, args);
	va_end(args);
	return status;
}

PRINTF(2, 3)
_Noreturn static void wrong_call(const struct cli_usage *usage, const char *format, ...)
{
	va_list args;
	va_start(args, format);
	print_error(format, args);
	va_end(args);
	fprintf(stderr, "See `ismg %s --help`.\n", usage->command);
	exit(CLI_WRONG);
}

static void describe_option(struct buf *out, const struct cli_option *option)
{
	buf_add_string(out, option->help);
	if (option->choice) {
		buf_add_string(out, ": ");
		setting_list_choices(out, option->choices, "");
	}
	if (option->secret)
		return;
	if (option->choice && *option->choice >= 0)
		buf_printf(out, " (default %s)", option->choices[*option->choice]);
	else if (option->text && *option->text && **option->text)
		buf_printf(out, " (default %s)", *option->text);
	else if (option->number && *option->number && *option->number >= option->min)
		buf_printf(out, " (default %ld)", *option->number);
}

/* Prints the words from HELP_COLUMN on, given the column that the line has reached. */
static void print_wrapped(const char *text, int column)
{
	bool overlong = column >= HELP_COLUMN;
	while (*text) {
		int len = (int)strcspn(text, " ");
		if (overlong || column + 1 + len > HELP_WIDTH) {
			putchar('\n');
			column = 0;
			overlong = false;
		}
		column += printf("%*s%.*s", MAX(HELP_COLUMN - column, 1), "", len, text);
		text += len + (text[len] == ' ');
	}
	putchar('\n');
}

static void print_option(const struct cli_option *option)
{
	struct buf text = { 0 };
	int column = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
	column += printf("--%s", option->name);
	if (option->argument)
		column += printf(" %s", option->argument);
	describe_option(&text, option);
	print_wrapped(buf_string(&text), column);
	buf_free(&text);
}

static void print_help(const struct cli_usage *usage)
{
	printf("Usage: ismg %s", usage->command);
	for (const struct cli_option *option = usage->options; option && option->name; option++)
		if (option->required)
			printf(" --%s %s", option->name, option->argument);
	printf(" [OPTION]...%s%s\n\n%s\n\nOptions:\n", usage->arguments ? " " : "",
	       usage->arguments ? usage->arguments : "", usage->about);
	for (const struct cli_option *option = usage->options; option && option->name; option++)
		print_option(option);
	print_option(&(struct cli_option){ "help", 'h', .help = "show this help" });
	if (usage->examples)
		printf("\nExamples:\n%s\n", usage->examples);
}

static bool asks_for_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h");
}

/* Reads "--name", "--name=value", "-n" or "-nvalue". */
static const struct cli_option *find_option(const struct cli_usage *usage, const char *word,
					    const char **value)
{
	bool is_long = word[1] == '-';
	size_t len = is_long ? strcspn(word, "=") : 2;
	char name[64];
	bytes_to_string(name, sizeof(name), bytes_of(word, len));
	*value = word[len] ? word + len + is_long : NULL;

	struct nearest nearest = { .word = is_long ? name + 2 : word + 1 };
	for (const struct cli_option *option = usage->options; option && option->name; option++) {
		if (is_long ? !strcmp(option->name, name + 2) : option->letter == word[1])
			return option;
		nearest_offer(&nearest, option->name);
	}
	if (nearest.best)
		wrong_call(usage, "unknown option %s; did you mean --%s?", name, nearest.best);
	wrong_call(usage, "unknown option %s", name);
}

static void set_number(const struct cli_usage *usage, const struct cli_option *option,
		       const char *value)
{
	char *end;
	errno = 0;
	long number = strtol(value, &end, strncasecmp(value, "0x", 2) ? 10 : 16);
	if (errno || end == value || *end || number < option->min || number > option->max)
		wrong_call(usage, "--%s takes a number from %ld to %ld, not \"%s\"", option->name,
			   option->min, option->max, value);
	*option->number = number;
}

static void set_choice(const struct cli_usage *usage, const struct cli_option *option,
		       const char *value)
{
	for (int i = 0; option->choices[i]; i++) {
		if (!strcasecmp(option->choices[i], value)) {
			*option->choice = i;
			return;
		}
	}
	static struct buf choices;
	setting_list_choices(&choices, option->choices, "");
	wrong_call(usage, "--%s takes %s, not \"%s\"", option->name, buf_string(&choices), value);
}

static void set_option(const struct cli_usage *usage, const struct cli_option *option,
		       const char *value)
{
	struct cli_list *list = option->list;
	if (option->flag && value)
		wrong_call(usage, "--%s takes no value", option->name);
	if (!option->flag && !value)
		wrong_call(usage, "--%s needs a value", option->name);

	if (option->flag) {
		*option->flag = true;
	} else if (option->text) {
		*option->text = value;
	} else if (option->number) {
		set_number(usage, option, value);
	} else if (list) {
		list->items = xrealloc(list->items, (list->count + 1) * sizeof(*list->items));
		list->items[list->count++] = value;
	} else {
		set_choice(usage, option, value);
	}
}

static void check_required(const struct cli_usage *usage)
{
	for (const struct cli_option *option = usage->options; option && option->name; option++) {
		bool missing = option->list ? !option->list->count : option->text && !*option->text;
		if (option->required && missing)
			wrong_call(usage, "--%s is required", option->name);
	}
}

int cli_parse(const struct cli_usage *usage, int argc, char **argv)
{
	int count = 0;
	bool options_ended = false;
	for (int i = 1; i < argc; i++) {
		char *word = argv[i];
		if (options_ended || word[0] != '-' || !word[1]) {
			argv[count++] = word;
		} else if (!strcmp(word, "--")) {
			options_ended = true;
		} else if (asks_for_help(word)) {
			print_help(usage);
			exit(CLI_DONE);
		} else {
			const char *value;
			const struct cli_option *option = find_option(usage, word, &value);
			if (!value && !option->flag && i + 1 < argc)
				value = argv[++i];
			set_option(usage, option, value);
		}
	}
	argv[count] = NULL;
	if (count && !usage->arguments)
		wrong_call(usage, "unexpected argument \"%s\"", argv[0]);
	check_required(usage);
	return count;
}

static void print_commands(FILE *out, const char *name, const char *about,
			   const struct cli_command *commands)
{
	fprintf(out, "Usage: %s COMMAND [OPTION]...\n\n%s\n\nCommands:\n", name, about);
	for (const struct cli_command *command = commands; command->name; command++)
		fprintf(out, "  %-12s%s\n", command->name, command->summary);
	fprintf(out, "\n`%s COMMAND --help` explains a command.\n", name);
}

int cli_dispatch(const char *parent, const char *about, const struct cli_command *commands,
		 int argc, char **argv)
{
	char name[64];
	snprintf(name, sizeof(name), "ismg%s%s", parent ? " " : "", parent ? parent : "");
	if (argc < 2) {
		print_commands(stderr, name, about, commands);
		return CLI_WRONG;
	}
	if (asks_for_help(argv[1]) || !strcmp(argv[1], "help")) {
		print_commands(stdout, name, about, commands);
		return CLI_DONE;
	}
	struct nearest nearest = { .word = argv[1] };
	for (const struct cli_command *command = commands; command->name; command++) {
		if (!strcmp(command->name, argv[1]))
			return command->run(argc - 1, argv + 1);
		nearest_offer(&nearest, command->name);
	}
	if (nearest.best)
		return cli_fail(CLI_WRONG, "unknown command \"%s\"; did you mean `%s %s`?", argv[1],
				name, nearest.best);
	return cli_fail(CLI_WRONG, "unknown command \"%s\"; `%s --help` lists them", argv[1], name);
}
