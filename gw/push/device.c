/* Device profiles. */
#include "gw/push/device.h"

#include <stdio.h>
#include <stdlib.h>

#include "protocols/mime/header.h"
#include "protocols/wbxml/language.h"
#include "protocols/wsp/header.h"
#include "protocols/wsp/names.h"

const struct device_conf *push_device(const struct config *config, const char *to)
{
	return config_device(config, bytes_of_string(to + (*to == '+')));
}

/* The name of a source type stands for what it compiles to. */
static struct bytes on_air(struct bytes type)
{
	const struct wbxml_language *language = wbxml_language_of_source(type);
	return language ? bytes_of_string(language->compiled_type) : type;
}

bool push_type_matches(const char *pattern, struct bytes type)
{
	char start[128];
	bytes_to_string(start, sizeof(start), on_air(bytes_of_string(pattern)));
	char *star = strchr(start, '*');
	if (!star)
		return mime_equal(type, start);
	*star = '\0';
	return mime_starts_with(type, start);
}

static bool has_type(const struct device_conf *device, struct bytes type, struct why *why)
{
	for (size_t i = 0; i < device->content_types.count; i++)
		if (push_type_matches(device->content_types.items[i], on_air(type)))
			return true;
	why_set(why, 0, "the handset (%s) does not take %.*s", device->name, (int)type.len,
		type.ptr);
	return false;
}

static bool has_room(const struct device_conf *device, size_t size, struct why *why)
{
	if (!device->max_push_bytes || size <= (size_t)device->max_push_bytes)
		return true;
	why_set(why, 0, "the handset (%s) takes a push of at most %d bytes, not %zu", device->name,
		device->max_push_bytes, size);
	return false;
}

bool push_device_has_application(const struct device_conf *device, struct bytes id, struct why *why)
{
	int code = wsp_application_code(id);
	for (size_t i = 0; i < device->application_ids.count; i++) {
		const char *own = device->application_ids.items[i];
		int own_code = wsp_application_code(bytes_of_string(own));
		/* Number 0 is "*". */
		if (!code || !own_code || (code < 0 ? mime_equal(id, own) : code == own_code))
			return true;
	}
	why_set(why, 0, "the handset (%s) has no application %.*s", device->name, (int)id.len,
		id.ptr);
	return !device->application_ids.count;
}

bool push_device_takes(const struct device_conf *device, struct bytes pdu, struct why *why)
{
	struct wsp_push push;
	char number[12];
	if (wsp_push_read(&push, pdu)) {
		why_set(why, 0, "the content is not a WSP push");
		return false;
	}
	snprintf(number, sizeof(number), "%d", push.application.code);
	struct bytes id = push.application.name;
	return has_type(device, push.type.name, why) && has_room(device, pdu.len, why) &&
	       push_device_has_application(device, id.len ? id : bytes_of_string(number), why);
}

struct match {
	const struct device_conf *device;
	struct why *why;
};

static int find_lack(void *arg, enum uaprof_property property, const char *value)
{
	const struct match *match = arg;
	if (property == UAPROF_SIZE)
		return !has_room(match->device, strtoul(value, NULL, 10), match->why);
	if (property == UAPROF_APPLICATION)
		return !push_device_has_application(match->device, bytes_of_string(value),
						    match->why);
	return !has_type(match->device, mime_type(bytes_of_string(value)), match->why);
}

bool push_device_matches(const struct device_conf *device, const struct xml_doc *assumed,
			 struct why *why)
{
	return !uaprof_each(assumed, find_lack, &(struct match){ device, why });
}

struct uaprof push_device_profile(const struct device_conf *device)
{
	return (struct uaprof){
		.model = device->name,
		.types = device->content_types.items,
		.type_count = device->content_types.count,
		.applications = device->application_ids.items,
		.application_count = device->application_ids.count,
		.max_push_bytes = device->max_push_bytes,
	};
}
