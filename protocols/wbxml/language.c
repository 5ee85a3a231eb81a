/* SI (WAP-167), SL (WAP-168), CO (WAP-175) and OMA e-mail notification. */
#include "protocols/wbxml/language.h"

#include "protocols/mime/header.h"

#define TOKENS(...) ((const struct wbxml_token[]){ __VA_ARGS__, { 0 } })
// clang-format off
#define URL_STARTS(first, name) \
	{ (first), name, "http://" }, { (first) + 1, name, "http://www." }, \
	{ (first) + 2, name, "https://" }, { (first) + 3, name, "https://www." }
// clang-format on

static const struct wbxml_token domains[] = {
	{ 0x85, NULL, ".com/" },
	{ 0x86, NULL, ".edu/" },
	{ 0x87, NULL, ".net/" },
	{ 0x88, NULL, ".org/" },
	{ 0 },
};

static const struct xml_rule indication = {
	.name = "indication",
	.attributes = XML_ATTRIBUTES(
		{ "href", false, NULL }, { "si-id", false, NULL }, { "created", false, NULL },
		{ "si-expires", false, NULL },
		{ "action", false, "signal-none, signal-low, signal-medium, signal-high, delete" }),
	.has_text = true,
};
static const struct xml_rule item = {
	.name = "item",
	.attributes = XML_ATTRIBUTES({ "class", true, NULL }),
	.has_text = true,
};
static const struct xml_rule info = {
	.name = "info",
	.children = XML_CHILDREN({ &item, 1, XML_MANY }),
};
static const struct xml_rule si_root = {
	.name = "si",
	.children = XML_CHILDREN({ &indication, 1, 1 }, { &info, 0, 1 }),
};

static const struct wbxml_language si = {
	.name = "SI",
	.public_id = 0x05,
	.source_type = "text/vnd.wap.si",
	.compiled_type = "application/vnd.wap.sic",
	.root = &si_root,
	.tags = TOKENS({ 0x05, "si", "" }, { 0x06, "indication", "" }, { 0x07, "info", "" },
		       { 0x08, "item", "" }),
	.attributes =
		TOKENS({ 0x05, "action", "signal-none" }, { 0x06, "action", "signal-low" },
		       { 0x07, "action", "signal-medium" }, { 0x08, "action", "signal-high" },
		       { 0x09, "action", "delete" }, { 0x0A, "created", "" }, { 0x0B, "href", "" },
		       URL_STARTS(0x0C, "href"), { 0x10, "si-expires", "" }, { 0x11, "si-id", "" },
		       { 0x12, "class", "" }),
	.values = domains,
	.dates = "created, si-expires",
};

static const struct xml_rule sl_root = {
	.name = "sl",
	.attributes = XML_ATTRIBUTES({ "href", true, NULL },
				     { "action", false, "execute-low, execute-high, cache" }),
};

static const struct wbxml_language sl = {
	.name = "SL",
	.public_id = 0x06,
	.source_type = "text/vnd.wap.sl",
	.compiled_type = "application/vnd.wap.slc",
	.root = &sl_root,
	.tags = TOKENS({ 0x05, "sl", "" }),
	.attributes =
		TOKENS({ 0x05, "action", "execute-low" }, { 0x06, "action", "execute-high" },
		       { 0x07, "action", "cache" }, { 0x08, "href", "" }, URL_STARTS(0x09, "href")),
	.values = domains,
	.dates = "",
};

static const struct xml_rule invalidate_object = {
	.name = "invalidate-object",
	.attributes = XML_ATTRIBUTES({ "uri", true, NULL }),
};
static const struct xml_rule invalidate_service = {
	.name = "invalidate-service",
	.attributes = XML_ATTRIBUTES({ "uri", true, NULL }),
};
static const struct xml_rule co_root = {
	.name = "co",
	.children = XML_CHILDREN({ &invalidate_object, 0, XML_MANY },
				 { &invalidate_service, 0, XML_MANY }),
	.needs_child = true,
};

static const struct wbxml_language co = {
	.name = "CO",
	.public_id = 0x07,
	.source_type = "text/vnd.wap.co",
	.compiled_type = "application/vnd.wap.coc",
	.root = &co_root,
	.tags = TOKENS({ 0x05, "co", "" }, { 0x06, "invalidate-object", "" },
		       { 0x07, "invalidate-service", "" }),
	.attributes = TOKENS({ 0x05, "uri", "" }, URL_STARTS(0x06, "uri")),
	.values = domains,
	.dates = "",
};

static const struct xml_rule emn_root = {
	.name = "emn",
	.attributes = XML_ATTRIBUTES({ "mailbox", true, NULL }, { "timestamp", false, NULL }),
};

static const struct wbxml_language emn = {
	.name = "EMN",
	.public_id = 0x0D,
	.source_type = "text/vnd.wap.emn+xml",
	.compiled_type = "application/vnd.wap.emn+wbxml",
	.root = &emn_root,
	.tags = TOKENS({ 0x05, "emn", "" }),
	.attributes = TOKENS({ 0x05, "timestamp", "" }, { 0x06, "mailbox", "" },
			     { 0x07, "mailbox", "mailat:" }, { 0x08, "mailbox", "pop://" },
			     { 0x09, "mailbox", "imap://" }, URL_STARTS(0x0A, "mailbox")),
	.values = TOKENS({ 0x85, NULL, ".com" }, { 0x86, NULL, ".edu" }, { 0x87, NULL, ".net" },
			 { 0x88, NULL, ".org" }),
	.dates = "timestamp",
};

static const struct wbxml_language *const languages[] = {
	&si, &sl, &co, &emn, &wbxml_provisioning, NULL,
};

const struct wbxml_language *wbxml_language_of_source(struct bytes source_type)
{
	const struct wbxml_language *const *row = languages;
	while (*row && !mime_equal(source_type, (*row)->source_type))
		row++;
	return *row;
}

const struct wbxml_language *wbxml_language_of_type(struct bytes compiled_type)
{
	const struct wbxml_language *const *row = languages;
	while (*row && !mime_equal(compiled_type, (*row)->compiled_type))
		row++;
	return *row;
}

const struct wbxml_language *wbxml_language_of_root(const struct xml_element *root)
{
	const struct wbxml_language *const *row = languages;
	while (*row && !xml_is(root, (*row)->root->name))
		row++;
	return *row;
}

const struct wbxml_language *wbxml_language_of_id(uint32_t public_id)
{
	const struct wbxml_language *const *row = languages;
	while (*row && (*row)->public_id != public_id)
		row++;
	return *row;
}
