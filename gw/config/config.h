/*
 * The configuration, checked and with its references resolved. It never changes once loaded.
 * Fields bear the names of their settings (docs/configuration.md) and hold their defaults. An
 * optional string without a default is NULL. An address is "HOST:PORT" or "[IPV6]:PORT". Paths are
 * absolute. An object's place in its array, `account - config->accounts`, can index other arrays.
 */
#pragma once

#include "base/log.h"
#include "billing/tariff.h"
#include "protocols/cbs/push.h"
#include "protocols/protocol.h"
#include "protocols/smpp/receipt.h"
#include "protocols/sms/content.h"
#include "routing/area.h"
#include "routing/blocklist.h"
#include "routing/ip.h"
#include "routing/router.h"

/* Names of objects are this long at most, in bytes, with no space, control character or "{}/:". */
enum {
	CONFIG_NAME_MAX = 64
};

struct status_list {
	uint32_t *items;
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
	enum log_format log_format;
	int max_hops;
};

enum store_sync {
	STORE_SYNC_ALWAYS,
	STORE_SYNC_EVERYSEC,
};

enum {
	CONFIRM_REPLICAS_AUTO = -1
};

struct store_conf {
	const char *url;
	const char *dir;
	enum store_sync sync;
	int trace_hours;
	const char *redis_server; /* a path, or a name to find on PATH */
	int max_memory_mb;
	int confirm_replicas; /* or CONFIRM_REPLICAS_AUTO */
	const char *sentinel_user;
	const char *sentinel_password;
	const char *tls_ca;
	const char *tls_cert;
	const char *tls_key;
	const char *tls_server_name;
};

struct listen_conf {
	const char *name;
	enum protocol protocol; /* never PROTOCOL_PAP */
	const char *address;
	int login_timeout_seconds;
	const char *tls_cert;
	const char *tls_key; /* tls_cert unless set */
	const char *tls_client_ca;
	struct ip_list allow;
	struct ip_list deny;
	struct ip_list proxy_from;
	int max_pending;
	int max_pending_per_address;
};

enum link_long_messages {
	LINK_LONG_UDH,
	LINK_LONG_SAR,
	LINK_LONG_PAYLOAD,
};

enum account_cmpp_version {
	ACCOUNT_CMPP_AUTO,
	ACCOUNT_CMPP_2,
	ACCOUNT_CMPP_3,
};

enum {
	INBOUND_VIA_ANY = -1
};

enum over_rate {
	OVER_RATE_SLOW,
	OVER_RATE_REFUSE,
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
	struct string_list broadcast_ids; /* for cbs_id_pattern_matches() */
	enum sms_alphabet alphabet;
	enum link_long_messages long_messages;
	const char *sgip_address;
	const char *sgip_name;	 /* the account's name unless set */
	const char *sgip_secret; /* likewise its secret */
	bool sgip_tls;
	const char *sgip_tls_ca;
	int sgip_connections;
	int sgip_idle_seconds;
	bool sgip_user_reports;
	bool sgip_reject_repeats;
	const char *callback_url;
	const char *callback_secret;	   /* the account's secret unless set */
	struct string_list callback_hosts; /* for url_host_matches() */
	struct string_list keywords;
	struct ip_list deny;
	bool peer;
	bool prepaid;
	int64_t credit_limit;
	int64_t low_balance;
	int rate;
	enum over_rate over_rate;
	int max_backlog;
	int daily_quota;
	const char *quiet_hours;
	int quiet_from_minute; /* of the local day; the two are equal if it has no quiet hours */
	int quiet_to_minute;
	int quiet_bypass_priority;
	struct string_list opt_out_keywords;
	struct string_list opt_in_keywords;
	int recipient_daily_cap;
};

enum link_type {
	LINK_TYPE_SMPP,
	LINK_TYPE_CBC,
	LINK_TYPE_CMPP,
	LINK_TYPE_SGIP,
	LINK_TYPE_SMGP,
	LINK_TYPE_GNS,
	LINK_TYPE_MODEM,
	LINK_TYPE_SIP,
	LINK_TYPE_FLUTE,
};

enum {
	LINK_TYPE_COUNT = LINK_TYPE_FLUTE + 1
};

enum link_transport {
	LINK_TRANSPORT_UDP,
	LINK_TRANSPORT_TCP,
	LINK_TRANSPORT_TLS,
};

enum link_bind {
	LINK_BIND_TRANSCEIVER,
	LINK_BIND_SPLIT,
	LINK_BIND_TRANSMITTER,
	LINK_BIND_RECEIVER,
};

enum link_on_timeout {
	LINK_ON_TIMEOUT_RESEND,
	LINK_ON_TIMEOUT_UNKNOWN,
};

enum link_validity_format {
	LINK_VALIDITY_RELATIVE,
	LINK_VALIDITY_ABSOLUTE,
	LINK_VALIDITY_NONE,
};

enum link_cmpp_version {
	LINK_CMPP_3,
	LINK_CMPP_2,
};

