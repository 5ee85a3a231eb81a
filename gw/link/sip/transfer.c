/* A push by INVITE and MSRP. */
#include "gw/link/sip/transfer.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/random.h"
#include "gw/link/sip/dialog.h"
#include "gw/link/sip/msrp_port.h"
#include "gw/net/timer.h"
#include "protocols/mime/header.h"
#include "protocols/msrp/sender.h"
#include "protocols/sdp/sdp.h"

enum {
	/* For a report after the last response, and for frames that a BYE has overtaken. */
	GRACE_MS = 2000,

	/* Below this, a handset would keep one of the link's few sessions for hours. */
	MIN_BYTES_PER_SECOND = 2048,
};

enum transfer_state {
	TRANSFER_REFUSED, /* there was no room, which the caller hears from the loop */
	TRANSFER_INVITING,
	TRANSFER_RINGING,
	TRANSFER_CONNECTING,
	TRANSFER_SENDING,
	TRANSFER_HUNG_UP, /* by the handset */
};

struct sip_transfer {
	LIST_ENTRY(sip_transfer) entry;
	struct sip_transfers *transfers;
	enum transfer_state state;
	struct sip_client *invite;
	struct sip_dialog dialog;
	struct msrp_session session;
	struct msrp_sender sender;
	struct buf own_path, peer_path, content_type, body;
	struct buf offer; /* also our answer to a refresh of the session */
	bool direct;	  /* no relay stands between */
	int64_t began_ms; /* steady: when the first chunk went */
	struct event *timer;
	sip_transfer_fn *fn;
	void *user;
};

struct sip_transfers {
	struct sip_link *sip;
	struct msrp_port *port; /* NULL once stopped */
	LIST_HEAD(, sip_transfer) all;
	unsigned count;
};

static const struct link_conf *conf_of(const struct sip_transfer *transfer)
{
	return transfer->transfers->sip->link.conf;
}

void sip_transfer_cancel(struct sip_transfer *transfer)
{
	if (!transfer)
		return;
	/* A 2xx that crosses the CANCEL comes again as a stray, and is dismissed then. */
	if (transfer->invite) {
		sip_cancel(transfer->invite);
		sip_forget(transfer->invite);
	}
	sip_dialog_hang_up(&transfer->dialog);
	if (transfer->state != TRANSFER_REFUSED)
		msrp_session_close(&transfer->session);
	LIST_REMOVE(transfer, entry);
	transfer->transfers->count--;
	event_free(transfer->timer);
	buf_free(&transfer->own_path);
	buf_free(&transfer->peer_path);
	buf_free(&transfer->content_type);
	buf_free(&transfer->body);
	buf_free(&transfer->offer);
	free(transfer);
}

static void finish(struct sip_transfer *transfer, int status, const struct sip_message *response)
{
	sip_transfer_fn *fn = transfer->fn;
	void *user = transfer->user;
	sip_transfer_cancel(transfer);
	fn(user, status, response);
}

static void fail(struct sip_transfer *transfer, int status, const char *cause)
{
	log_warn("link %s: an MSRP session failed: %s", conf_of(transfer)->name, cause);
	finish(transfer, status, NULL);
}

/* Without a relay, the responses are the handset's own, and serve if it sends no report. */
static bool has_arrived(const struct sip_transfer *transfer)
{
	return transfer->direct && msrp_sender_answered(&transfer->sender);
}

static void give_up(struct sip_transfer *transfer, const char *cause)
{
	if (has_arrived(transfer))
		finish(transfer, 200, NULL);
	else
		fail(transfer, 503, cause);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	static const char *const causes[] = {
		[TRANSFER_REFUSED] = "the link has no room or no port for it",
		[TRANSFER_CONNECTING] = "the connection was not made in time",
		[TRANSFER_SENDING] = "the handset fell silent, or is too slow",
		[TRANSFER_HUNG_UP] = "the handset hung up early",
	};
	struct sip_transfer *transfer = arg;
	give_up(transfer, causes[transfer->state]);
}

