/* Who may log in, and who may stay after a reload. */
#include "base/secret.h"
#include "gw/sp/internal.h"
#include "gw/sp/sgip/return.h"

static const char *const login_failures[LOGIN_RESULTS] = {
	[LOGIN_UNKNOWN_ACCOUNT] = "there is no such account",
	[LOGIN_BAD_ADDRESS] = "the account's `allow` or `deny` list shuts out this address",
	[LOGIN_BAD_SECRET] = "wrong secret",
	[LOGIN_STALE] = "its timestamp is further from our clock than login_max_age_seconds",
	[LOGIN_TOO_MANY] = "it has max_connections already",
};

static const enum login_outcome login_outcomes[LOGIN_RESULTS] = {
	[LOGIN_OK] = LOGIN_OUTCOME_OK,
	[LOGIN_UNKNOWN_ACCOUNT] = LOGIN_OUTCOME_WRONG,
	[LOGIN_BAD_ADDRESS] = LOGIN_OUTCOME_ADDRESS,
	[LOGIN_BAD_SECRET] = LOGIN_OUTCOME_WRONG,
	[LOGIN_STALE] = LOGIN_OUTCOME_OTHER,
	[LOGIN_TOO_MANY] = LOGIN_OUTCOME_OTHER,
};

/* The address comes before the secret, so that secrets cannot be guessed from outside `allow`. */
static enum login_result judge_login(const struct session *session, const struct account_conf *conf,
				     enum login_result proof)
{
	if (!conf)
		return LOGIN_UNKNOWN_ACCOUNT;
	if (!firewall_permits(&conf->allow, &conf->deny, conn_peer(session->conn)))
		return LOGIN_BAD_ADDRESS;
	if (proof != LOGIN_OK)
		return proof;
	if (tenant_room(tenant_of(core_account(session->core, conf))) <= 0)
		return LOGIN_TOO_MANY;
	return LOGIN_OK;
}

enum login_result session_login(struct session *session, struct bytes name, enum login_result proof,
				unsigned modes)
{
	const struct account_conf *conf = config_account(session->core->config, name);
	enum login_result result = judge_login(session, conf, proof);
	conn_note_login(session->conn, name, login_outcomes[result]);
	if (conf)
		conn_set_owner(session->conn, PEER_ACCOUNT, name, session->protocol->protocol);
	if (result == LOGIN_OK) {
		session_open(session, core_account(session->core, conf), modes);
		return result;
	}
	char shown[CONFIG_NAME_MAX + 1];
	bytes_to_string(shown, sizeof(shown), name);
	session->servers->stats.logins_refused[session->protocol->protocol]++;
	SESSION_LOG(session, LOG_LEVEL_WARN, "login as \"%s\" refused: %s", shown,
		    login_failures[result]);
	return result;
}

enum login_result session_login_password(struct session *session, struct bytes name,
					 struct bytes password, unsigned modes)
{
	const struct account_conf *conf = config_account(session->core->config, name);
	bool right = conf && secret_matches(password, conf->secret);
	return session_login(session, name, right ? LOGIN_OK : LOGIN_BAD_SECRET, modes);
}

const char *login_objection(const struct session *session, const struct config *old)
{
	const struct account_conf *conf = session->account->conf;
	const struct account_conf *former =
		config_account(old, bytes_of_string(session->account->name));
	if (!conf || !former)
		return "its account was removed";
	if (session->dialled)
		return sgip_returns_moved(former, conf) ? "sgip_address or its login has changed"
							: NULL;
	if (strcmp(conf->secret, former->secret) != 0)
		return "its account's secret has changed";
	if (!firewall_permits(&conf->allow, &conf->deny, conn_peer(session->conn)))
		return login_failures[LOGIN_BAD_ADDRESS];
	return NULL;
}
