/* The settings of service providers. */
#include <errno.h>
#include <stdio.h>

#include "base/typed_time.h"
#include "gw/config/build.h"
#include "gw/net/url.h"
#include "protocols/cbs/ident.h"
#include "routing/number.h"

enum {
	SGIP_LOGIN_MAX = 16
};

static int check_sender(const char *text, struct why *why)
{
	return number_check_sender(bytes_of_string(text), why);
}

static int check_report_bytes(const char *text, struct why *why)
{
	if (strcmp(text, "60") != 0 && strcmp(text, "71") != 0)
		return why_set(why, -EINVAL, "must be 60 or 71");
	return 0;
}

static int parse_quiet_hours(const char *text, int *from, int *to, struct why *why)
{
	if (!typed_time_hours(from, to, text, false))
		return why_set(why, -EINVAL, "must be two times of day like 22:00-08:00");
	*from %= DAY_MINUTES;
	*to %= DAY_MINUTES;
	return *from == *to ? why_set(why, -EINVAL, "must start and end at different times") : 0;
}

static int check_quiet_hours(const char *text, struct why *why)
{
	int from, to;
	return parse_quiet_hours(text, &from, &to, why);
}

static int check_host(const char *text, struct why *why)
{
	if (strpbrk(text, "/*@?, "))
		return why_set(why, -EINVAL,
			       "must be one HOST or HOST:PORT, not a URL or a pattern");
	return 0;
}

