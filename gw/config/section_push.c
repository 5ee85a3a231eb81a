/* The settings of WAP push: push and device. */
#include <errno.h>

#include "gw/config/build.h"
#include "routing/number.h"

static int check_public_url(const char *text, struct why *why)
{
	if (check_token(text, NULL) || strpbrk(text, "?#@\"<>\\"))
		return why_set(why, -EINVAL,
			       "must be a URL in ASCII, without credentials, query or fragment");
	return check_http_url(text, why);
}

static const struct setting push_settings[] = {
	{ FIELD(push_conf, max_recipients, INT), .fallback = "1000", .min = 1, .max = 10000,
	  .doc = "Handsets that one PAP push may reach, after aliases are resolved." },
	{ FIELD(push_conf, max_parts, INT), .fallback = "32", .min = 1, .max = 255,
	  .doc = "SMS parts that one push may take." },
	{ FIELD(push_conf, remember_hours, INT), .fallback = "24", .min = 1, .max = 720,
	  .doc = "How long a push-id and the state of its push are kept after its validity ends." },
	{ FIELD(push_conf, max_file_mb, INT), .fallback = "16", .min = 1, .max = 64,
	  .doc = "The largest file for a channel, in MiB." },
	{ FIELD(push_conf, file_store_mb, INT), .fallback = "256", .min = 1, .max = 65536,
	  .doc = "What the files of all channels may take in Redis together, in MiB." },
	{ FIELD(push_conf, public_url, TEXT), .max = 200, .check = check_public_url,
	  .doc = "How handsets reach the `http` listener. By default the address of the first." },
	{ FIELD(push_conf, handset_rate, INT), .fallback = "50", .max = RATE_MAX,
	  .doc = "Requests a second from one address to the routes open to handsets; 0 for no "
		 "limit." },
	{ FIELD(push_conf, handset_total_rate, INT), .fallback = "5000", .max = RATE_MAX,
	  .doc = "The same for all addresses together, on each node." },
	{ FIELD(push_conf, indirection_seconds, INT), .fallback = "3600", .min = 1, .max = 604800,
	  .doc = "How long the URL of indirected content works." },
};

static void finish_push(struct build *build, void *object)
{
	struct push_conf *push = object;
	if (!push->public_url)
		return;
	char *url = (char *)build_copy(build, push->public_url);
	for (size_t len = strlen(url); url[len - 1] == '/'; len--)
		url[len - 1] = '\0';
	push->public_url = url;
}

const struct section push_section = {
	"push",
	"Limits of WAP push.",
	SETTINGS(push_settings),
	.offset = offsetof(struct config, push),
	.finish = finish_push,
};

static int check_content_type(const char *text, struct why *why)
{
	if (!strchr(text, '/') || strpbrk(text, " ,;"))
		return why_set(why, -EINVAL, "must be one type like application/vnd.wap.sic");
	return 0;
}

static const struct setting device_settings[] = {
	{ FIELD(device_conf, prefixes, TEXT), .list = true, .required = true,
	  .check = number_check_prefix,
	  .doc = "The numbers, or their prefixes, that have it, with their country code. The "
		 "longest match wins." },
	{ FIELD(device_conf, content_types, TEXT), .list = true, .fallback = "*/*",
	  .check = check_content_type,
	  .doc = "The types that it takes on the air, such as `application/vnd.wap.sic`. `type/*` "
		 "matches a family." },
	{ FIELD(device_conf, application_ids, TEXT), .list = true,
	  .doc = "Its push applications, such as `wml.ua` or `mms.ua`. By default any." },
	{ FIELD(device_conf, max_push_bytes, INT), .fallback = "0", .max = 65535,
	  .doc = "The largest push that it takes; 0 for no limit." },
};

static void finish_device(struct build *build, void *object)
{
	const struct device_conf *device = object;
	for (size_t i = 0; i < device->prefixes.count; i++) {
		const char *prefix = device->prefixes.items[i];
		const struct device_conf *other = prefix_add(&build->config->index->devices,
							     number_prefix_digits(prefix), device);
		if (other && other != device)
			build_error(build, "prefixes", "device \"%s\" has the prefix %s too",
				    other->name, prefix);
	}
}

const struct section device_section = {
	"device",
	"What a kind of handset can take as a push.",
	SETTINGS(device_settings),
	TITLED(struct device_conf, devices, device_count),
	.finish = finish_device,
};