/* By how much it is behind the lowest rate. */
static int64_t lag_ms(const struct sip_transfer *transfer)
{
	const struct msrp_sender *sender = &transfer->sender;
	if (!sender->sent)
		return 0;
	int64_t taken = MAX((int64_t)(sender->answered * sender->chunk_bytes), sender->reported);
	int64_t due_ms = transfer->began_ms + taken * 1000 / MIN_BYTES_PER_SECOND;
	return MAX(clock_steady_ms() - due_ms, 0);
}

static void await_peer(struct sip_transfer *transfer)
{
	int64_t left_ms = conf_of(transfer)->response_timeout_seconds * 1000L - lag_ms(transfer);
	timer_start(transfer->timer, has_arrived(transfer) ? GRACE_MS : MAX(left_ms, 0));
}

static void send_more(struct sip_transfer *transfer)
{
	if (transfer->state != TRANSFER_SENDING)
		transfer->began_ms = clock_steady_ms();
	transfer->state = TRANSFER_SENDING;
	msrp_sender_fill(&transfer->sender, msrp_session_output(&transfer->session));
	await_peer(transfer);
}

static void on_bound(struct msrp_session *session)
{
	struct sip_transfer *transfer = CONTAINER_OF(session, struct sip_transfer, session);
	if (transfer->state == TRANSFER_CONNECTING)
		send_more(transfer);
}

static void on_frame(struct msrp_session *session, const struct msrp_frame *frame)
{
	struct sip_transfer *transfer = CONTAINER_OF(session, struct sip_transfer, session);
	struct msrp_sender *sender = &transfer->sender;
	if (!sender->sent)
		return;
	size_t progress = sender->answered + (size_t)sender->reported;
	int refusal = msrp_sender_take(sender, frame);
	if (refusal) {
		struct why why;
		bool final = refusal == 403 || refusal == 413 || refusal == 415;
		why_set(&why, 0, "the handset answered %d", refusal);
		fail(transfer, final ? refusal : 503, why.text);
	} else if (msrp_sender_reported(sender)) {
		finish(transfer, 200, NULL);
	} else if (transfer->state == TRANSFER_SENDING &&
		   sender->answered + (size_t)sender->reported > progress) {
		send_more(transfer);
	}
}

static void on_lost(struct msrp_session *session, bool forbidden, const char *reason)
{
	struct sip_transfer *transfer = CONTAINER_OF(session, struct sip_transfer, session);
	if (forbidden)
		fail(transfer, 403, reason);
	else
		give_up(transfer, reason);
}

static void on_request(struct sip_dialog *dialog, struct sip_server *server)
{
	struct sip_transfer *transfer = CONTAINER_OF(dialog, struct sip_transfer, dialog);
	const struct sip_message *request = sip_server_request(server);
	struct msrp_media media;
	if (sip_is(request, "BYE")) {
		sip_respond(server, &(struct sip_reply){ .status = 200 });
		sip_dialog_close(dialog);
		transfer->state = TRANSFER_HUNG_UP;
		timer_start(transfer->timer, GRACE_MS);
	} else if (!sip_is(request, "INVITE")) {
		sip_refuse(server, 405, "an MSRP session takes only INVITE and BYE");
	} else if (!request->body.len ||
		   (!msrp_media_decode(&media, request->body, NULL) &&
		    bytes_equal(media.path_text, buf_bytes(&transfer->peer_path)))) {
		sip_dialog_accept(dialog, server,
				  (struct sip_reply){ .content_type = SDP_TYPE,
						      .body = buf_bytes(&transfer->offer) });
	} else {
		sip_refuse(server, 488, "the session cannot be changed");
	}
}

static void on_dialog_over(struct sip_dialog *dialog)
{
	give_up(CONTAINER_OF(dialog, struct sip_transfer, dialog),
		"a re-INVITE was not acknowledged");
}