static const struct setting account_settings[] = {
	{ FIELD(account_conf, secret, TEXT), .required = true, .secret = true, .max = 256,
	  .doc = "The password on every protocol." },
	{ FIELD(account_conf, service_codes, TEXT), .list = true, .check = check_service_code,
	  .doc = "The prefixes that it may send from; `*` allows any sender. Inbound messages go "
		 "to the account with the longest matching code. With none, it may use any sender "
		 "that is not another account's." },
	{ FIELD(account_conf, keywords, TEXT), .list = true, .max = 64,
	  .doc = "With these it gets only the inbound messages that start with one of them, so "
		 "that accounts can share a code." },
	{ FIELD(account_conf, allow, NETWORK), .list = true,
	  .doc = "The addresses and networks that it may connect from. By default any." },
	{ FIELD(account_conf, deny, NETWORK), .list = true,
	  .doc = "Those that it may not connect from. This wins over `allow`." },
	{ FIELD(account_conf, default_sender, TEXT), .check = check_sender,
	  .doc = "The sender where a submit has none. By default the first service code." },
	{ FIELD(account_conf, tariff, REFERENCE), .names = &tariff_section,
	  .doc = "Prices its messages. Without one they are free." },
	{ FIELD(account_conf, prepaid, BOOL), .fallback = "false",
	  .doc = "Its messages are paid from a balance, and refused when that does not cover "
		 "them." },
	{ FIELD(account_conf, credit_limit, MONEY), .fallback = "0", .max = BALANCE_MAX,
	  .doc = "How far below zero a prepaid balance may go." },
	{ FIELD(account_conf, low_balance, MONEY), .fallback = "0", .max = BALANCE_MAX,
	  .doc = "A prepaid balance below this raises an alert." },
	{ FIELD(account_conf, rate, INT), .fallback = "0", .max = RATE_MAX,
	  .doc = "SMS parts a second over all its connections; 0 for no limit." },
	{ FIELD(account_conf, over_rate, CHOICE), .fallback = "slow",
	  .choices = CHOICES("slow", "refuse"),
	  .doc = "Above `rate` its submits wait, or get the protocol's flow-control code." },
	{ FIELD(account_conf, max_backlog, INT), .fallback = "0", .max = INT32_MAX,
	  .doc = "Messages accepted and not yet sent, at which more are refused; 0 for no limit." },
	{ FIELD(account_conf, daily_quota, INT), .fallback = "0", .max = INT32_MAX,
	  .doc = "SMS parts in a day of `node.time_zone`; 0 for no limit." },
	{ FIELD(account_conf, quiet_hours, TEXT), .check = check_quiet_hours,
	  .doc = "A time of day, such as `22:00-08:00`, in which its messages wait." },
	{ FIELD(account_conf, quiet_bypass_priority, INT), .fallback = "4", .max = 4,
	  .doc = "Messages of this priority or higher go out in quiet hours too; with 4 none "
		 "does." },
	{ FIELD(account_conf, recipient_daily_cap, INT), .fallback = "0", .max = 1000,
	  .doc = "The most messages to one number in a local day; 0 for no limit." },
	{ FIELD(account_conf, opt_out_keywords, TEXT), .list = true, .check = blocklist_check_word,
	  .doc = "An inbound message that is one of these stops its messages to that sender." },
	{ FIELD(account_conf, opt_in_keywords, TEXT), .list = true, .check = blocklist_check_word,
	  .doc = "One of these undoes that." },
	{ FIELD(account_conf, peer, BOOL), .fallback = "false",
	  .doc = "It is another gateway, which forwards messages from any sender." },
	{ FIELD(account_conf, max_priority, INT), .fallback = "3", .max = 3,
	  .doc = "The highest priority that it gets. A higher level is more urgent." },
	{ FIELD(account_conf, ignore_ton, BOOL), .fallback = "false",
	  .doc = "For SPs that mark national numbers with TON 1: only `+` and `00` then mark a "
		 "number as international." },
	{ FIELD(account_conf, inbound_via, CHOICE), .fallback = "any", .min = INBOUND_VIA_ANY,
	  .choices = CHOICES("any", "cmpp", "sgip", "smgp", "smpp", "http"),
	  .doc = "How inbound messages reach it. `any` takes a receiving connection, else "
		 "`sgip_address`, else `callback_url`." },
	{ FIELD(account_conf, max_connections, INT), .fallback = "64", .min = 1, .max = 65535,
	  .doc = "Connections over the binary protocols together." },
	{ FIELD(account_conf, window, INT), .fallback = "256", .min = 1, .max = 65535,
	  .doc = "Unanswered requests on a connection, at which the gateway stops reading it." },
	{ FIELD(account_conf, deliver_window, INT), .fallback = "0", .max = 4096,
	  .doc = "Reports and inbound messages that a connection may leave unanswered, and "
		 "callbacks at once. With 0 that is as many as it has sent submits ahead, from 16 "
		 "up to `window`; for callbacks, 16." },
	{ FIELD(account_conf, response_timeout_seconds, INT), .fallback = "60", .min = 1,
	  .max = 3600,
	  .doc = "The wait for its answer to a report, inbound message, callback or probe." },
	{ FIELD(account_conf, keepalive_seconds, INT), .fallback = "60", .max = 86400,
	  .doc = "Silence before a connection is probed; 0 for never. SGIP has no probe, and "
		 "closes after three times this." },
	{ FIELD(account_conf, login_max_age_seconds, INT), .fallback = "0", .max = 86400,
	  .doc = "Refuses a CMPP or SMGP login whose timestamp is further than this from the "
		 "gateway's clock; 0 accepts any." },
	{ FIELD(account_conf, cmpp_version, CHOICE), .fallback = "auto",
	  .choices = CHOICES("auto", "2.0", "3.0"),
	  .doc = "The CMPP layouts to use. `auto` follows the version in CONNECT." },
	{ FIELD(account_conf, cmpp_report_bytes, INT), .fallback = "71", .min = 60, .max = 71,
	  .check = check_report_bytes,
	  .doc = "The size of a status report on CMPP 3.0: either 71, or 60 as in 2.0." },
	{ FIELD(account_conf, send_only, BOOL), .fallback = "false",
	  .doc = "Its CMPP connections get no DELIVER and no probe. For clients that take the "
		 "first PDU after a SUBMIT as its answer." },
	{ FIELD(account_conf, alphabet, CHOICE), .fallback = "gsm", .choices = alphabet_choices,
	  .doc = "What data_coding 0 means on its SMPP connections." },
	{ FIELD(account_conf, long_messages, CHOICE), .fallback = "udh",
	  .choices = long_message_choices, .doc = "The form of long inbound messages over SMPP." },
	{ FIELD(account_conf, sgip_address, TEXT), .check = check_peer_address,
	  .doc = "The SP's SGIP listener, which the gateway dials for Deliver and Report." },
	{ FIELD(account_conf, sgip_name, TEXT), .max = SGIP_LOGIN_MAX,
	  .doc = "The gateway's login there. By default the account's name." },
	{ FIELD(account_conf, sgip_secret, TEXT), .secret = true, .max = SGIP_LOGIN_MAX,
	  .doc = "Its password. By default `secret`." },
	{ FIELD(account_conf, sgip_tls, BOOL), .fallback = "false",
	  .doc = "Dials `sgip_address` with TLS, and verifies its certificate." },
	{ FIELD(account_conf, sgip_tls_ca, PATH),
	  .doc = "The authorities to trust there, in PEM. By default the system's." },
	{ FIELD(account_conf, sgip_connections, INT), .fallback = "1", .min = 1, .max = 15,
	  .doc = "Connections to `sgip_address`." },
	{ FIELD(account_conf, sgip_idle_seconds, INT), .fallback = "20", .min = 1, .max = 3600,
	  .doc = "Time without work before they are closed." },
	{ FIELD(account_conf, sgip_user_reports, BOOL), .fallback = "false",
	  .doc = "Whether to send UserRpt." },
	{ FIELD(account_conf, sgip_reject_repeats, BOOL), .fallback = "false",
	  .doc = "Whether a repeated sequence number with other content gets error 9." },
	{ FIELD(account_conf, callback_url, TEXT), .secret = true, .is_url = true,
	  .check = check_http_url,
	  .doc = "Where reports and inbound messages are posted as JSON." },
	{ FIELD(account_conf, callback_secret, TEXT), .secret = true,
	  .doc = "The key that signs them. By default `secret`." },
	{ FIELD(account_conf, callback_hosts, TEXT), .list = true, .check = check_host,
	  .doc = "The hosts, each `HOST` or `HOST:PORT`, that its notify and dlr URLs may name. By "
		 "default that of `callback_url`." },
	{ FIELD(account_conf, push_service, TEXT), .fallback = "WAPPUSH", .max = 10,
	  .doc = "Submits with this service id become WAP pushes." },
	{ FIELD(account_conf, broadcast_ids, TEXT), .list = true, .check = cbs_id_pattern_check,
	  .doc = "The [identifiers](#broadcast-identifiers) that it may broadcast on." },
};

