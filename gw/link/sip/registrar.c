/* REGISTER, the reg event, and OPTIONS in both directions (YD/T 1937, 8.1 and 8.2). */
#include "gw/link/sip/registrar.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/link/sip/client.h"
#include "gw/link/sip/edit.h"
#include "gw/link/sip/subscription.h"
#include "protocols/mime/header.h"
#include "routing/identity.h"

#define ACCEPT "Accept: message/external-body, application/rdf+xml, application/sdp, " REGINFO_TYPE

struct sip_registrar {
	struct sip_link *sip;
	struct sip_edits *edits;
	struct sip_renewer *renewer;
};

/* One request, or the answer to our OPTIONS. */
struct report {
	struct sip_edit edit;
	struct sip_registrar *registrar;
	struct sip_server *server; /* or NULL */
	int status;
	struct buf headers; /* of the answer */
	struct sip_news news;
	struct sip_capabilities capabilities;
	struct sip_contact contact;
	char call_id[SIP_TOKEN_SIZE]; /* of a subscription to make; or "" */
	bool is_newcomer;
};

/* Our OPTIONS on its way. */
struct query {
	struct sip_registrar *registrar;
	struct arena memory;
	const char *names[SIP_EDIT_USERS_MAX];
	size_t count;
};

static void report_free(struct report *report)
{
	sip_news_free(&report->news);
	buf_free(&report->headers);
	free(report);
}

static void refuse(struct report *report, int status, const char *cause)
{
	if (report->server)
		sip_refuse(report->server, status, cause);
	report_free(report);
}

static void follow_up(struct report *report);

static void on_done(struct sip_edit *edit, int err)
{
	struct report *report = CONTAINER_OF(edit, struct report, edit);
	if (err == -EPROTONOSUPPORT) {
		log_error("a newer release stored the registration of %s", edit->names[0]);
		refuse(report, 500, "a newer release stored this registration");
	} else if (err) {
		refuse(report, 503, "the store is not available");
	} else {
		if (report->server)
			sip_respond(report->server,
				    &(struct sip_reply){ .status = report->status,
							 .headers = buf_bytes(&report->headers) });
		follow_up(report);
		report_free(report);
	}
}

static struct report *report_new(struct sip_registrar *registrar, struct sip_server *server)
{
	struct report *report = xcalloc(1, sizeof(*report));
	report->registrar = registrar;
	report->server = server;
	report->status = 200;
	report->edit.done = on_done;
	return report;
}

static bool add_user(struct report *report, struct bytes uri)
{
	const struct config *config = report->registrar->sip->link.gateway->config;
	struct identity user;
	if (report->edit.count == SIP_EDIT_USERS_MAX ||
	    identity_parse(&user, uri, config->node.country_code, NULL))
		return false;
	report->edit.names[report->edit.count++] =
		arena_copy(&report->news.memory, bytes_of_string(user.name));
	return true;
}

/* Queues it, with a user for each binding after those that it has. */
static void submit(struct report *report)
{
	for (size_t i = 0; i < report->news.count; i++)
		add_user(report, bytes_of_string(report->news.bindings[i].aor));
	sip_edits_add(report->registrar->edits, &report->edit);
}

static void learn(struct report *report, struct sip_user *const *users, int64_t now_ms)
{
	for (size_t i = 0; i < report->news.count; i++)
		sip_user_learn(users[i], &report->news.bindings[i], report->news.sender, now_ms);
}

static bool apply_capabilities(struct sip_edit *edit, struct sip_user *const *users, int64_t now_ms)
{
	struct report *report = CONTAINER_OF(edit, struct report, edit);
	/* A push agent's own OPTIONS shows that it is there (8.2). Nothing else registers. */
	bool introduces = report->server && report->contact.uri;
	bool changed = false;
	for (size_t i = 0; i < edit->count; i++) {
		if (!introduces && !sip_user_end(users[i], now_ms))
			continue;
		if (introduces && !*users[i]->aor)
			users[i]->aor = report->news.bindings[i].aor;
		sip_user_learn_capabilities(users[i], &report->capabilities, &report->contact,
					    now_ms);
		changed = true;
	}
	return changed;
}

static void on_capabilities(void *user, int status, const struct sip_message *response)
{
	struct query *query = user;
	if (status < 300) {
		struct report *report = report_new(query->registrar, NULL);
		report->news.memory = query->memory;
		memcpy((void *)report->edit.names, (const void *)query->names,
		       sizeof(query->names));
		report->edit.count = query->count;
		report->edit.apply = apply_capabilities;
		sip_capabilities_read(&report->capabilities, &report->contact, response,
				      &report->news.memory);
		submit(report);
	} else {
		arena_free(&query->memory);
	}
	free(query);
}

static void ask_capabilities(struct report *report)
{
	struct sip_link *sip = report->registrar->sip;
	struct query *query = xcalloc(1, sizeof(*query));
	query->registrar = report->registrar;
	for (; query->count < report->edit.count; query->count++)
		query->names[query->count] = arena_copy(
			&query->memory, bytes_of_string(report->edit.names[query->count]));
	struct buf headers = { 0 };
	sip_add_identity(&headers, sip);
	buf_add_string(&headers, "Accept-Contact: *;" SIP_PUSH_TAG "\r\n" ACCEPT "\r\n");
	struct sip_request request = { "OPTIONS", report->news.bindings[0].aor,
				       .headers = buf_bytes(&headers) };
	sip_send(sip, &request, on_capabilities, query);
	buf_free(&headers);
}

