/*
 * The table of settings. It drives the file's grammar, the checks, the defaults and the reference
 * in docs/configuration.md: a new setting is a field in config.h, a row here, and `make docs`.
 */
#pragma once

#include "gw/config/config.h"

struct build;

/* With the C type of each field. A list is a struct of `items` and `count`. */
enum setting_type {
	SETTING_TEXT,	   /* const char * */
	SETTING_PATH,	   /* const char *, made absolute */
	SETTING_INT,	   /* int */
	SETTING_BOOL,	   /* bool */
	SETTING_CHOICE,	   /* an enum: min plus the index in choices */
	SETTING_MONEY,	   /* int64_t */
	SETTING_NETWORK,   /* struct ip_network */
	SETTING_STATUS,	   /* uint32_t, not 0 */
	SETTING_REFERENCE, /* a pointer to an object of another section */
};

enum section_id {
	SECTION_NODE,
	SECTION_STORE,
	SECTION_LISTEN,
	SECTION_ACCOUNT,
	SECTION_LINK,
	SECTION_ROUTING,
	SECTION_ROUTE,
	SECTION_TLV,
	SECTION_TARIFF_RULE,
	SECTION_TARIFF,
	SECTION_BILLING,
	SECTION_SCREEN,
	SECTION_PUSH,
	SECTION_DEVICE,
	SECTION_ALIAS,
	SECTION_AREA,
	SECTION_CHANNEL,
	SECTION_BROADCAST,
	SECTION_CAP_RULE,
	SECTION_USER,
	SECTION_COUNT,
};

struct setting {
	const char *name;
	size_t offset;
	enum setting_type type;
	bool list;
	bool required; /* a list then needs an entry too */
	bool secret;   /* no message shows its value */
	bool is_url;   /* a secret only if it has credentials or a query */
	/* As it would be written, with spaces between entries. Only "" allows empty text. */
	const char *fallback;
	const char *const *fallbacks; /* in its place, one for each value of the first setting */
	int min;
	int max;		    /* of a number; or of text in bytes, if not 0 */
	const char *const *choices; /* ended by NULL, "" being a gap; text may have them too */
	int (*check)(const char *text, struct why *why); /* the cause does not repeat the text */
	const struct section *names; /* whose object a reference, or this text, must name */
	unsigned only; /* BIT() of each value of the section's first setting that it applies to */
	const char *doc;
};

struct section {
	const char *name;
	const char *doc;
	const struct setting *settings;
	size_t setting_count;
	size_t offset; /* in struct config: of the struct, or of the pointer to the array */
	/* Sections with titles only. Their objects start with the name. */
	size_t object_size;
	size_t count_offset;
	bool names_ignore_case;
	const char *plural; /* if the API manages them: the last word of their path */
	/* Checks across settings, and derived defaults. It runs once every value is good. */
	void (*finish)(struct build *build, void *object);
};

extern const struct section *const sections[SECTION_COUNT];

extern const struct section node_section, store_section, listen_section, user_section;
extern const struct section account_section, tariff_rule_section, tariff_section, billing_section;
extern const struct section link_section, routing_section, route_section, tlv_section;
extern const struct section screen_section, push_section, device_section, channel_section;
extern const struct section alias_section, area_section, broadcast_section, cap_rule_section;

#define SETTINGS(table) .settings = (table), .setting_count = ARRAY_SIZE(table)
#define TITLED(type, array, count)                                                                 \
	.offset = offsetof(struct config, array), .object_size = sizeof(type),                     \
	.count_offset = offsetof(struct config, count)

/* The start of a row. */
#define FIELD(type, field, setting_type)                                                           \
#field, offsetof(struct type, field), SETTING_##setting_type
#define CHOICES(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* What several sections share. */
enum {
	RATE_MAX = 10000000,
	PRICE_MAX = TARIFF_PRICE_MAX / MONEY_UNIT,
	BALANCE_MAX = 1000000000,
};
extern const char *const alphabet_choices[];
extern const char *const long_message_choices[];
bool setting_is_digits(const char *text, size_t min, size_t max);
int check_gateway_code(const char *text, struct why *why);
int check_name(const char *text, struct why *why);
int check_listen_address(const char *text, struct why *why);
int check_peer_address(const char *text, struct why *why);
int check_http_url(const char *text, struct why *why);
int check_service_code(const char *text, struct why *why);
int check_token(const char *text, struct why *why);

/* In any letter case; NULL if there is none. */
const struct setting *setting_find(const struct section *section, const char *name);

/* The index of text among words, which may be NULL, in any letter case; or -1. */
int setting_find_word(const char *const *words, const char *text);

/* Decimal, or hexadecimal after "0x". `end` is strtoll()'s. */
long long setting_number(const char *text, char **end);

/* The words for a boolean: false at the even indexes. */
extern const char *const setting_truths[];

bool section_same_name(enum section_id section, const char *a, const char *b);

/* Appends "a, b or c", each between two of `quote`. */
void setting_list_choices(struct buf *out, const char *const *choices, const char *quote);
