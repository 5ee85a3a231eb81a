/* Message identifiers and serial numbers. */
#include "protocols/cbs/ident.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

enum id_use {
	USE_GENERAL,
	USE_WARNING,
	USE_TEST,
	USE_NEVER
};

/* The first row that holds an identifier describes it. */
static const struct id_range {
	uint16_t first, last;
	enum id_use use;
	uint16_t additional; /* the distance to the identifier for an additional language */
	const char *name;
} id_ranges[] = {
	{ 0, 999, USE_GENERAL, 0, "general topic" },
	{ 1000, 1003, USE_GENERAL, 0, "positioning assistance" },
	{ 4096, 4351, USE_NEVER, 0, "SIM data download" },
	{ 4352, 4352, USE_WARNING, 0, "ETWS earthquake" },
	{ 4353, 4353, USE_WARNING, 0, "ETWS tsunami" },
	{ 4354, 4354, USE_WARNING, 0, "ETWS earthquake and tsunami" },
	{ 4355, 4355, USE_TEST, 0, "ETWS test" },
	{ 4356, 4359, USE_WARNING, 0, "ETWS other" },
	{ 4370, 4370, USE_WARNING, 13, "national alert" },
	{ 4371, 4372, USE_WARNING, 13, "extreme alert" },
	{ 4373, 4378, USE_WARNING, 13, "severe alert" },
	{ 4379, 4379, USE_WARNING, 13, "child abduction alert" },
	{ 4380, 4380, USE_TEST, 13, "monthly test" },
	{ 4381, 4381, USE_TEST, 13, "exercise" },
	{ 4382, 4382, USE_WARNING, 13, "operator-defined alert" },
	{ 4383, 4383, USE_WARNING, 0, "national alert, additional language" },
	{ 4384, 4385, USE_WARNING, 0, "extreme alert, additional language" },
	{ 4386, 4391, USE_WARNING, 0, "severe alert, additional language" },
	{ 4392, 4392, USE_WARNING, 0, "child abduction alert, additional language" },
	{ 4393, 4393, USE_TEST, 0, "monthly test, additional language" },
	{ 4394, 4394, USE_TEST, 0, "exercise, additional language" },
	{ 4395, 4395, USE_WARNING, 0, "operator-defined alert, additional language" },
	{ 4396, 4396, USE_WARNING, 1, "public safety alert" },
	{ 4397, 4397, USE_WARNING, 0, "public safety alert, additional language" },
	{ 4398, 4398, USE_TEST, 1, "state or local test" },
	{ 4399, 4399, USE_TEST, 0, "state or local test, additional language" },
	{ 4400, 4400, USE_NEVER, 0, "geo-fencing triggers" },
	{ 4352, 6399, USE_WARNING, 0, "other public warning" },
	{ 6400, 6400, USE_GENERAL, 0, "EU-Info" },
	{ 40960, 45055, USE_GENERAL, 0, "operator-specific" },
	{ 61440, 65534, USE_GENERAL, 0, "operator-specific" },
	{ 65535, 65535, USE_NEVER, 0, "marking an unused entry on the SIM" },
	{ 0, 65535, USE_GENERAL, 0, "unassigned" },
};

const char *const etws_type_names[ETWS_TYPES] = {
	"earthquake", "tsunami", "earthquake_and_tsunami", "test", "other",
};

static const struct id_range *range_of(uint16_t id)
{
	const struct id_range *range = id_ranges;
	while (id < range->first || id > range->last)
		range++;
	return range;
}

const char *cbs_id_name(uint16_t id)
{
	return range_of(id)->name;
}

int cbs_id_check(uint16_t id, struct why *why)
{
	if (range_of(id)->use != USE_NEVER)
		return 0;
	return why_set(why, -EINVAL, "message identifier %u is reserved for %s", id,
		       cbs_id_name(id));
}

bool cbs_id_is_etws(uint16_t id)
{
	return id >= CBS_ID_ETWS_FIRST && id < CBS_ID_ETWS_FIRST + 8;
}

bool cbs_id_is_test(uint16_t id)
{
	return range_of(id)->use == USE_TEST;
}

bool cbs_id_is_warning(uint16_t id)
{
	return range_of(id)->use == USE_WARNING || cbs_id_is_test(id);
}

uint16_t cbs_id_additional(uint16_t id)
{
	return id + range_of(id)->additional;
}

static bool parse_range(const char *text, unsigned long *first, unsigned long *last)
{
	char *end;
	if (!isdigit((unsigned char)*text))
		return false;
	*first = *last = strtoul(text, &end, 10);
	if (*end == '-' && isdigit((unsigned char)end[1]))
		*last = strtoul(end + 1, &end, 10);
	return !*end && *first <= *last && *last <= UINT16_MAX;
}

int cbs_id_pattern_check(const char *pattern, struct why *why)
{
	unsigned long first, last;
	if (!strcmp(pattern, "*") || !strcmp(pattern, "test") || !strcmp(pattern, "warnings") ||
	    parse_range(pattern, &first, &last))
		return 0;
	return why_set(why, -EINVAL,
		       "\"%.40s\" is not an identifier up to 65535, a range such as 40960-40969, "
		       "\"test\", \"warnings\" or \"*\"",
		       pattern);
}

bool cbs_id_pattern_matches(const char *pattern, uint16_t id)
{
	unsigned long first, last;
	if (!strcmp(pattern, "*"))
		return true;
	if (!strcmp(pattern, "test"))
		return cbs_id_is_test(id);
	if (!strcmp(pattern, "warnings"))
		return range_of(id)->use == USE_WARNING;
	return parse_range(pattern, &first, &last) && id >= first && id <= last;
}

int cbs_id_pattern_default(const char *pattern)
{
	unsigned long first, last;
	if (!strcmp(pattern, "*"))
		return CBS_ID_OPERATOR_FIRST;
	if (!parse_range(pattern, &first, &last))
		return -1;
	for (unsigned long id = first; id <= last; id++)
		if (range_of((uint16_t)id)->use == USE_GENERAL)
			return (int)id;
	return -1;
}

unsigned cbs_code_count(uint16_t id)
{
	return cbs_id_is_etws(id) ? 256 : 1024;
}

uint16_t cbs_serial(unsigned code, unsigned update, const struct etws *etws)
{
	enum {
		SCOPE_PLMN = 0x4000,
		ETWS_ALERT = 0x2000,
		ETWS_POPUP = 0x1000
	};
	unsigned serial = SCOPE_PLMN | code << 4 | update % CBS_UPDATES;
	if (etws)
		serial |= (etws->alert ? ETWS_ALERT : 0) | (etws->popup ? ETWS_POPUP : 0);
	return (uint16_t)serial;
}
