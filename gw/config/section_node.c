/* The settings of the process itself: node, store, listen and user. */
#include <errno.h>
#include <strings.h>

#include "base/civil.h"
#include "base/digest.h"
#include "base/hex.h"
#include "gw/config/build.h"
#include "gw/net/address.h"
#include "gw/store/url.h"
#include "protocols/cbs/ident.h"

enum {
	HOURS_MAX = 24 * 30
};

static int check_country_code(const char *text, struct why *why)
{
	if (!setting_is_digits(text, 1, 3) || text[0] == '0')
		return why_set(why, -EINVAL,
			       "must be one to three digits without + or 00, like 86");
	return 0;
}

static int check_time_zone(const char *text, struct why *why)
{
	if (!civil_zone_exists(text))
		return why_set(why, -EINVAL,
			       "not a zone of the tzdata package, like Asia/Shanghai");
	return 0;
}

static const struct setting node_settings[] = {
	{ FIELD(node_conf, gateway_code, TEXT), .fallback = "001001", .check = check_gateway_code,
	  .doc = "Six digits that are part of every message id. Each node needs its own." },
	{ FIELD(node_conf, country_code, TEXT), .check = check_country_code,
	  .doc = "Put before destinations that have the form of a national number." },
	{ FIELD(node_conf, time_zone, TEXT), .check = check_time_zone,
	  .doc = "The zone of protocol times, CDRs and the log, such as `Asia/Shanghai`. By "
		 "default the system's." },
	{ FIELD(node_conf, validity_hours, INT), .fallback = "48", .min = 1, .max = HOURS_MAX,
	  .doc = "How long a message may wait for delivery, unless the SP says." },
	{ FIELD(node_conf, receipt_grace_seconds, INT), .fallback = "600", .max = 86400,
	  .doc = "How long past its validity a message waits for a receipt before it ends as "
		 "`unknown`." },
	{ FIELD(node_conf, join_seconds, INT), .fallback = "60", .min = 1, .max = 86400,
	  .doc = "How long to wait for the other parts of a long message." },
	{ FIELD(node_conf, report_hours, INT), .fallback = "72", .min = 1, .max = HOURS_MAX,
	  .doc = "How long a report or inbound message waits for its SP." },
	{ FIELD(node_conf, log_level, CHOICE), .fallback = "info", .choices = log_level_names,
	  .doc = "The least important events to log." },
	{ FIELD(node_conf, log_format, CHOICE), .fallback = "text", .choices = log_format_names,
	  .doc = "The form of each line of the log." },
	{ FIELD(node_conf, max_hops, INT), .fallback = "4", .min = 1, .max = 255,
	  .doc = "How often a message may be forwarded between gateways." },
};

static void finish_node(struct build *build, void *object)
{
	if (!build->config->listen_count)
		build_warn(build, NULL, "there is no listen section, so nothing can connect");
}

const struct section node_section = {
	"node",
	"This gateway process.",
	SETTINGS(node_settings),
	.offset = offsetof(struct config, node),
	.finish = finish_node,
};

static int check_store_url(const char *text, struct why *why)
{
	struct store_url url;
	return store_url_parse(&url, text, why);
}

static const struct setting store_settings[] = {
	{ FIELD(store_conf, url, TEXT), .fallback = "embedded", .secret = true,
	  .check = check_store_url,
	  .doc = "`embedded` runs a private redis-server. An outside one is "
		 "`redis://[user:password@]host:port/db`, `unix:///path`, "
		 "`redis+sentinel://host:port,…/master` or `redis+cluster://host:port,…`, with "
		 "`rediss` for TLS." },
	{ FIELD(store_conf, dir, PATH), .fallback = "data",
	  .doc = "The folder for the embedded server's files." },
	{ FIELD(store_conf, sync, CHOICE), .fallback = "always",
	  .choices = CHOICES("always", "everysec"),
	  .doc = "When the embedded server flushes to disk. With `everysec` a crash can lose "
		 "messages that were already acknowledged." },
	{ FIELD(store_conf, trace_hours, INT), .fallback = "72", .max = HOURS_MAX,
	  .doc = "How long the state of a finished message can be looked up by its id." },
	{ FIELD(store_conf, redis_server, TEXT), .fallback = "redis-server",
	  .doc = "The embedded server's program: a path, or a name to find on `PATH`." },
	{ FIELD(store_conf, max_memory_mb, INT), .fallback = "0", .max = INT32_MAX,
	  .doc = "New messages are refused once Redis uses 90% of this, or of its own maxmemory; 0 "
		 "leaves only the latter." },
	{ FIELD(store_conf, confirm_replicas, CHOICE), .fallback = "auto",
	  .min = CONFIRM_REPLICAS_AUTO, .choices = CHOICES("auto", "0", "1", "2", "3", "4", "5"),
	  .doc = "How many replicas must have a write before it counts. `auto` is every one that a "
		 "failover could promote. With fewer, a failover can lose accepted messages." },
	{ FIELD(store_conf, sentinel_user, TEXT), .doc = "The ACL user at the sentinels." },
	{ FIELD(store_conf, sentinel_password, TEXT), .secret = true,
	  .doc = "The password at the sentinels. That in `url` is for the master." },
	{ FIELD(store_conf, tls_ca, PATH),
	  .doc = "The authorities to trust, in PEM. By default the system's." },
	{ FIELD(store_conf, tls_cert, PATH), .doc = "A client certificate, in PEM." },
	{ FIELD(store_conf, tls_key, PATH), .doc = "Its key, unless that file holds it too." },
	{ FIELD(store_conf, tls_server_name, TEXT),
	  .doc = "The name that every server's certificate must have. By default the host that is "
		 "dialled." },
};