static void follow_up(struct report *report)
{
	struct sip_link *sip = report->registrar->sip;
	if (!sip_may_ask(sip))
		return;
	if (*report->call_id)
		sip_subscribe(sip, report->news.bindings[0].aor, report->call_id);
	if (report->is_newcomer && sip->link.conf->query_capabilities)
		ask_capabilities(report);
}

static bool apply_register(struct sip_edit *edit, struct sip_user *const *users, int64_t now_ms)
{
	struct report *report = CONTAINER_OF(edit, struct report, edit);
	bool was_there = sip_user_reach(users[0], now_ms);
	learn(report, users, now_ms);
	report->is_newcomer = !was_there && sip_user_reach(users[0], now_ms);
	if (!sip_subscription_is_pending(users[0], now_ms))
		sip_subscription_plan(report->registrar->sip, users[0], report->call_id, now_ms);
	return true;
}

static void echo(struct buf *headers, const struct sip_message *request, const char *name)
{
	struct bytes value = sip_header(request, name);
	if (value.len && !mime_equal(value, "*"))
		sip_add_header(headers, name, value);
}

void sip_registrar_register(struct sip_registrar *registrar, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	struct report *report = report_new(registrar, server);
	struct why why;
	if (sip_register_read(&report->news, request, &why)) {
		refuse(report, 400, why.text);
		return;
	}
	echo(&report->headers, request, "Contact");
	echo(&report->headers, request, "Expires");
	report->edit.apply = apply_register;
	submit(report);
}

static bool apply_notify(struct sip_edit *edit, struct sip_user *const *users, int64_t now_ms)
{
	struct report *report = CONTAINER_OF(edit, struct report, edit);
	const struct sip_message *request = sip_server_request(report->server);
	struct sip_user *subscribed = users[0];
	if (strcmp(subscribed->call_id, request->call_id) != 0) {
		report->status = 481;
		return false;
	}
	if (request->body.len && report->news.version < subscribed->next_version)
		return false; /* overtaken (RFC 3680, 5.2) */
	learn(report, users + 1, now_ms);
	bool has_gap = report->news.count && !report->news.bindings[0].complete &&
		       subscribed->next_version && report->news.version > subscribed->next_version;
	if (request->body.len)
		subscribed->next_version = report->news.version + 1;
	sip_subscription_learn(report->registrar->sip, edit->names[0], subscribed,
			       sip_header(request, "Subscription-State"), has_gap, now_ms);
	return true;
}

void sip_registrar_notify(struct sip_registrar *registrar, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	struct report *report = report_new(registrar, server);
	struct why why;
	report->edit.apply = apply_notify;
	if (!mime_equal(mime_type(sip_header(request, "Event")), "reg"))
		refuse(report, 489, "only the reg event is subscribed to");
	else if (!add_user(report, sip_uri_of(sip_header(request, "From"))))
		refuse(report, 481, "there is no such subscription");
	else if (request->body.len &&
		 !mime_equal(mime_type(sip_header(request, "Content-Type")), REGINFO_TYPE))
		refuse(report, 415, "the body must be " REGINFO_TYPE);
	else if (request->body.len && sip_reginfo_read(&report->news, request->body, &why))
		refuse(report, 400, why.text);
	else
		submit(report);
}

/* The core vouches for each of the user's identities, such as a SIP URI and a number. */
static void add_asserted(struct sip_news *news, const struct sip_message *request)
{
	struct sip_values values = sip_values_of(request, "P-Asserted-Identity");
	struct bytes value;
	while (news->count < SIP_IDENTITIES_MAX && sip_next_value(&values, &value)) {
		const char *aor = sip_keep_uri(&news->memory, sip_uri_of(value));
		if (*aor)
			news->bindings[news->count++].aor = aor;
	}
}

void sip_registrar_options(struct sip_registrar *registrar, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	struct report *report = report_new(registrar, server);
	sip_capabilities_read(&report->capabilities, &report->contact, request,
			      &report->news.memory);
	add_asserted(&report->news, request);
	/* We push to any application, so our list is the handset's. */
	buf_printf(&report->headers, "Contact: <%s>", registrar->sip->contact);
	if (report->contact.uri)
		buf_printf(&report->headers, ";" SIP_PUSH_TAG "=\"%s\"",
			   report->contact.applications);
	buf_add_string(&report->headers, "\r\n" SIP_ALLOW ACCEPT "\r\nSupported: gruu\r\n");
	report->edit.apply = apply_capabilities;
	if (report->news.count)
		submit(report);
	else
		on_done(&report->edit, 0);
}

struct sip_registrar *sip_registrar_new(struct sip_link *sip)
{
	struct sip_registrar *registrar = xmalloc(sizeof(*registrar));
	struct sip_edits *edits = sip_edits_new(sip);
	*registrar = (struct sip_registrar){ sip, edits, sip_renewer_new(sip, edits) };
	return registrar;
}

void sip_registrar_stop(struct sip_registrar *registrar)
{
	sip_renewer_stop(registrar->renewer);
	sip_edits_stop(registrar->edits);
}

void sip_registrar_free(struct sip_registrar *registrar)
{
	sip_renewer_free(registrar->renewer);
	sip_edits_free(registrar->edits);
	free(registrar);
}
