/* Logging in. */
#include <errno.h>

#include "mgmt/api/password.h"
#include "mgmt/api/private.h"

/* It lives in its request's memory. */
struct login {
	struct api *api;
	struct http_request *request;
	const char *name;
	uint64_t seal; /* of the password that is being checked */
};

static uint64_t seal_of(const struct login *login)
{
	const struct user_conf *user = access_find_user(login->api->gateway->config, login->name);
	return user ? access_seal("", user) : 0;
}

static void on_checked(void *arg, int result)
{
	struct login *login = arg;
	struct http_request *request = login->request;
	if (result == -EBUSY)
		return;
	bool right = !result && login->seal == seal_of(login);
	http_note_login(request, bytes_of_string(login->name),
			right ? LOGIN_OUTCOME_OK : LOGIN_OUTCOME_WRONG);
	if (right) {
		tokens_open_session(login->api, request, login->name);
		return;
	}
	/* An unknown name stays out of the log, since it is often a password in the wrong field. */
	char peer[ADDRESS_TEXT_SIZE];
	log_warn("mgmt: %s failed to log in as %s", address_format(request->peer, peer),
		 seal_of(login) ? login->name : "a user without a password, or none");
	http_add_header(request, "WWW-Authenticate", "Bearer realm=\"ismg\"");
	http_reply_problem(request, 401, "the name or the password is wrong");
}

static void log_in(struct api *api, struct http_request *request, const json_t *body)
{
	struct login *login = http_alloc(request, sizeof(*login));
	*login =
		(struct login){ api, request, .name = api_copy(request, api_member(body, "name")) };
	login->seal = seal_of(login);
	password_check(api, request, access_find_user(api->gateway->config, login->name),
		       api_member(body, "password"), on_checked, login);
}

static void post_session(struct http_request *request, void *user)
{
	static const struct json_member members[] = {
		{ "name", MEMBER_STRING },
		{ "password", MEMBER_STRING },
		{ 0 },
	};
	struct api *api = user;
	json_t *body = access_public_body(api, request, members, 2);
	if (body && !http_login_must_wait(request, json_bytes(json_object_get(body, "name"))))
		log_in(api, request, body);
	json_decref(body);
}

static void get_session(struct http_request *request, void *api)
{
	const struct visitor *visitor = api_visitor(request);
	http_reply_json(request, 200,
			json_pack("{so ss so}", "name", api_json_text(visitor->user.name), "role",
				  role_name(visitor->user.role), "expires_at",
				  api_json_time(visitor->token.expires_ms)));
}

static const struct http_route rows[] = {
	{ VERB_POST, "/v1/session", post_session, .access = API_PUBLIC | API_PLAIN },
	{ VERB_GET, "/v1/session", get_session, .access = API_VIEWER | API_PLAIN | API_EARLY },
};

API_DESCRIPTION(sessions);

const struct api_routes session_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = sessions_description,
	.wants_api = true,
};