static void check_store_access(struct build *build, const struct store_conf *store)
{
	struct store_url url;
	store_url_parse(&url, store->url, NULL);
	struct tls_options tls = { store->tls_cert, store->tls_key, .ca_file = store->tls_ca };
	if (!url.tls && (tls.cert_file || tls.key_file || tls.ca_file || store->tls_server_name))
		build_error(build, "url", "the tls_ settings need a url that begins with rediss");
	else if (tls.key_file && !tls.cert_file)
		build_error(build, "tls_key", "tls_key needs tls_cert");
	else if (url.tls)
		build_check_tls(build, tls.ca_file ? "tls_ca" : "tls_cert", tls_client_new, &tls);
	if (url.kind != STORE_URL_SENTINEL && (store->sentinel_user || store->sentinel_password))
		build_error(build, "url", "the sentinel_ settings need a redis+sentinel:// url");
	if (url.kind == STORE_URL_EMBEDDED && store->confirm_replicas > 0)
		build_error(build, "confirm_replicas", "the embedded server has no replicas");
	if ((url.kind == STORE_URL_SENTINEL || url.kind == STORE_URL_CLUSTER) &&
	    !store->confirm_replicas)
		build_warn(build, "confirm_replicas",
			   "with confirm_replicas = 0 a failover can lose accepted messages");
}

static void finish_store(struct build *build, void *object)
{
	static const struct setting path = { .type = SETTING_PATH };
	struct store_conf *store = object;
	struct why why;
	if (strchr(store->redis_server, '/') &&
	    build_value(build, &path, store->redis_server, &store->redis_server, &why))
		build_error(build, "redis_server", "redis_server: %s", why.text);
	if (strcmp(store->url, "embedded") != 0 && store->sync != STORE_SYNC_ALWAYS)
		build_warn(build, "sync", "sync has no effect on an outside server");
	check_store_access(build, store);
}

const struct section store_section = {
	"store",
	"Redis, which holds every accepted message and the CDRs.",
	SETTINGS(store_settings),
	.offset = offsetof(struct config, store),
	.finish = finish_store,
};

static const struct setting listen_settings[] = {
	{ FIELD(listen_conf, protocol, CHOICE),
	  .choices = CHOICES("cmpp", "sgip", "smgp", "smpp", "http", "", "mgmt"),
	  .doc = "By default the section's name. `http` serves SPs, PAP included, and `mgmt` "
		 "serves staff." },
	{ FIELD(listen_conf, address, TEXT), .required = true, .check = check_listen_address,
	  .doc = "`HOST:PORT` or `[IPV6]:PORT`." },
	{ FIELD(listen_conf, login_timeout_seconds, INT), .fallback = "10", .min = 1, .max = 3600,
	  .doc = "On the binary protocols, the time to log in, and to finish a PDU once begun." },
	{ FIELD(listen_conf, allow, NETWORK), .list = true,
	  .doc = "The addresses and networks that may connect. By default any." },
	{ FIELD(listen_conf, deny, NETWORK), .list = true,
	  .doc = "Those that may not. This wins over `allow`." },
	{ FIELD(listen_conf, proxy_from, NETWORK), .list = true,
	  .doc = "Load balancers, which must send a PROXY header of version 1 or 2." },
	{ FIELD(listen_conf, max_pending, INT), .fallback = "1024", .min = 1, .max = 65535,
	  .doc = "Connections that have not logged in. Beyond it the oldest is closed." },
	{ FIELD(listen_conf, max_pending_per_address, INT), .fallback = "256", .min = 1,
	  .max = 65535, .doc = "The same for one address." },
	{ FIELD(listen_conf, tls_cert, PATH),
	  .doc = "A certificate chain in PEM. With it the port serves only TLS." },
	{ FIELD(listen_conf, tls_key, PATH), .doc = "Its key, unless that file holds it too." },
	{ FIELD(listen_conf, tls_client_ca, PATH),
	  .doc = "Clients must show a certificate from one of these authorities." },
};