enum link_period_unit {
	LINK_PERIOD_SECONDS,
	LINK_PERIOD_GSM,
};

enum link_dialect {
	LINK_DIALECT_CBEP,
	LINK_DIALECT_ECBE,
	LINK_DIALECT_CAP,
};

enum link_large_content {
	LINK_LARGE_MSRP,
	LINK_LARGE_INDIRECTION,
};

enum link_msrp_setup {
	LINK_MSRP_PASSIVE,
	LINK_MSRP_ACTIVE,
	LINK_MSRP_ACTPASS,
};

enum link_download_reports {
	LINK_REPORTS_HTTP,
	LINK_REPORTS_SIP,
};

struct link_conf {
	const char *name;
	enum link_type type;
	const char *password; /* "" unless set */
	int response_timeout_seconds;
	int keepalive_seconds;

	/* smpp */
	const char *address; /* NULL only with an outbind_address */
	const char *system_id;
	const char *system_type;  /* "" unless set */
	const char *service_type; /* likewise */
	enum link_bind bind;
	int connections;
	int window;
	enum sms_alphabet alphabet;
	enum link_long_messages long_messages;
	int reference_bits; /* 8 or 16 */
	enum smpp_id_form receipt_id;
	const char *outbind_address;
	const char *outbind_system_id;
	const char *outbind_password;
	struct status_list retry_statuses;
	struct status_list throttle_statuses;
	int retry_attempts;
	int retry_delay_seconds;
	int throttle_pause_ms;
	int reconnect_min_seconds;
	int reconnect_max_seconds;
	enum link_on_timeout on_timeout;
	int source_ton; /* -1 in these four: from the form of the address */
	int source_npi;
	int dest_ton;
	int dest_npi;
	enum link_validity_format validity_format;

	/* cbc */
	const char *url;
	enum link_dialect dialect;
	const char *username;
	const char *token;
	const char *tls_ca;
	const char *tls_cert;
	const char *tls_key;
	const char *sender;
	enum link_period_unit period_unit;

	/* all that carry SMS */
	int rate;
	int failover_seconds;

	/* all but cbc and modem; these use tls_ca, tls_cert and tls_key too */
	bool tls;
	bool tls_verify;
	const char *tls_server_name;

	/* cmpp, sgip and smgp */
	const char *service_id;
	const char *fee_type;
	const char *fee_code;
	const char *corp_id;

	/* cmpp */
	bool forward;
	const char *peer_code;
	enum link_cmpp_version cmpp_version;

	/* sgip */
	const char *node_id;
	const char *return_address;
	const char *return_name;     /* system_id unless set */
	const char *return_password; /* likewise password */

	/* gns */
	const char *push_address;
	int refresh_seconds;

	/* modem */
	const char *device;
	int baud;
	const char *pin;
	const char *smsc_number;
	const char *own_number;

	/* sip; it uses username too */
	enum link_transport transport;
	const char *local_address;
	const char *public_address;
	const char *domain;
	const char *identity;
	const char *asserted_service;
	struct ip_list trusted;
	struct string_list trusted_domains;
	bool register_needs_identity;
	bool subscribe_to_registrations;
	bool query_capabilities;
	bool wait_for_registration;

	/* sip: large content and the download service */
	enum link_large_content large_content;
	const char *msrp_address;
	enum link_msrp_setup msrp_setup;
	bool msrp_tls;
	struct ip_list msrp_peers;
	int msrp_chunk_bytes;
	int msrp_sessions;
	int max_dialogs;
	enum link_download_reports download_reports;

	/* flute; it uses address too */
	int tsi;
	int bits_per_second;
	const char *source_address; /* an IP address without a port */
	const char *announced_address;
	int multicast_ttl;
	int symbol_bytes;
	int block_symbols;
	int flute_version;
	struct string_list bearers; /* "MBMS" and "BCAST" */
	const char *tmgi;
};

struct routing_conf {
	struct string_list prefix_tables;
};

enum tlv_type {
	TLV_OCTETS,
	TLV_STRING,
	TLV_INTEGER,
};

struct tlv_conf {
	const char *name;
	int tag;
	enum tlv_type type;
	int length;
};

struct area_conf {
	const char *name;
	struct string_list cells;
	struct string_list polygons;
	struct string_list circles;
	struct string_list geocodes;
};

/* It has either numbers, or areas and a message_id. */
struct alias_conf {
	const char *name;
	struct string_list numbers; /* as written; each passes number_parse() */
	struct string_list areas;   /* names for config_area(), or "*" */
	bool whole_network;	    /* areas holds "*" */
	int message_id;
};

enum {
	CHANNEL_NO_CBS = -1,
	CHANNEL_URI_MAX = 400,
};