static void claim_service_codes(struct build *build, struct account_conf *account)
{
	for (size_t i = 0; i < account->service_codes.count; i++) {
		const char *code = account->service_codes.items[i];
		if (!strcmp(code, "*"))
			continue;
		if (!account->default_sender)
			account->default_sender = code;
		const struct account_conf *owner = inboxes_add(&build->config->index->inboxes, code,
							       &account->keywords, account);
		if (owner)
			build_warn(
				build, "service_codes",
				"account \"%s\" has the code %s too, and gets its inbound messages",
				owner->name, code);
	}
	if (account->default_sender && account->service_codes.count &&
	    !config_may_send_from(build->config, account, bytes_of_string(account->default_sender)))
		build_error(build, "default_sender",
			    "default_sender does not start with one of service_codes");
}

static void finish_sgip(struct build *build, struct account_conf *account)
{
	if (!account->sgip_name)
		account->sgip_name = account->name;
	if (!account->sgip_secret)
		account->sgip_secret = account->secret;
	if (account->sgip_address && strlen(account->sgip_name) > SGIP_LOGIN_MAX)
		build_error(build, "sgip_address", "the name is too long for SGIP: set sgip_name");
	if (account->sgip_address && strlen(account->sgip_secret) > SGIP_LOGIN_MAX)
		build_error(build, "sgip_address", "secret is too long for SGIP: set sgip_secret");
	if (account->sgip_tls_ca && !account->sgip_tls)
		build_error(build, "sgip_tls_ca", "sgip_tls_ca needs sgip_tls = true");
	else if (account->sgip_tls_ca)
		build_check_tls(build, "sgip_tls_ca", tls_client_new,
				&(struct tls_options){ .ca_file = account->sgip_tls_ca });
	if (account->inbound_via == PROTOCOL_SGIP && !account->sgip_address)
		build_error(build, "inbound_via", "inbound_via = \"sgip\" needs sgip_address");
}

static void finish_callbacks(struct build *build, struct account_conf *account)
{
	if (!account->callback_secret)
		account->callback_secret = account->secret;
	if (account->inbound_via == PROTOCOL_HTTP && !account->callback_url)
		build_error(build, "inbound_via", "inbound_via = \"http\" needs callback_url");
	struct endpoint endpoint;
	if (build_has(build, "callback_hosts") || !account->callback_url ||
	    url_endpoint(&endpoint, account->callback_url, NULL))
		return;
	const char **hosts = arena_alloc(&build->config->index->memory, 1, sizeof(*hosts));
	hosts[0] = build_copy(build, endpoint.host);
	account->callback_hosts = (struct string_list){ hosts, 1 };
}

/* A listener for SPs that other machines can reach, or NULL. */
static const struct listen_conf *public_listener(const struct config *config)
{
	for (size_t i = 0; i < config->listen_count; i++) {
		const struct listen_conf *listen = &config->listens[i];
		struct endpoint endpoint;
		if (listen->protocol != PROTOCOL_MGMT && !listen->allow.count &&
		    !endpoint_parse(&endpoint, listen->address, NULL) &&
		    !ip_host_is_loopback(endpoint.host))
			return listen;
	}
	return NULL;
}

static void finish_account(struct build *build, void *object)
{
	struct account_conf *account = object;
	claim_service_codes(build, account);
	if (account->keywords.count && !account->service_codes.count)
		build_error(build, "keywords", "keywords needs service_codes");
	if (account->quiet_hours)
		parse_quiet_hours(account->quiet_hours, &account->quiet_from_minute,
				  &account->quiet_to_minute, NULL);
	finish_sgip(build, account);
	finish_callbacks(build, account);
	if (build_has(build, "allow") && !account->allow.count)
		build_error(build, "allow", "allow is empty; leave it out to allow any address");
	if (!account->tariff && account->prepaid)
		build_error(build, "prepaid", "prepaid needs a tariff");
	if (!account->tariff)
		build_warn(build, NULL, "it has no tariff, so its messages are free");
	const struct listen_conf *listen =
		account->allow.count ? NULL : public_listener(build->config);
	if (listen)
		build_warn(build, NULL, "it has no allow list, and listen \"%s\" is public",
			   listen->name);
}

const struct section account_section = {
	"account",
	"A service provider (SP). Its name is its login on every protocol; CMPP has room for 6 "
	"bytes of it, SMGP for 8, SMPP for 15 and SGIP for 16.",
	SETTINGS(account_settings),
	TITLED(struct account_conf, accounts, account_count),
	.plural = "accounts",
	.finish = finish_account,
};
