/* Reads the file with libconfuse. Every value is taken as text, so "010" stays ten. */
#include <confuse.h>
#include <errno.h>
#include <stdio.h>

#include "base/nearest.h"
#include "gw/config/source.h"

struct parse {
	struct source *source;
	struct reader section_lines;
	struct source_object *object; /* the open section, once it has a value */
	struct source_object **tail;
	int secret_line; /* where a secret last stood */
};

/* libconfuse's callbacks carry no pointer of ours. Its lexer is global too. */
static struct parse *current;

/* SECTION_COUNT for the top level. */
static enum section_id section_of(cfg_t *cfg)
{
	enum section_id id = 0;
	while (id < SECTION_COUNT && strcmp(sections[id]->name, cfg_name(cfg)) != 0)
		id++;
	return id;
}

static struct source_object *object_of(cfg_t *cfg)
{
	if (current->object)
		return current->object;
	struct source_object *object =
		source_new_object(current->source, section_of(cfg), cfg_title(cfg), 1);
	struct bytes line = read_bytes(&current->section_lines, sizeof(object->line));
	if (line.len)
		memcpy(&object->line, line.ptr, line.len);
	*current->tail = object;
	current->tail = &object->next;
	return current->object = object;
}

static int repeated(const struct source_entry *entry, const char *name, int line)
{
	return source_error(current->source, line, "%s is already set on line %d", name,
			    entry->line);
}

static int on_value(cfg_t *cfg, cfg_opt_t *opt, const char *text, void *result)
{
	struct source_object *object = object_of(cfg);
	size_t index = (size_t)(opt - cfg->opts);
	struct source_entry *entry = &object->entries[index];
	if (entry->line && cfg_opt_size(opt) <= 1)
		return repeated(entry, opt->name, cfg->line);
	if (sections[object->section]->settings[index].secret)
		current->secret_line = cfg->line;

	source_add_value(&current->source->memory, entry, bytes_of_string(text), cfg->line);
	*(const char **)result = "";
	return 0;
}

static int on_section_end(cfg_t *parent, cfg_opt_t *opt)
{
	cfg_t *cfg = cfg_opt_getnsec(opt, 0);
	struct source_object *object = object_of(cfg);
	for (size_t i = 0; cfg->opts[i].name; i++) {
		cfg_opt_t *list = &cfg->opts[i];
		if (!(list->flags & CFGF_MODIFIED) || cfg_opt_size(list))
			continue;
		if (object->entries[i].line)
			return repeated(&object->entries[i], list->name, parent->line);
		object->entries[i].line = object->line;
	}
	current->object = NULL;
	/* libconfuse would search all earlier sections for each new title. */
	return cfg_opt_rmnsec(opt, 0);
}

static void unknown_section(int line, const char *word)
{
	struct nearest nearest = { .word = word };
	for (size_t i = 0; i < SECTION_COUNT; i++)
		nearest_offer(&nearest, sections[i]->name);
	for (size_t i = 0; i < SECTION_COUNT && nearest.distance != 1; i++) {
		if (setting_find(sections[i], word)) {
			source_error(current->source, line,
				     "%s belongs inside a section, such as %s", word,
				     sections[i]->name);
			return;
		}
	}
	source_error(current->source, line, "unknown section \"%s\"%s", word,
		     nearest_hint(&nearest));
}

static void unknown_setting(const struct section *section, int line, const char *word)
{
	struct nearest nearest = { .word = word };
	for (size_t i = 0; i < section->setting_count; i++)
		nearest_offer(&nearest, section->settings[i].name);
	if (!nearest.best && line == current->secret_line)
		source_error(current->source, line,
			     "an unknown word follows a secret; put the whole value in quotes");
	else
		source_error(current->source, line, "unknown setting \"%s\" in %s%s", word,
			     section->name, nearest_hint(&nearest));
}

PRINTF(2, 0) static void on_error(cfg_t *cfg, const char *format, va_list args)
{
	if (current->source->error_count)
		return;
	enum section_id id = section_of(cfg);
	if (!strcmp(format, "no such option '%s'")) {
		const char *word = va_arg(args, const char *);
		if (id == SECTION_COUNT)
			unknown_section(cfg->line, word);
		else
			unknown_setting(sections[id], cfg->line, word);
	} else if (!strcmp(format, "unexpected token '%s'")) {
		/* The token may be part of a secret. */
		source_error(
			current->source, cfg->line,
			"expected name = \"value\", or name = {\"a\", \"b\"} where it is a list");
	} else {
		char text[256];
		vsnprintf(text, sizeof(text), format, args);
		source_error(current->source, cfg->line, "%s", text);
	}
}

static cfg_opt_t section_grammar(const struct section *section, struct arena *memory)
{
	cfg_opt_t *opts = arena_alloc(memory, section->setting_count + 1, sizeof(*opts));
	for (size_t i = 0; i < section->setting_count; i++) {
		opts[i] = (cfg_opt_t){
			.name = section->settings[i].name,
			.type = CFGT_STR,
			.flags = CFGF_NODEFAULT | (section->settings[i].list ? CFGF_LIST : 0),
			.parsecb = on_value,
		};
	}
	return (cfg_opt_t){
		.name = section->name,
		.type = CFGT_SEC,
		.flags = CFGF_MULTI | (section->object_size ? CFGF_TITLE : 0),
		.subopts = opts,
		.validcb = on_section_end,
	};
}

static int parse_text(struct parse *parse, const char *text)
{
	cfg_opt_t grammar[SECTION_COUNT + 1] = { 0 };
	for (size_t i = 0; i < SECTION_COUNT; i++)
		grammar[i] = section_grammar(sections[i], &parse->source->memory);
	cfg_t *cfg = cfg_init(grammar, CFGF_NOCASE);
	if (!cfg)
		return source_error(parse->source, 1, "out of memory");
	current = parse;
	cfg_set_error_function(cfg, on_error);
	if (cfg_parse_buf(cfg, text) != CFG_SUCCESS && !parse->source->error_count)
		source_error(parse->source, parse->object ? parse->object->line : cfg->line,
			     "a name is empty or malformed from here on");
	cfg_free(cfg);
	current = NULL;
	return parse->source->error_count ? -EINVAL : 0;
}

int source_parse(struct source *source, const char *text)
{
	char *copy = arena_copy(&source->memory, bytes_of_string(text));
	struct buf lines = { 0 };
	int err = source_scan(source, copy, &lines);
	struct parse parse = { source, reader_of(buf_bytes(&lines)), .tail = &source->objects };
	if (!err)
		err = parse_text(&parse, copy);
	buf_free(&lines);
	return err;
}
