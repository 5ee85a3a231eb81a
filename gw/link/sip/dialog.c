/* Dialogs, and the way of a request to its dialog or to the service that would make one. */
#include "gw/link/sip/dialog.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/sip/discovery.h"
#include "gw/link/sip/download.h"
#include "gw/link/sip/transfer.h"
#include "gw/net/timer.h"
#include "protocols/sip/uri.h"

enum {
	ROUTES_MAX = 16,
	ROUTE_BYTES_MAX = 2048,
	ID_MAX = 255, /* of a Call-ID or a tag */
};

static char *copy_uri(const struct sip_message *message, const char *header)
{
	struct sip_uri parsed;
	struct bytes value = sip_header(message, header);
	struct bytes uri = value.len ? sip_uri_of(value) : value;
	return !uri.len || sip_uri_parse(&parsed, uri, NULL) ? NULL : xmemdup(uri.ptr, uri.len);
}

static bool take_routes(struct buf *out, const struct sip_message *message)
{
	struct bytes routes[ROUTES_MAX], value;
	size_t count = 0;
	struct sip_values values = sip_values_of(message, "Record-Route");
	while (sip_next_value(&values, &value)) {
		if (count == ROUTES_MAX)
			return false;
		routes[count++] = value;
	}
	for (size_t i = 0; i < count; i++)
		sip_add_header(out, "Route", routes[message->status ? count - 1 - i : i]);
	return out->len <= ROUTE_BYTES_MAX;
}

/* From the response to our request, or from a peer's request (12.1). Clear it in any case. */
static bool fill(struct sip_dialog *dialog, struct sip_link *sip, const struct sip_message *message)
{
	char tag[SIP_TOKEN_SIZE];
	bool ours = message->status;
	*dialog = (struct sip_dialog){
		.sip = sip,
		.local_tag = xstrdup(ours ? message->from_tag : sip_token(tag)),
		.remote_tag = xstrdup(ours ? message->to_tag : message->from_tag),
		.call_id = xstrdup(message->call_id),
		.local_uri = copy_uri(message, ours ? "From" : "To"),
		.remote_uri = copy_uri(message, ours ? "To" : "From"),
		.target = copy_uri(message, "Contact"),
		.local_cseq = ours ? message->cseq : 0,
		.remote_cseq = ours ? -1 : (int64_t)message->cseq,
	};
	return take_routes(&dialog->routes, message) && dialog->local_uri && dialog->remote_uri &&
	       dialog->target && strlen(dialog->call_id) <= ID_MAX &&
	       strlen(dialog->remote_tag) <= ID_MAX;
}

static void clear(struct sip_dialog *dialog)
{
	free(dialog->local_tag);
	free(dialog->remote_tag);
	free(dialog->call_id);
	free(dialog->local_uri);
	free(dialog->remote_uri);
	free(dialog->target);
	buf_free(&dialog->routes);
	*dialog = (struct sip_dialog){ 0 };
}

static void set_due(struct sip_dialog *dialog, enum sip_dialog_due due, int64_t at_ms)
{
	int64_t first_ms = 0;
	dialog->due_ms[due] = at_ms;
	for (size_t i = 0; i < DIALOG_DUES; i++)
		if (dialog->due_ms[i] && (!first_ms || dialog->due_ms[i] < first_ms))
			first_ms = dialog->due_ms[i];
	if (first_ms)
		timer_start(dialog->timer, first_ms - clock_steady_ms());
	else
		event_del(dialog->timer);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct sip_dialog *dialog = arg;
	enum sip_dialog_due first = 0;
	for (enum sip_dialog_due due = 1; due < DIALOG_DUES; due++)
		if (!dialog->due_ms[first] ||
		    (dialog->due_ms[due] && dialog->due_ms[due] < dialog->due_ms[first]))
			first = due;
	set_due(dialog, first, 0);
	if (first == DIALOG_DUE_REVIEW)
		dialog->ops->review(dialog);
	else
		dialog->ops->expired(dialog);
}

void sip_dialog_expire_in(struct sip_dialog *dialog, int64_t delay_ms)
{
	set_due(dialog, DIALOG_DUE_END, clock_steady_ms() + delay_ms);
}

static void enter(struct sip_dialog *dialog, const struct sip_dialog_ops *ops)
{
	struct sip_dialogs *dialogs = dialog->sip->dialogs;
	dialog->ops = ops;
	dialog->timer = timer_new(dialog->sip->link.gateway->base, on_timer, dialog);
	HASH_ADD_KEYPTR(hh, dialogs->table, dialog->local_tag, strlen(dialog->local_tag), dialog);
}