/* An answer without a=setup leaves it to the offerer, if that can (RFC 6135, 4.3). */
static bool we_dial(const struct link_conf *conf, const struct msrp_media *answer)
{
	return conf->msrp_setup != LINK_MSRP_PASSIVE && answer->setup != MSRP_SETUP_ACTIVE;
}

/* 0, or the status with which the transfer fails. */
static int judge_answer(const struct sip_transfer *transfer, const struct msrp_media *answer,
			struct why *why)
{
	const struct link_conf *conf = conf_of(transfer);
	if (answer->direction == MSRP_SENDONLY || answer->direction == MSRP_INACTIVE)
		return why_set(why, 488, "the handset will not receive");
	if (conf->msrp_tls && !answer->path.first.tls)
		return why_set(why, 488, "the handset answered without TLS");
	if (!we_dial(conf, answer) &&
	    (conf->msrp_setup == LINK_MSRP_ACTIVE || answer->setup == MSRP_SETUP_PASSIVE))
		return why_set(why, 488, "the handset's a=setup does not fit msrp_setup");
	if (!msrp_media_accepts(answer, buf_bytes(&transfer->content_type)))
		return why_set(why, 415, "the content's type is not among its accept-types");
	if (answer->max_size && transfer->body.len > answer->max_size)
		return why_set(why, 413, "the content is larger than its max-size");
	return 0;
}

static void take_answer(struct sip_transfer *transfer, struct bytes sdp)
{
	struct msrp_media answer;
	struct why why;
	int status =
		msrp_media_decode(&answer, sdp, &why) ? 488 : judge_answer(transfer, &answer, &why);
	if (status) {
		fail(transfer, status, why.text);
		return;
	}
	buf_add(&transfer->peer_path, answer.path_text);
	transfer->sender.to_path = buf_bytes(&transfer->peer_path);
	transfer->direct = answer.path.hops == 1;
	transfer->state = TRANSFER_CONNECTING;
	await_peer(transfer);
	/* The handset's connection may have overtaken its answer. */
	if (msrp_session_output(&transfer->session))
		send_more(transfer);
	else if (we_dial(conf_of(transfer), &answer) &&
		 msrp_session_dial(&transfer->session, &answer))
		fail(transfer, 503, "the process is out of threads or descriptors");
}

static void on_response(void *user, int status, const struct sip_message *response)
{
	static const struct sip_dialog_ops ops = {
		.request = on_request,
		.expired = on_dialog_over,
	};
	struct sip_transfer *transfer = user;
	if (status < 200) {
		transfer->state = TRANSFER_RINGING;
		return;
	}
	transfer->invite = NULL;
	/* That is no silence of the core, and the fate of the push is not in doubt. */
	if (status == 408 && !response && transfer->state == TRANSFER_RINGING)
		fail(transfer, 503, "the handset did not answer the INVITE");
	else if (status >= 300)
		finish(transfer, status, response);
	else if (sip_dialog_establish(&transfer->dialog, transfer->transfers->sip, &ops, response))
		fail(transfer, 503, "the answer to the INVITE has no usable Contact");
	else
		take_answer(transfer, response->body);
}

static void write_offer(struct sip_transfer *transfer)
{
	static const enum msrp_setup setups[] = {
		[LINK_MSRP_PASSIVE] = MSRP_SETUP_PASSIVE,
		[LINK_MSRP_ACTIVE] = MSRP_SETUP_ACTIVE,
		[LINK_MSRP_ACTPASS] = MSRP_SETUP_ACTPASS,
	};
	struct msrp_media offer = {
		.path_text = buf_bytes(&transfer->own_path),
		.accept_types = mime_type(buf_bytes(&transfer->content_type)),
		.setup = setups[conf_of(transfer)->msrp_setup],
		.direction = MSRP_SENDONLY,
		.fingerprint = msrp_port_fingerprint(transfer->transfers->port),
	};
	msrp_media_encode(&transfer->offer, &offer, (uint64_t)clock_wall_ms());
}

