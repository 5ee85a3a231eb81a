/* One value, from its text to the type of its setting. */
#include <ctype.h>
#include <errno.h>

#include "base/nearest.h"
#include "gw/config/build.h"

static int read_choice(const struct setting *setting, const char *text, int *index, struct why *why)
{
	*index = setting_find_word(setting->choices, text);
	if (*index >= 0)
		return 0;
	struct buf choices = { 0 };
	setting_list_choices(&choices, setting->choices, "\"");
	why_set(why, -EINVAL, "must be %s", buf_string(&choices));
	buf_free(&choices);
	return -EINVAL;
}

static int read_number(const char *text, long long min, long long max, long long *number,
		       struct why *why)
{
	char *end;
	*number = setting_number(text, &end);
	if (end == text || *end || *number < min || *number > max)
		return why_set(why, -EINVAL, "must be a whole number from %lld to %lld", min, max);
	return 0;
}

static int read_bool(const char *text, bool *out, struct why *why)
{
	int index = setting_find_word(setting_truths, text);
	*out = index % 2 == 1;
	return index < 0 ? why_set(why, -EINVAL, "must be true or false") : 0;
}

static int read_money(const struct setting *setting, const char *text, int64_t *out,
		      struct why *why)
{
	int err = money_parse(out, bytes_of_string(text), why);
	if (!err && (*out < 0 || *out > setting->max * MONEY_UNIT))
		return why_set(why, -EINVAL, "must be from 0 to %d", setting->max);
	return err;
}

static int read_text(struct build *build, const struct setting *setting, const char *text,
		     const char **out, struct why *why)
{
	if (setting->max && strlen(text) > (size_t)setting->max)
		return why_set(why, -EINVAL, "is longer than %d bytes", setting->max);
	for (const char *c = text; *c; c++)
		if (iscntrl((unsigned char)*c) && *c != '\t')
			return why_set(why, -EINVAL, "holds a line break or control character");
	if (!setting->choices) {
		*out = build_copy(build, text);
		return 0;
	}
	int index;
	int err = read_choice(setting, text, &index, why);
	*out = err ? NULL : setting->choices[index];
	return err;
}

static int read_path(struct build *build, const struct setting *setting, const char *text,
		     const char **out, struct why *why)
{
	if (text[0] == '~')
		return why_set(why, -EINVAL, "~ is not expanded: write ${HOME}");
	struct buf path = { 0 };
	if (text[0] != '/')
		buf_printf(&path, "%s/", build->config->index->file->folder);
	buf_add_string(&path, text);
	int err = read_text(build, setting, buf_string(&path), out, why);
	buf_free(&path);
	return err;
}

static int convert(struct build *build, const struct setting *setting, const char *text, void *out,
		   struct why *why)
{
	long long number;
	int err;
	switch (setting->type) {
	case SETTING_TEXT:
		return read_text(build, setting, text, out, why);
	case SETTING_PATH:
		return read_path(build, setting, text, out, why);
	case SETTING_INT:
		err = read_number(text, setting->min, setting->max, &number, why);
		*(int *)out = err ? 0 : (int)number;
		return err;
	case SETTING_BOOL:
		return read_bool(text, out, why);
	case SETTING_CHOICE:
		err = read_choice(setting, text, out, why);
		*(int *)out += setting->min;
		return err;
	case SETTING_MONEY:
		return read_money(setting, text, out, why);
	case SETTING_NETWORK:
		return ip_network_parse(out, text, why);
	case SETTING_STATUS:
		err = read_number(text, 1, UINT32_MAX, &number, why);
		*(uint32_t *)out = (uint32_t)number;
		return err;
	case SETTING_REFERENCE:
		*(const void **)out = build_reference(build, setting->names, text, why);
		return *(const void **)out ? 0 : -EINVAL;
	}
	return -EINVAL;
}

int build_value(struct build *build, const struct setting *setting, const char *text, void *out,
		struct why *why)
{
	if (!*text && (!setting->fallback || *setting->fallback))
		return why_set(why, -EINVAL, "must not be empty");
	int err = convert(build, setting, text, out, why);
	if (!err && setting->names && setting->type == SETTING_TEXT &&
	    !build_reference(build, setting->names, text, why))
		return -EINVAL;
	return !err && setting->check ? setting->check(text, why) : err;
}

const char *build_copy(struct build *build, const char *text)
{
	return arena_copy(&build->config->index->memory, bytes_of_string(text));
}

const void *build_reference(struct build *build, const struct section *named, const char *name,
			    struct why *why)
{
	enum section_id section = 0;
	while (sections[section] != named)
		section++;
	const void *found = config_find(build->config, section, bytes_of_string(name));
	if (found)
		return found;
	struct nearest nearest = { .word = name };
	for (const struct source_object *other = build->source->objects; other; other = other->next)
		if (other->section == section && !other->left_out)
			nearest_offer(&nearest, other->name);
	why_set(why, -ENOENT, "there is no such %s%s", named->name, nearest_hint(&nearest));
	return NULL;
}