static void join_user(struct sip_dialog *dialog, const struct sip_message *request)
{
	struct sip_dialogs *dialogs = dialog->sip->dialogs;
	struct sip_user_names names;
	struct dialog_user *user;
	sip_user_of(&names, dialog->sip, request);
	HASH_FIND_STR(dialogs->users, names.identity, user);
	if (!user) {
		user = xmalloc(sizeof(*user));
		*user = (struct dialog_user){ .names = names };
		TAILQ_INIT(&user->dialogs);
		HASH_ADD_STR(dialogs->users, names.identity, user);
	}
	if (*names.tel)
		memcpy(user->names.tel, names.tel, sizeof(names.tel));
	dialog->user = user;
	dialogs->answered++;
	TAILQ_INSERT_TAIL(&user->dialogs, dialog, of_user);
	struct sip_dialog *oldest = TAILQ_FIRST(&user->dialogs);
	if (++user->count > SIP_DIALOGS_PER_USER)
		oldest->ops->expired(oldest);
}

static void leave_user(struct sip_dialog *dialog)
{
	struct sip_dialogs *dialogs = dialog->sip->dialogs;
	struct dialog_user *user = dialog->user;
	dialogs->answered--;
	TAILQ_REMOVE(&user->dialogs, dialog, of_user);
	if (--user->count)
		return;
	HASH_DEL(dialogs->users, user);
	free(user);
}

void sip_dialog_close(struct sip_dialog *dialog)
{
	if (dialog->ops) {
		struct sip_dialogs *dialogs = dialog->sip->dialogs;
		if (dialog->user)
			leave_user(dialog);
		HASH_DEL(dialogs->table, dialog);
		event_free(dialog->timer);
	}
	clear(dialog);
}

static struct sip_dialog *find(const struct sip_dialogs *dialogs, const struct sip_message *message)
{
	const char *local = message->status ? message->from_tag : message->to_tag;
	const char *remote = message->status ? message->to_tag : message->from_tag;
	struct sip_dialog *dialog;
	HASH_FIND_STR(dialogs->table, local, dialog);
	bool same = dialog && !strcmp(dialog->remote_tag, remote) &&
		    !strcmp(dialog->call_id, message->call_id);
	return same ? dialog : NULL;
}

static void address_request(const struct sip_dialog *dialog, struct sip_request *request)
{
	request->uri = dialog->target;
	request->to = dialog->remote_uri;
	request->to_tag = dialog->remote_tag;
	request->from = dialog->local_uri;
	request->from_tag = dialog->local_tag;
	request->call_id = dialog->call_id;
}

struct sip_client *sip_dialog_send(struct sip_dialog *dialog, struct sip_request request,
				   sip_response_fn *fn, void *user)
{
	struct buf headers = { 0 };
	buf_add(&headers, buf_bytes(&dialog->routes));
	buf_add(&headers, request.headers);
	address_request(dialog, &request);
	request.cseq = ++dialog->local_cseq;
	request.headers = buf_bytes(&headers);
	struct sip_client *client = sip_send(dialog->sip, &request, fn, user);
	buf_free(&headers);
	return client;
}

void sip_dialog_note_response(struct sip_dialog *dialog, const struct sip_message *response)
{
	if (response)
		dialog->local_cseq = MAX(dialog->local_cseq, response->cseq);
}

static void acknowledge(const struct sip_dialog *dialog, const struct sip_message *response)
{
	struct sip_request ack = {
		.cseq = response->cseq,
		.headers = buf_bytes(&dialog->routes),
	};
	address_request(dialog, &ack);
	sip_send_ack(dialog->sip, &ack);
}

void sip_dialog_hang_up(struct sip_dialog *dialog)
{
	if (!dialog->sip)
		return;
	sip_dialog_send(dialog, (struct sip_request){ .method = "BYE" }, NULL, NULL);
	sip_dialog_close(dialog);
}

int sip_dialog_establish(struct sip_dialog *dialog, struct sip_link *sip,
			 const struct sip_dialog_ops *ops, const struct sip_message *response)
{
	if (!fill(dialog, sip, response)) {
		clear(dialog);
		return -EBADMSG;
	}
	enter(dialog, ops);
	acknowledge(dialog, response);
	return 0;
}

/* A 2xx from a second device of the user, or to an INVITE that we have given up (13.2.2.4). */
static void dismiss(struct sip_link *sip, const struct sip_message *response)
{
	struct sip_dialog dialog;
	if (fill(&dialog, sip, response)) {
		acknowledge(&dialog, response);
		sip_dialog_hang_up(&dialog);
	}
	clear(&dialog);
}