static void invite(struct sip_transfer *transfer, struct sip_request request)
{
	struct sip_link *sip = transfer->transfers->sip;
	struct buf headers = { 0 };
	buf_add(&headers, request.headers);
	buf_printf(&headers, "Contact: <%s>\r\n" SIP_ALLOW, sip->contact);
	write_offer(transfer);
	request.method = "INVITE";
	request.headers = buf_bytes(&headers);
	request.content_type = SDP_TYPE;
	request.body = buf_bytes(&transfer->offer);
	transfer->state = TRANSFER_INVITING;
	transfer->invite = sip_send(sip, &request, on_response, transfer);
	buf_free(&headers);
}

static void take_content(struct sip_transfer *transfer, const struct sip_request *request)
{
	for (const char *c = request->content_type; *c; c++)
		buf_add_u8(&transfer->content_type, (uint8_t)*c < ' ' ? ' ' : (uint8_t)*c);
	buf_add(&transfer->body, request->body);
	transfer->sender = (struct msrp_sender){
		.from_path = buf_bytes(&transfer->own_path),
		.content_type = buf_bytes(&transfer->content_type),
		.body = buf_bytes(&transfer->body),
		.chunk_bytes = (size_t)conf_of(transfer)->msrp_chunk_bytes,
	};
	random_hex(transfer->sender.id, sizeof(transfer->sender.id));
}

bool sip_transfer_has_room(const struct sip_link *sip)
{
	const struct sip_transfers *transfers = sip->dialogs->transfers;
	return transfers->port && transfers->count < (unsigned)sip->link.conf->msrp_sessions;
}

struct sip_transfer *sip_transfer_start(struct sip_link *sip, const struct sip_request *request,
					sip_transfer_fn *fn, void *user)
{
	static const struct msrp_session_ops ops = { on_bound, on_frame, on_lost };
	struct sip_transfers *transfers = sip->dialogs->transfers;
	bool has_room = sip_transfer_has_room(sip) && msrp_port_prepare(transfers->port);
	struct sip_transfer *transfer = xmalloc(sizeof(*transfer));
	*transfer = (struct sip_transfer){
		.transfers = transfers,
		.timer = timer_new(sip->link.gateway->base, on_timer, transfer),
		.fn = fn,
		.user = user,
	};
	LIST_INSERT_HEAD(&transfers->all, transfer, entry);
	transfers->count++;
	if (!has_room) {
		timer_start(transfer->timer, 0);
		return transfer;
	}
	msrp_session_open(&transfer->session, transfers->port, &ops, &transfer->own_path);
	take_content(transfer, request);
	invite(transfer, *request);
	return transfer;
}

int sip_transfers_new(struct sip_transfers **out, struct sip_link *sip, struct why *why)
{
	struct msrp_port *port;
	int err = msrp_port_new(&port, sip, why);
	if (err)
		return err;
	*out = xmalloc(sizeof(**out));
	**out = (struct sip_transfers){ .sip = sip, .port = port };
	return 0;
}

void sip_transfers_reload(struct sip_transfers *transfers)
{
	if (transfers->port)
		msrp_port_reload(transfers->port);
}

unsigned sip_transfers_count(const struct sip_transfers *transfers)
{
	return transfers->count;
}

void sip_transfers_stop(struct sip_transfers *transfers)
{
	struct msrp_port *port = transfers->port;
	transfers->port = NULL;
	for (struct sip_transfer *one = LIST_FIRST(&transfers->all), *next; one; one = next) {
		next = LIST_NEXT(one, entry);
		give_up(one, "the link stops");
	}
	msrp_port_free(port);
}

void sip_transfers_free(struct sip_transfers *transfers)
{
	free(transfers);
}
