/* The configuration file; or, if the first byte names a section, one of its objects as JSON. */
#include <jansson.h>

#include "base/textfile.h"
#include "gw/config/build.h"
#include "gw/config/managed.h"
#include "tests/fuzz/fuzz.h"

#define SAMPLE "conf/ismg.conf"

enum {
	WHOLE_FILE = 0xff
};

/* The files that a configuration names have a target of their own, and are not opened. */
FUZZ_STAND_IN(build_reads_files);
FUZZ_STAND_IN(build_check_tls);

bool stand_in_build_reads_files(const struct build *build)
{
	return false;
}

void stand_in_build_check_tls(struct build *build, const char *setting,
			      int (*load)(struct tls **out, const struct tls_options *options,
					  struct why *why),
			      const struct tls_options *options)
{
}

static const struct config *get_sample(void)
{
	static struct config *config;
	if (!config) {
		setenv("ISMG_TOKEN", "0123456789abcdefghijklmn", 1);
		setenv("SP_SECRET", "secret", 1);
		require(!config_load(&config, SAMPLE, fuzz_buf()));
	}
	return config;
}

static void run(struct bytes input)
{
	const struct config *sample = get_sample();
	uint8_t section = fuzz_choice(&input);
	struct managed_object object = {
		.section = section, .name = "901235", .json = fuzz_string(input), .revision = 1
	};
	struct buf *errors = fuzz_buf(), *text = fuzz_buf();
	struct config *config = NULL;
	int err;
	if (section < SECTION_COUNT && sections[section]->plural)
		err = config_merge(&config, sample, &object, 1, errors);
	else if (textfile_decode(text, input, NULL) >= 0)
		err = config_parse(&config, SAMPLE, buf_string(text), errors);
	else
		return;
	require(!err || errors->len);
	for (const struct source_object *o = err ? NULL : config_sources(config); o; o = o->next)
		if (sections[o->section]->plural && (o->revision || text->len))
			json_decref(source_to_json(o));
	config_free(config);
}

/* Each setting once, so that the fuzzer has its name. */
static void seed_section(const struct section *section)
{
	struct buf *out = fuzz_buf();
	buf_printf(out, "node { gateway_code = 001001 }\n%s %s{\n", section->name,
		   section->object_size ? "'a' " : "");
	for (size_t i = 0; i < section->setting_count; i++) {
		const struct setting *setting = &section->settings[i];
		const char *value = setting->fallback  ? setting->fallback
				    : setting->choices ? setting->choices[0]
						       : "1";
		buf_printf(out, setting->list ? "%s = {\"%s\"}\n" : "%s = \"%s\"\n", setting->name,
			   value);
	}
	buf_add_string(out, "} /* a */ # ${B:-c}\n");
	fuzz_seed_as(WHOLE_FILE, buf_bytes(out));
}

static void seed_object(const struct source_object *object)
{
	json_t *json = source_to_json(object), *value;
	const char *key;
	void *next;
	json_object_foreach_safe(json, next, key, value)
	{
		if (source_json_is_read_only(key))
			json_object_del(json, key);
	}
	if (object->section == SECTION_ACCOUNT)
		json_object_set_new(json, "secret", json_string("secret"));
	char *text = json_dumps(json, JSON_COMPACT);
	fuzz_seed_as((uint8_t)object->section, bytes_of_string(text));
	free(text);
	json_decref(json);
}

static void seed(void)
{
	struct buf *text = fuzz_buf();
	require(!textfile_read(text, SAMPLE, 1 << 16, NULL));
	fuzz_seed_as(WHOLE_FILE, buf_bytes(text));
	for (size_t i = 0; i < SECTION_COUNT; i++)
		seed_section(sections[i]);
	for (const struct source_object *o = config_sources(get_sample()); o; o = o->next)
		if (sections[o->section]->plural)
			seed_object(o);
}

FUZZ_TARGET(config, run, seed, .max_len = 4096)