bool sip_dialog_admit(struct sip_dialog *dialog, struct sip_link *sip,
		      const struct sip_dialog_ops *ops, struct sip_server *server)
{
	const struct sip_dialogs *dialogs = sip->dialogs;
	if (dialogs->draining || dialogs->answered >= (unsigned)sip->link.conf->max_dialogs) {
		sip_respond(server, &(struct sip_reply){
					    .status = 503,
					    .headers = bytes_of_string("Retry-After: 30\r\n"),
				    });
		return false;
	}
	if (!fill(dialog, sip, sip_server_request(server))) {
		clear(dialog);
		sip_refuse(
			server, 400,
			"Contact is missing, or a header of the dialog is malformed or too long");
		return false;
	}
	enter(dialog, ops);
	join_user(dialog, sip_server_request(server));
	return true;
}

void sip_dialog_accept(struct sip_dialog *dialog, struct sip_server *server, struct sip_reply reply)
{
	const struct sip_message *request = sip_server_request(server);
	char *target = copy_uri(request, "Contact");
	if (target) {
		free(dialog->target);
		dialog->target = target;
	}
	if (sip_is(request, "INVITE")) {
		dialog->invite_cseq = request->cseq;
		set_due(dialog, DIALOG_DUE_ACK, clock_steady_ms() + SIP_TIMEOUT_MS);
	}
	struct buf headers = { 0 };
	buf_printf(&headers, "Contact: <%s>\r\n", dialog->sip->contact);
	buf_add(&headers, reply.headers);
	reply.status = 200;
	reply.to_tag = dialog->local_tag;
	reply.headers = buf_bytes(&headers);
	sip_respond(server, &reply);
	buf_free(&headers);
}

bool sip_dialogs_request(struct sip_link *sip, struct sip_server *server)
{
	const struct sip_message *request = sip_server_request(server);
	if (!*request->to_tag && !sip_is(request, "BYE") && !sip_is(request, "INFO"))
		return sip_discovery_take(sip, server) || sip_download_take(sip, server);

	struct sip_dialog *dialog = find(sip->dialogs, request);
	if (!dialog) {
		sip_refuse(server, 481, "there is no such dialog");
	} else if (request->cseq <= dialog->remote_cseq) {
		sip_refuse(server, 500, "the CSeq is out of order");
	} else {
		dialog->remote_cseq = request->cseq;
		if (sip_is(request, "OPTIONS"))
			sip_respond(server, &(struct sip_reply){ .status = 200 });
		else
			dialog->ops->request(dialog, server);
	}
	return true;
}

void sip_dialogs_stray(struct sip_link *sip, const struct sip_message *message)
{
	struct sip_dialog *dialog = find(sip->dialogs, message);
	if (!message->status) {
		if (dialog && message->cseq == dialog->invite_cseq)
			set_due(dialog, DIALOG_DUE_ACK, 0);
	} else if (message->status / 100 == 2 && sip_is(message, "INVITE")) {
		if (dialog)
			acknowledge(dialog, message);
		else
			dismiss(sip, message);
	}
}

int sip_dialogs_start(struct sip_link *sip, struct why *why)
{
	struct sip_transfers *transfers;
	int err = sip_transfers_new(&transfers, sip, why);
	if (err)
		return err;
	sip->dialogs = xmalloc(sizeof(*sip->dialogs));
	*sip->dialogs = (struct sip_dialogs){ .transfers = transfers };
	return 0;
}

void sip_dialogs_reload(struct sip_dialogs *dialogs)
{
	if (!dialogs)
		return;
	sip_transfers_reload(dialogs->transfers);
	int64_t turn_ms = clock_steady_ms();
	for (struct sip_dialog *dialog = dialogs->table; dialog; dialog = dialog->hh.next)
		if (dialog->ops->review && !dialog->due_ms[DIALOG_DUE_REVIEW])
			set_due(dialog, DIALOG_DUE_REVIEW, turn_ms++);
}

/* Transfers may still end by themselves. */
void sip_dialogs_drain(struct sip_dialogs *dialogs)
{
	if (!dialogs)
		return;
	dialogs->draining = true;
	for (struct sip_dialog *dialog = dialogs->table, *next; dialog; dialog = next) {
		next = dialog->hh.next;
		if (dialog->user)
			dialog->ops->stop(dialog);
	}
}

bool sip_dialogs_drained(const struct sip_dialogs *dialogs)
{
	return !dialogs || !sip_transfers_count(dialogs->transfers);
}

void sip_dialogs_stop(struct sip_dialogs *dialogs)
{
	sip_dialogs_drain(dialogs);
	if (dialogs)
		sip_transfers_stop(dialogs->transfers);
}

void sip_dialogs_free(struct sip_dialogs *dialogs)
{
	if (!dialogs)
		return;
	sip_transfers_free(dialogs->transfers);
	free(dialogs);
}
