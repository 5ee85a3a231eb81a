/* Loading a configuration, and looking things up in it. */
#include "gw/config/config.h"

#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/textfile.h"
#include "gw/config/build.h"

enum {
	FILE_BYTES_MAX = 64 << 20
};

static const char *folder_of(struct source *source)
{
	const char *folder = dirname(arena_copy(&source->memory, bytes_of_string(source->path)));
	char *absolute = realpath(folder, NULL);
	if (absolute)
		folder = arena_copy(&source->memory, bytes_of_string(absolute));
	free(absolute);
	return folder;
}

int config_parse(struct config **out, const char *path, const char *text, struct buf *errors)
{
	struct source source = { .path = path, .errors = errors };
	struct config *config = xcalloc(1, sizeof(*config));
	config->index = xcalloc(1, sizeof(*config->index));
	config_ref(config);
	if (!source_parse(&source, text))
		build_config(&(struct build){ &source, config, .folder = folder_of(&source) });
	arena_free(&source.memory);
	if (source.error_count) {
		config_free(config);
		return -EINVAL;
	}
	*out = config;
	return 0;
}

static void add_read_error(struct buf *errors, const char *path, const char *cause)
{
	char *rest = NULL;
	long line = strncmp(cause, "line ", 5) ? 0 : strtol(cause + 5, &rest, 10);
	if (line)
		buf_printf(errors, "%s:%ld: this line%s\n", path, line, rest);
	else
		buf_printf(errors, "%s: %s\n", path, cause);
}

int config_load(struct config **out, const char *path, struct buf *errors)
{
	struct buf text = { 0 };
	struct why why;
	int err = -EINVAL;
	if (textfile_read(&text, path, FILE_BYTES_MAX, &why) < 0)
		add_read_error(errors, path, why.text);
	else
		err = config_parse(out, path, buf_string(&text), errors);
	buf_free(&text);
	return err;
}

const struct config *config_ref(const struct config *config)
{
	config->index->owners++;
	return config;
}

void config_free(const struct config *config)
{
	if (!config || --config->index->owners)
		return;
	struct config_index *index = config->index;
	for (size_t i = 0; i < SECTION_COUNT; i++)
		strmap_free(&index->names[i]);
	prefix_table_free(&index->routes);
	prefix_table_free(&index->devices);
	prefix_table_free(&index->service_codes);
	arena_free(&index->memory);
	free(index);
	free((struct config *)config);
}

struct bytes config_name_key(enum section_id section, struct bytes name,
			     char space[CONFIG_NAME_MAX])
{
	if (!sections[section]->names_ignore_case || name.len > CONFIG_NAME_MAX)
		return name;
	for (size_t i = 0; i < name.len; i++)
		space[i] = (char)tolower(name.ptr[i]);
	return bytes_of(space, name.len);
}

const void *config_find(const struct config *config, enum section_id section, struct bytes name)
{
	char space[CONFIG_NAME_MAX];
	const struct strmap *names = &config->index->names[section];
	return names->count ? strmap_find(names, config_name_key(section, name, space)) : NULL;
}

const struct account_conf *config_account(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_ACCOUNT, name);
}

const struct link_conf *config_link(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_LINK, name);
}

const struct area_conf *config_area(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_AREA, name);
}

const struct alias_conf *config_alias(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_ALIAS, name);
}

const struct route_conf *config_route(const struct config *config, struct bytes digits)
{
	return prefix_find(&config->index->routes, digits);
}

const struct device_conf *config_device(const struct config *config, struct bytes digits)
{
	return prefix_find(&config->index->devices, digits);
}

static struct bytes without_plus(struct bytes number)
{
	return number.len && number.ptr[0] == '+' ? bytes_of(number.ptr + 1, number.len - 1)
						  : number;
}

const struct account_conf *config_code_owner(const struct config *config, struct bytes number)
{
	return prefix_find(&config->index->service_codes, without_plus(number));
}

bool config_may_send_from(const struct config *config, const struct account_conf *account,
			  struct bytes sender)
{
	if (!account->service_codes.count)
		return !config_code_owner(config, sender);
	sender = without_plus(sender);
	for (size_t i = 0; i < account->service_codes.count; i++) {
		const char *code = account->service_codes.items[i];
		struct bytes prefix = without_plus(bytes_of_string(code));
		if (!strcmp(code, "*") ||
		    bytes_equal(prefix, bytes_of(sender.ptr, MIN(prefix.len, sender.len))))
			return true;
	}
	return false;
}
