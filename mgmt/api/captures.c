/* Recording one peer's PDUs for Wireshark. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/capture.h"
#include "mgmt/api/private.h"

enum {
	RECORDINGS_MAX = 4,
	RECORDING_BYTES_MAX = 8 << 20,
	SECONDS_DEFAULT = 60,
	SECONDS_MAX = 3600,
	KEEP_MS = 3600 * 1000, /* after its end, since it holds message text */
};

struct recording {
	TAILQ_ENTRY(recording) entry;
	struct capture *capture;
	uint64_t id;
	const char *kind; /* "account" or "link" */
	char name[CONFIG_NAME_MAX + 1];
	int64_t started_ms, ends_ms;
};

static void recording_free(struct api *api, struct recording *recording)
{
	TAILQ_REMOVE(&api->recordings, recording, entry);
	capture_free(recording->capture);
	free(recording);
}

static void drop_ended_before(struct api *api, int64_t time_ms)
{
	for (struct recording *recording = TAILQ_FIRST(&api->recordings), *next; recording;
	     recording = next) {
		next = TAILQ_NEXT(recording, entry);
		if (recording->ends_ms < time_ms)
			recording_free(api, recording);
	}
}

void captures_watch(struct api *api)
{
	drop_ended_before(api, clock_wall_ms() - KEEP_MS);
}

void captures_free(struct api *api)
{
	drop_ended_before(api, INT64_MAX);
}

static json_t *recording_json(const struct recording *recording)
{
	bool full = capture_is_full(recording->capture);
	return json_pack("{so so so so sb sb sI sI}", "id", api_json_id(recording->id),
			 recording->kind, api_json_text(recording->name), "started_at",
			 api_json_time(recording->started_ms), "ends_at",
			 api_json_time(recording->ends_ms), "running",
			 !full && clock_wall_ms() < recording->ends_ms, "full", full, "pdus",
			 (json_int_t)capture_pdus(recording->capture), "bytes",
			 (json_int_t)capture_file(recording->capture).len);
}

static void start(struct api *api, struct http_request *request, enum peer_kind kind,
		  const char *name, int seconds)
{
	size_t count = 0;
	struct recording *recording;
	TAILQ_FOREACH(recording, &api->recordings, entry)
		count++;
	if (count == RECORDINGS_MAX) {
		http_reply_problem(request, 409, "there are %d captures already; delete one",
				   RECORDINGS_MAX);
		return;
	}
	recording = xmalloc(sizeof(*recording));
	*recording = (struct recording){
		.capture = capture_new(kind, name, seconds * 1000, RECORDING_BYTES_MAX),
		.id = ++api->last_recording,
		.kind = kind == PEER_LINK ? "link" : "account",
		.started_ms = clock_wall_ms(),
	};
	recording->ends_ms = recording->started_ms + seconds * 1000L;
	snprintf(recording->name, sizeof(recording->name), "%s", name);
	TAILQ_INSERT_TAIL(&api->recordings, recording, entry);
	api_audit(api->gateway, request, "capture.started", name, "%s, %d s", recording->kind,
		  seconds);
	http_reply_json(request, 201, recording_json(recording));
}

static void start_as_asked(struct api *api, struct http_request *request, const json_t *body)
{
	const char *account = api_member(body, "account"), *name = api_member(body, "link");
	const struct link_conf *link =
		name ? config_link(api->gateway->config, bytes_of_string(name)) : NULL;
	struct account *found;
	int seconds = SECONDS_DEFAULT;
	if (!api_member_within(request, body, "seconds", 1, SECONDS_MAX, &seconds))
		return;
	if (!account == !name)
		api_refuse_field(request, 400, "account", "give either account or link");
	else if (name && (!link || link->type == LINK_TYPE_CBC || link->type == LINK_TYPE_MODEM ||
			  link->type == LINK_TYPE_FLUTE))
		api_refuse_field(request, 422, "link",
				 "there is no link \"%s\" that carries PDUs over TCP", name);
	else if (name)
		start(api, request, PEER_LINK, name, seconds);
	else if (api_account_named(api->gateway, request, account, &found))
		start(api, request, PEER_ACCOUNT, account, seconds);
}

static void post_capture(struct http_request *request, void *api)
{
	static const struct json_member members[] = {
		{ "account", MEMBER_STRING },
		{ "link", MEMBER_STRING },
		{ "seconds", MEMBER_INTEGER },
		{ 0 },
	};
	json_t *body = api_body(request, members, 0);
	if (body)
		start_as_asked(api, request, body);
	json_decref(body);
}

static void get_captures(struct http_request *request, void *user)
{
	struct api *api = user;
	json_t *items = json_array();
	const struct recording *recording;
	TAILQ_FOREACH(recording, &api->recordings, entry)
		json_array_append_new(items, recording_json(recording));
	api_reply_list(request, items, NULL);
}

/* Answers the request if there is none. */
static struct recording *find(struct api *api, struct http_request *request)
{
	uint64_t id;
	bool valid = api_parse_id(http_param(request, "id"), &id);
	struct recording *recording;
	TAILQ_FOREACH(recording, &api->recordings, entry)
		if (valid && recording->id == id)
			return recording;
	http_reply_problem(request, 404, "there is no such capture");
	return NULL;
}

static void get_file(struct http_request *request, void *user)
{
	struct api *api = user;
	const struct recording *recording = find(api, request);
	if (!recording)
		return;
	char disposition[64];
	snprintf(disposition, sizeof(disposition), "attachment; filename=\"capture-%llu.pcap\"",
		 (unsigned long long)recording->id);
	api_audit(api->gateway, request, "capture.downloaded", recording->name, "%s",
		  recording->kind);
	http_add_header(request, "Content-Disposition", disposition);
	http_reply(request, 200, "application/vnd.tcpdump.pcap", capture_file(recording->capture));
}

static void delete_capture(struct http_request *request, void *user)
{
	struct api *api = user;
	struct recording *recording = find(api, request);
	if (!recording)
		return;
	api_audit(api->gateway, request, "capture.deleted", recording->name, "%s", recording->kind);
	recording_free(api, recording);
	api_reply_done(request);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/captures", get_captures, .access = API_OPERATOR | API_PLAIN },
	{ VERB_POST, "/v1/captures", post_capture, .access = API_OPERATOR | API_PLAIN },
	{ VERB_GET, "/v1/captures/{id}", get_file, .access = API_OPERATOR | API_PLAIN },
	{ VERB_DELETE, "/v1/captures/{id}", delete_capture, .access = API_OPERATOR | API_PLAIN },
};

API_DESCRIPTION(captures);

const struct api_routes capture_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = captures_description,
	.wants_api = true,
};
