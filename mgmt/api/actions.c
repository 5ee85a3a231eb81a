/* Pausing, resuming and rebinding a link, and dropping an SP's connection. */
#include "gw/link/link.h"
#include "gw/sp/servers.h"
#include "mgmt/api/routes.h"

/* Answers the request if there is none. */
static const struct link_conf *find_link(struct gateway *gateway, struct http_request *request)
{
	const char *name = http_param(request, "name");
	const struct link_conf *link = config_link(gateway->config, bytes_of_string(name));
	if (!link)
		http_reply_problem(request, 404, "there is no link \"%s\"", name);
	else if (link->type == LINK_TYPE_CBC)
		http_reply_problem(request, 409,
				   "a link to a CBC stays open, so that no warning is held back");
	else
		return link;
	return NULL;
}

struct link_action {
	const char *name; /* in the audit log */
	bool rebind, pause;
};

static void act_on_link(struct http_request *request, void *gateway)
{
	const struct link_action *action = request->route->data;
	const struct link_conf *link = find_link(gateway, request);
	if (!link)
		return;
	if (action->rebind)
		links_rebind(gateway, link);
	else
		links_pause(gateway, link, action->pause);
	api_audit(gateway, request, action->name, link->name, "%s", "");
	api_reply_done(request);
}

static void drop_connection(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	const char *text = http_param(request, "id"), *account;
	uint64_t id;
	if (!api_parse_id(text, &id) || sp_servers_drop(gateway->sp_servers, id, &account)) {
		http_reply_problem(request, 404, "no connection in /v1/status has this id");
		return;
	}
	api_audit(gateway, request, "connection.dropped", account, "connection %s", text);
	api_reply_done(request);
}

static const struct link_action pausing = { "link.paused", .pause = true };
static const struct link_action resuming = { "link.resumed", .pause = false };
static const struct link_action rebinding = { "link.rebound", .rebind = true };

#define ACCESS (API_OPERATOR | API_PLAIN | API_NO_BODY)

static const struct http_route rows[] = {
	{ VERB_POST, "/v1/links/{name}/pause", act_on_link, ACCESS, &pausing },
	{ VERB_POST, "/v1/links/{name}/resume", act_on_link, ACCESS, &resuming },
	{ VERB_POST, "/v1/links/{name}/rebind", act_on_link, ACCESS, &rebinding },
	{ VERB_DELETE, "/v1/connections/{id}", drop_connection, ACCESS, NULL },
};

API_DESCRIPTION(actions);

const struct api_routes action_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = actions_description,
};