static void finish_tls(struct build *build, struct listen_conf *listen)
{
	if ((listen->tls_key || listen->tls_client_ca) && !listen->tls_cert)
		build_error(build, NULL, "tls_key and tls_client_ca need tls_cert");
	if (listen->tls_cert)
		build_check_tls(build, "tls_cert", tls_server_new,
				&(struct tls_options){ listen->tls_cert, listen->tls_key,
						       .ca_file = listen->tls_client_ca });
	if (!listen->tls_key)
		listen->tls_key = listen->tls_cert;
}

static void finish_listen(struct build *build, void *object)
{
	struct listen_conf *listen = object;
	struct why why;
	if (!build_has(build, "protocol") &&
	    build_value(build, &listen_settings[0], listen->name, &listen->protocol, &why))
		build_error(build, NULL, "without a protocol setting, the name %s", why.text);
	if (build_has(build, "allow") && !listen->allow.count)
		build_error(build, "allow", "allow is empty; leave it out to allow any address");
	finish_tls(build, listen);

	struct endpoint endpoint;
	if (endpoint_parse(&endpoint, listen->address, NULL) || !endpoint.port)
		return;
	for (const struct listen_conf *other = build->config->listens; other < listen; other++)
		if (!strcasecmp(other->address, listen->address))
			build_error(build, "address", "listen \"%s\" has the address %s too",
				    other->name, other->address);
	if (listen->protocol == PROTOCOL_MGMT && !listen->tls_cert &&
	    !ip_host_is_loopback(endpoint.host))
		build_warn(build, "address",
			   "without tls_cert, tokens cross the network in plain text");
}

const struct section listen_section = {
	"listen",
	"A port that the gateway serves.",
	SETTINGS(listen_settings),
	TITLED(struct listen_conf, listens, listen_count),
	.finish = finish_listen,
};

static const char *const role_names[] = { "viewer", "billing", "operator", "admin", NULL };

const char *role_name(enum role role)
{
	return role_names[role];
}

static int check_password(const char *text, struct why *why)
{
	return strlen(text) >= 8 ? 0 : why_set(why, -EINVAL, "must have at least 8 characters");
}

static int check_token_hash(const char *text, struct why *why)
{
	if (strlen(text) != 64 || strspn(text, "0123456789abcdef") != 64)
		return why_set(why, -EINVAL, "must be 64 hexadecimal digits in lower case");
	return 0;
}

void config_hash_token(struct buf *out, const char *token)
{
	uint8_t digest[DIGEST_SHA256_SIZE];
	digest_sha256(digest, bytes_of_string(token));
	hex_encode(out, bytes_of(digest, sizeof(digest)));
}

static const struct setting user_settings[] = {
	{ FIELD(user_conf, role, CHOICE), .required = true, .choices = role_names,
	  .doc = "What the user may do: see [the management API](management.md#access)." },
	{ FIELD(user_conf, token, TEXT), .secret = true, .max = 1024, .check = check_token,
	  .doc = "The bearer token." },
	{ FIELD(user_conf, token_hash, TEXT), .secret = true, .check = check_token_hash,
	  .doc = "In its place, its SHA-256 in hexadecimal." },
	{ FIELD(user_conf, password, TEXT), .secret = true, .max = 1024, .check = check_password,
	  .doc = "What the user logs in with: at least 8 characters. The API stores only its "
		 "hash." },
	{ FIELD(user_conf, password_hash, TEXT), .secret = true, .max = 1024,
	  .doc = "In its place, its scrypt hash." },
	{ FIELD(user_conf, broadcast_ids, TEXT), .list = true, .fallback = "*",
	  .check = cbs_id_pattern_check,
	  .doc = "The [identifiers](#broadcast-identifiers) that the user may broadcast on or "
		 "approve." },
};

static void finish_user(struct build *build, void *object)
{
	struct user_conf *user = object;
	if (user->token && user->token_hash)
		build_error(build, "token", "set either token or token_hash, not both");
	if (user->token) {
		struct buf hash = { 0 };
		config_hash_token(&hash, user->token);
		user->token_hash = build_copy(build, buf_string(&hash));
		buf_free(&hash);
	}
	if (user->password && user->password_hash)
		build_error(build, "password", "set either password or password_hash, not both");
	if (!user->token_hash && !user->password && !user->password_hash &&
	    !build->object->revision)
		build_error(build, "token", "it needs a token or a password");
	for (const struct user_conf *other = build->config->users; other < user; other++)
		if (user->token_hash && other->token_hash &&
		    !strcmp(other->token_hash, user->token_hash))
			build_error(build, "token", "user \"%s\" has the same token", other->name);
}

const struct section user_section = {
	"user",
	"A person or program that may use the management API.",
	SETTINGS(user_settings),
	TITLED(struct user_conf, users, user_count),
	.plural = "users",
	.finish = finish_user,
};
