/*
 * Setting a password without being an admin: one's own, and that of the first admin. There is no
 * default credential. The right to make the first admin is proved by reading a file of the
 * gateway's.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/random.h"
#include "mgmt/api/password.h"
#include "mgmt/api/private.h"
#include "mgmt/managed/managed.h"
#include "protocols/mime/header.h"

/* It lives in its request's memory. */
struct job {
	struct api *api;
	struct http_request *request;
	const char *new_password;
	char etag[OBJECT_ETAG_SIZE];
	struct change change;
};

static bool lacks_admin(const struct gateway *gateway)
{
	const struct config *config = gateway->config;
	for (size_t i = 0; i < config->user_count; i++)
		if (config->users[i].role == ROLE_ADMIN)
			return false;
	for (size_t i = 0; i < config->listen_count; i++)
		if (config->listens[i].protocol == PROTOCOL_MGMT)
			return true;
	return false;
}

static int write_code(const char *folder, const char *path, const char *code)
{
	if (mkdir(folder, 0750) && errno != EEXIST)
		return -errno;
	unlink(path);
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (fd < 0)
		return -errno;
	int err = dprintf(fd, "%s\n", code) < 0 ? -errno : 0;
	close(fd);
	return err;
}

static void offer_setup(struct api *api)
{
	const char *folder = api->gateway->config->store.dir;
	struct buf path = { 0 };
	buf_printf(&path, "%s/setup-code", folder);
	api->setup_path = xstrdup(buf_string(&path));
	buf_free(&path);
	random_hex(api->setup_code, sizeof(api->setup_code));
	int err = write_code(folder, api->setup_path, api->setup_code);
	if (err)
		log_warn("there is no admin, and %s cannot be written (%s): add a user with the "
			 "role admin to the file",
			 api->setup_path, strerror(-err));
	else
		log_warn("there is no admin yet. To make one, open the console on the mgmt port, "
			 "or POST {\"code\", \"name\", \"password\"} to /v1/setup there. The code "
			 "is in %s",
			 api->setup_path);
}

void setup_free(struct api *api)
{
	if (api->setup_path)
		unlink(api->setup_path);
	free(api->setup_path);
	api->setup_path = NULL;
}

void setup_watch(struct api *api)
{
	if (!api->gateway->ready)
		return;
	if (!lacks_admin(api->gateway))
		setup_free(api);
	else if (!api->setup_path)
		offer_setup(api);
}

static void reply_unchanged(const struct job *job, const struct change_result *result)
{
	if (result->err == -EAGAIN)
		api_reply_store_error(job->request, result->err);
	else if (result->err == -EINVAL)
		api_refuse_field(job->request, 422, result->field ? result->field : "name", "%s",
				 result->why);
	else if (job->change.only_create)
		api_refuse_field(job->request, 409, "name", "there is a user of this name already");
	else
		http_reply_problem(job->request, 409, "%s", result->why);
}

static void on_changed(void *arg, const struct change_result *result)
{
	struct job *job = arg;
	struct api *api = job->api;
	const char *name = job->change.name;
	json_decref(job->change.settings);
	if (job->change.only_create)
		api->setup_running = false;
	if (result->err) {
		reply_unchanged(job, result);
		return;
	}
	if (job->change.only_create)
		api_audit(api->gateway, job->request, "user.created", name, "the first admin");
	else
		api_audit(api->gateway, job->request, "password.changed", name, "%s", "");
	setup_watch(api);
	tokens_open_session(api, job->request, name);
}

static void on_hashed(void *arg, const char *hash)
{
	struct job *job = arg;
	struct change *change = &job->change;
	if (!hash) {
		job->api->setup_running &= !change->only_create;
		return;
	}
	change->settings = json_pack("{ss ss*}", "password_hash", hash, "role",
				     change->only_create ? role_name(ROLE_ADMIN) : NULL);
	managed_change(job->api->gateway, change, on_changed, job);
}