struct channel_conf {
	const char *name;
	const char *uri;
	const char *base_uri;	    /* uri without its query and its closing slashes */
	const char *application_id; /* from the query, decoded; or NULL */
	struct string_list accounts;
	const struct link_conf *flute_link; /* or NULL */
	int message_id;			    /* or CHANNEL_NO_CBS */
	struct string_list areas;
	struct string_list receivers;
	bool gzip;
	int carousel_seconds;
	int repeat_seconds;
	int report_seconds;
};

struct billing_conf {
	const char *cdr_dir;
	int file_seconds;
	int file_records;
	int keep_hours;
	int keep_records;
	int totals_days;
};

struct screen_conf {
	struct string_list blocked_number_files;
	struct string_list blocked_words;
	struct string_list blocked_word_files;
	int max_numbers;
	const struct blocklist *blocklist; /* of those three; never NULL */
};

struct push_conf {
	int max_recipients;
	int max_parts;
	int remember_hours;
	int max_file_mb;
	int file_store_mb;
	const char *public_url; /* without a closing slash */
	int handset_rate;
	int handset_total_rate;
	int indirection_seconds;
};

struct device_conf {
	const char *name;
	struct string_list prefixes;
	struct string_list content_types;
	struct string_list application_ids;
	int max_push_bytes;
};

struct broadcast_conf {
	const char *cell_table;
	struct string_list approval_ids;
	enum cbs_layout cbs_layout;
	struct string_list cap_text;
	struct sites sites; /* of cell_table; none without one */
};

struct cap_rule_conf {
	const char *name;
	struct string_list events;
	struct string_list event_codes;
	struct string_list severities;
	struct string_list urgencies;
	struct string_list certainties;
	struct string_list statuses;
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
	const char *token; /* may be NULL: go by token_hash */
	struct string_list broadcast_ids;
	const char *token_hash; /* SHA-256 in lower-case hex; derived if `token` is set */
	const char *password_hash;
	const char *password; /* only from the file */
};

/* The arrays are in the order of the file. */
struct config {
	struct node_conf node;
	struct store_conf store;
	struct routing_conf routing;
	struct billing_conf billing;
	struct screen_conf screen;
	struct push_conf push;
	struct broadcast_conf broadcast;
	struct listen_conf *listens;
	size_t listen_count;
	struct account_conf *accounts;
	size_t account_count;
	struct link_conf *links;
	size_t link_count;
	struct route_conf *routes;
	size_t route_count;
	struct tariff_rule *tariff_rules;
	size_t tariff_rule_count;
	struct tariff *tariffs;
	size_t tariff_count;
	struct device_conf *devices;
	size_t device_count;
	struct area_conf *areas;
	size_t area_count;
	struct alias_conf *aliases;
	size_t alias_count;
	struct channel_conf *channels;
	size_t channel_count;
	struct cap_rule_conf *cap_rules;
	size_t cap_rule_count;
	struct tlv_conf *tlvs;
	size_t tlv_count;
	struct user_conf *users;
	size_t user_count;

	const struct link_conf *gns; /* the first link of that type, or NULL */
	const struct link_conf *sip; /* likewise */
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

/* Adds an owner, and returns config. Any thread may do this, and config_free(). */
const struct config *config_ref(const struct config *config);

/* Gives up one ownership. Accepts NULL. */
void config_free(const struct config *config);

/* Look-ups by name, in constant time; NULL for none. Aliases and channels ignore letter case. */
const struct account_conf *config_account(const struct config *config, struct bytes name);
const struct link_conf *config_link(const struct config *config, struct bytes name);
const struct route_conf *config_route_named(const struct config *config, struct bytes name);
const struct area_conf *config_area(const struct config *config, struct bytes name);
const struct alias_conf *config_alias(const struct config *config, struct bytes name);
const struct channel_conf *config_channel(const struct config *config, struct bytes name);

/* The route for a message, or NULL. The second form is router_match(), which explains. */
const struct route_conf *config_match_route(const struct config *config,
					    const struct route_query *query);
struct route_candidate config_explain_route(const struct config *config,
					    const struct route_query *query, route_trace_fn *trace,
					    void *arg);

/* The kind of handset with the longest prefix of a destination's digits, or NULL. */
const struct device_conf *config_device(const struct config *config, struct bytes digits);

/* The account with the longest service code that leads the number, or NULL. */
const struct account_conf *config_code_owner(const struct config *config, struct bytes number);

/* The same by keyword too, as inboxes_find() in routing/inbox.h does it. */
const struct account_conf *config_inbound_owner(const struct config *config, struct bytes number,
						struct bytes utf8_text);
bool config_code_has_keywords(const struct config *config, struct bytes number);

/*
 * Whether one of the account's service codes leads the sender. An account without service codes
 * may use any sender that is not another account's, and a peer any at all.
 */
bool config_may_send_from(const struct config *config, const struct account_conf *account,
			  struct bytes sender);

/* Appends the token_hash of a token. */
void config_hash_token(struct buf *out, const char *token);

/* The words of the file for these values. */
const char *link_type_name(enum link_type type);
const char *role_name(enum role role);
