/*
 * The configuration, checked and with its references resolved. It never changes once loaded.
 * Fields bear the names of their settings (docs/configuration.md) and hold their defaults. An
 * optional string without a default is NULL. An address is "HOST:PORT" or "[IPV6]:PORT". Paths are
 * absolute. An object's place in its array, `account - config->accounts`, can index other arrays.
 */
#pragma once

#include "base/log.h"
#include "billing/tariff.h"
#include "protocols/protocol.h"
#include "routing/ip.h"
#include "routing/prefix.h"

/* Names of objects are this long at most, in bytes, with no space, control character or "{}/:". */
enum {
	CONFIG_NAME_MAX = 64
};

struct string_list {
	const char **items;
	size_t count;
};

struct id_range {
	uint16_t first;
	uint16_t last;
};

struct id_ranges {
	struct id_range *items;
	size_t count;
};

struct node_conf {
	const char *gateway_code; /* six digits */
	const char *country_code;
	const char *time_zone; /* for civil_set_zone() */
	int validity_hours;
	int join_seconds;
	int report_hours;
	int receipt_grace_seconds;
	enum log_level log_level;
};

enum store_sync {
	STORE_SYNC_ALWAYS,
	STORE_SYNC_EVERYSEC,
};

struct store_conf {
	const char *url;
	const char *dir;
	enum store_sync sync;
	int trace_hours;
	const char *redis_server; /* a path, or a name to find on PATH */
};

struct listen_conf {
	const char *name;
	enum protocol protocol; /* never PROTOCOL_PAP */
	const char *address;
};

enum {
	INBOUND_VIA_ANY = -1
};

struct account_conf {
	const char *name;
	const char *secret;
	struct string_list service_codes;
	struct ip_list allow;
	const char *default_sender; /* NULL if it has no service code either */
	int window;
	int max_connections;
	int max_priority;
	bool ignore_ton;
	enum account_cmpp_version cmpp_version;
	int cmpp_report_bytes;
	bool send_only;
	int login_max_age_seconds;
	int keepalive_seconds;
	int response_timeout_seconds;
	int deliver_window;
	int inbound_via; /* INBOUND_VIA_ANY, or an enum protocol from CMPP to HTTP */
	const struct tariff *tariff;
	const char *push_service;
	struct id_ranges broadcast_ids;
	const char *sgip_address;
	const char *sgip_name;	 /* the account's name unless set */
	const char *sgip_secret; /* likewise its secret */
	int sgip_connections;
	int sgip_idle_seconds;
	bool sgip_user_reports;
	bool sgip_reject_repeats;
	const char *callback_url;
	const char *callback_secret;	   /* the account's secret unless set */
	struct string_list callback_hosts; /* lower case; IPv6 without brackets */
};

enum link_type {
	LINK_TYPE_SMPP,
	LINK_TYPE_CBC,
};

enum link_bind {
	LINK_BIND_TRANSCEIVER,
	LINK_BIND_SPLIT,
};

enum link_alphabet {
	LINK_ALPHABET_GSM,
	LINK_ALPHABET_GSM_PACKED,
	LINK_ALPHABET_ASCII,
	LINK_ALPHABET_LATIN1,
};

enum link_long_messages {
	LINK_LONG_UDH,
	LINK_LONG_SAR,
	LINK_LONG_PAYLOAD,
};

enum link_receipt_id {
	LINK_RECEIPT_ID_SAME,
	LINK_RECEIPT_ID_HEX_TO_DECIMAL,
	LINK_RECEIPT_ID_DECIMAL_TO_HEX,
};

enum link_dialect {
	LINK_DIALECT_CBEP,
	LINK_DIALECT_ECBE,
	LINK_DIALECT_CAP,
};

struct link_conf {
	const char *name;
	enum link_type type;
	const char *password; /* "" unless set */
	int response_timeout_seconds;
	int keepalive_seconds;

	/* smpp */
	const char *address;
	const char *system_id;
	enum link_bind bind;
	int connections;
	int window;
	enum link_alphabet alphabet;
	enum link_long_messages long_messages;
	enum link_receipt_id receipt_id;

	/* cbc */
	const char *url;
	enum link_dialect dialect;
};

struct link_list {
	const struct link_conf **items;
	size_t count;
};

struct route_conf {
	const char *name;
	struct string_list prefixes;
	struct link_list links; /* at least one, and all carry SMS */
};

struct area_conf {
	const char *name;
	struct string_list cells;
	struct string_list polygons;
	struct string_list circles;
	struct string_list geocodes;
};

struct area_list {
	const struct area_conf **items;
	size_t count;
};

/* It has either numbers, or areas and a message_id. */
struct alias_conf {
	const char *name;
	struct string_list numbers; /* as written; each passes number_parse() */
	struct area_list areas;
	int message_id;
};

enum role {
	ROLE_VIEWER,
	ROLE_BILLING,
	ROLE_OPERATOR,
	ROLE_ADMIN,
};

struct user_conf {
	const char *name;
	enum role role;
	const char *token;
};

struct config {
	struct node_conf node;
	struct store_conf store;
	struct listen_conf *listens;
	size_t listen_count;
	struct account_conf *accounts;
	size_t account_count;
	struct link_conf *links;
	size_t link_count;
	struct route_conf *routes;
	size_t route_count;
	struct tariff *tariffs;
	size_t tariff_count;
	struct area_conf *areas;
	size_t area_count;
	struct alias_conf *aliases;
	size_t alias_count;
	struct user_conf *users;
	size_t user_count;

	struct string_list warnings; /* each "FILE:LINE: warning: …" */
	struct config_index *index;  /* private */
};

/*
 * Reads and checks a file. On success the caller owns *out. Otherwise returns -EINVAL and appends
 * to `errors` a line "FILE:LINE: cause\n" for each fault. It sets neither the zone nor the log
 * level.
 */
int config_load(struct config **out, const char *path, struct buf *errors);

/* The same for UTF-8 text in memory. `path` is for messages and relative paths. */
int config_parse(struct config **out, const char *path, const char *text, struct buf *errors);

void config_free(struct config *config);

/* Look-ups by name, in constant time. NULL if there is none. Aliases ignore ASCII letter case. */
const struct account_conf *config_account(const struct config *config, struct bytes name);
const struct link_conf *config_link(const struct config *config, struct bytes name);
const struct area_conf *config_area(const struct config *config, struct bytes name);
const struct alias_conf *config_alias(const struct config *config, struct bytes name);

/* The route with the longest prefix of a destination's digits (routing/number.h), or NULL. */
const struct route_conf *config_route(const struct config *config, struct bytes digits);

/* The account with the longest service code that leads the number, or NULL. */
const struct account_conf *config_code_owner(const struct config *config, struct bytes number);

/*
 * Whether one of the account's service codes leads the sender. An account without service codes
 * may use any sender that is not another account's.
 */
bool config_may_send_from(const struct config *config, const struct account_conf *account,
			  struct bytes sender);

bool id_ranges_hold(const struct id_ranges *ranges, unsigned id);

/* The words of the file for these values. */
const char *link_type_name(enum link_type type);
const char *role_name(enum role role);