static struct job *job_new(struct api *api, struct http_request *request, enum change_verb verb)
{
	struct job *job = http_alloc(request, sizeof(*job));
	*job = (struct job){ api, request, .change = { .verb = verb, .section = SECTION_USER } };
	return job;
}

static void make_first_admin(struct api *api, struct http_request *request, const json_t *body)
{
	struct job *job = job_new(api, request, CHANGE_PUT);
	char code[API_SECRET_SIZE + 1];
	bytes_to_string(code, sizeof(code), mime_trim(json_bytes(json_object_get(body, "code"))));
	setup_watch(api);
	if (!api->setup_path || api->setup_running) {
		http_reply_problem(request, 409, "there is an admin already");
	} else if (!access_same_secret(code, api->setup_code)) {
		api_refuse_field(request, 403, "code",
				 "this is not the code in the file setup-code in store.dir");
	} else if (!bytes_to_string(job->change.name, sizeof(job->change.name),
				    json_bytes(json_object_get(body, "name")))) {
		api_refuse_field(request, 422, "name", "a name is at most %d bytes",
				 CONFIG_NAME_MAX);
	} else {
		job->change.only_create = api->setup_running = true;
		password_hash(api, request, "password", api_member(body, "password"), on_hashed,
			      job);
	}
}

static void post_setup(struct http_request *request, void *api)
{
	static const struct json_member members[] = {
		{ "code", MEMBER_STRING },
		{ "name", MEMBER_STRING },
		{ "password", MEMBER_STRING },
		{ 0 },
	};
	json_t *body = access_public_body(api, request, members, 3);
	if (body)
		make_first_admin(api, request, body);
	json_decref(body);
}

static void get_setup(struct http_request *request, void *user)
{
	struct api *api = user;
	setup_watch(api);
	http_reply_json(request, 200, json_pack("{sb}", "needed", api->setup_path != NULL));
}

static void on_checked(void *arg, int result)
{
	struct job *job = arg;
	if (result == -EBUSY)
		return;
	http_note_login(job->request, bytes_of_string(job->change.name),
			result ? LOGIN_OUTCOME_WRONG : LOGIN_OUTCOME_OK);
	if (result)
		api_refuse_field(job->request, 403, "password",
				 "this is not your present password");
	else
		password_hash(job->api, job->request, "new_password", job->new_password, on_hashed,
			      job);
}

static void change_password(struct api *api, struct http_request *request, const json_t *body)
{
	const struct config *config = api->gateway->config;
	const char *name = api_user(request)->name;
	uint64_t revision = config_source(config, SECTION_USER, name)->revision;
	if (!revision) {
		http_reply_problem(request, 409,
				   "this user is in the configuration file: change it there");
		return;
	}
	struct job *job = job_new(api, request, CHANGE_PATCH);
	snprintf(job->change.name, sizeof(job->change.name), "%s", name);
	/* An admin's reset meanwhile wins. */
	job->change.if_match = object_etag(job->etag, revision);
	job->new_password = api_copy(request, api_member(body, "new_password"));
	password_check(api, request, access_find_user(config, name), api_member(body, "password"),
		       on_checked, job);
}

static void put_password(struct http_request *request, void *api)
{
	static const struct json_member members[] = {
		{ "password", MEMBER_STRING },
		{ "new_password", MEMBER_STRING },
		{ 0 },
	};
	json_t *body = api_body(request, members, 2);
	if (body && !http_login_must_wait(request, bytes_of_string(api_user(request)->name)))
		change_password(api, request, body);
	json_decref(body);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/setup", get_setup, .access = API_PUBLIC | API_PLAIN },
	{ VERB_POST, "/v1/setup", post_setup, .access = API_PUBLIC | API_PLAIN },
	{ VERB_PUT, "/v1/session/password", put_password, .access = API_VIEWER | API_PLAIN },
};

API_DESCRIPTION(setup);

const struct api_routes setup_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = setup_description,
	.wants_api = true,
};
