/* The session with a GNS, which either side may open, and the requests that await its answers. */
#include "gw/link/gns/driver.h"

#include <errno.h>

#include "base/clock.h"
#include "gw/link/gns/gns.h"
#include "gw/net/timer.h"

struct bind *gns_bind(struct gns *gns)
{
	struct bind *bind = &gns->uplink.binds[0];
	return bind->state == BIND_UP ? bind : NULL;
}

static struct bytes own_code(const struct uplink *uplink)
{
	return bytes_of_string(uplink->link.gateway->config->node.gateway_code);
}

void gns_ask(struct gns *gns, struct gns_pdu *request, struct message *message)
{
	request->source_id = own_code(&gns->uplink);
	request->sequence_id = window_add(gns->requests, message, request->command_id);
	gns_encode(conn_output(gns_bind(gns)->conn), request);
}

static void settle(struct gns *gns, const struct window_entry *request, const struct gns_pdu *pdu)
{
	if (request->item)
		gns_on_query_answer(gns, request->item, pdu);
	else
		gns_on_load_answer(gns, pdu);
}

static void on_unanswered(void *user, const struct window_entry *request)
{
	struct gns *gns = user;
	log_warn("link %s: the GNS did not answer in time", gns->uplink.link.conf->name);
	settle(gns, request, NULL);
}

static void on_changed(struct bind *bind)
{
	struct gns *gns = gns_of(&bind->uplink->link);
	struct window_entry request;
	if (gns_bind(gns))
		gns_load_next(gns);
	else
		while (window_take_oldest(gns->requests, &request))
			settle(gns, &request, NULL);
}

static void send_bare(struct bind *bind, uint32_t command_id, uint32_t sequence)
{
	gns_encode_session(conn_output(bind->conn),
			   &(struct cmpp_pdu){ .command_id = command_id, .sequence_id = sequence });
}

static void login(struct bind *bind, uint32_t sequence)
{
	struct civil now = civil_local(clock_wall_ms());
	uint8_t digest[LOGIN_DIGEST_SIZE];
	struct cmpp_pdu pdu = {
		.command_id = CMPP_CONNECT,
		.sequence_id = sequence,
		.connect = { own_code(bind->uplink), bytes_of(digest, sizeof(digest)), CMPP_V3,
			     login_timestamp(&now) },
	};
	login_digest(digest, &cmpp_login_form, pdu.connect.source_addr, true,
		     bind_conf(bind)->password, pdu.connect.timestamp);
	gns_encode_session(conn_output(bind->conn), &pdu);
}

static void on_login_answer(struct bind *bind, uint32_t status)
{
	if (status)
		bind_refused(bind, cmpp_status_name(status),
			     status == CMPP_STATUS_BAD_SOURCE ||
				     status == CMPP_STATUS_BAD_AUTHENTICATOR);
	else
		bind_up(bind);
}

static void on_peer_login(struct bind *bind, const struct cmpp_pdu *connect)
{
	if (gns_answer_connect(conn_output(bind->conn), connect, bind_conf(bind)->password))
		bind_up(bind);
	else
		bind_turn_away(bind, "its CONNECT had a wrong digest");
}

static void on_session_pdu(struct bind *bind, struct bytes frame)
{
	struct cmpp_pdu pdu;
	struct why why;
	if (cmpp_decode(&pdu, CMPP_V3, frame, &why))
		log_warn("link %s: ignored a PDU: %s", bind_conf(bind)->name, why.text);
	else if (pdu.command_id == (CMPP_CONNECT | CMPP_RESP) && bind->state == BIND_BINDING)
		on_login_answer(bind, pdu.connect_resp.status);
	else if (pdu.command_id == CMPP_CONNECT && bind->state == BIND_GREETING)
		on_peer_login(bind, &pdu);
	else if (pdu.command_id == CMPP_ACTIVE_TEST)
		send_bare(bind, CMPP_ACTIVE_TEST | CMPP_RESP, pdu.sequence_id);
	else if (pdu.command_id == CMPP_TERMINATE && bind_is_open(bind))
		bind_leave(bind, pdu.sequence_id, 0);
	else if (pdu.command_id == (CMPP_TERMINATE | CMPP_RESP))
		bind_goodbye_answered(bind);
}

/* An unreadable response counts as a refusal, so that its request is not repeated at once. */
static void on_response(struct bind *bind, struct gns_pdu *pdu, bool readable)
{
	struct gns *gns = gns_of(&bind->uplink->link);
	const struct window_entry *found = window_find(gns->requests, pdu->sequence_id);
	struct window_entry request;
	if (bind != gns_bind(gns) || !found || (found->tag | CMPP_RESP) != pdu->command_id)
		return;
	if (!readable)
		pdu->result = GNS_BUSY;
	window_take(gns->requests, pdu->sequence_id, &request);
	bind->productive = true;
	settle(gns, &request, pdu);
}

static void on_request(struct bind *bind, const struct gns_pdu *pdu, bool readable)
{
	struct gns_pdu response = {
		.command_id = pdu->command_id | CMPP_RESP,
		.sequence_id = pdu->sequence_id,
		.result = GNS_NO_UPDATES,
	};
	if (pdu->command_id == GNS_PUSH_MT_ROUTE_UPDATE ||
	    pdu->command_id == GNS_PUSH_MO_ROUTE_UPDATE)
		response.result = readable ? gns_on_push(gns_of(&bind->uplink->link), pdu)
					   : GNS_UPDATE_FAILED;
	bind->productive = true;
	gns_encode(conn_output(bind->conn), &response);
}

static void on_pdu(struct bind *bind, struct bytes frame)
{
	struct gns_pdu pdu;
	struct why why;
	int err = gns_decode(&pdu, frame, &why);
	if (err == -ENOTSUP) {
		on_session_pdu(bind, frame);
		return;
	}
	if (err)
		log_warn("link %s: a PDU of the GNS is malformed: %s", bind_conf(bind)->name,
			 why.text);
	if (!bind_is_open(bind))
		bind_drop(bind, "it sent a route message before CONNECT");
	else if (pdu.command_id & CMPP_RESP)
		on_response(bind, &pdu, !err);
	else
		on_request(bind, &pdu, !err);
}

/* Nothing else is answered late. */
static void answer_terminate(struct bind *bind, const uint64_t tag[2], int err)
{
	send_bare(bind, CMPP_TERMINATE | CMPP_RESP, (uint32_t)tag[0]);
}

static void free_gns(struct uplink *uplink)
{
	struct gns *gns = gns_of(&uplink->link);
	consumer_detach(&gns->consumer);
	window_free(gns->requests);
	if (gns->refresh)
		event_free(gns->refresh);
	for (int kind = 0; kind < GNS_KINDS; kind++)
		gns_table_free(&gns->tables[kind]);
}

static const struct uplink_protocol protocol = {
	.protocol = PROTOCOL_CMPP,
	.min_len = CMPP_HEADER_SIZE,
	.max_len = GNS_PDU_MAX,
	.uplink_size = sizeof(struct gns),
	.probe_id = CMPP_ACTIVE_TEST,
	.goodbye_id = CMPP_TERMINATE,
	.short_lived = true,
	.login = login,
	.pdu = on_pdu,
	.send_bare = send_bare,
	.answer = answer_terminate,
	.changed = on_changed,
	.free = free_gns,
};

static bool has_room(struct consumer *consumer)
{
	return true;
}

static void gns_pause(struct link *link)
{
	struct consumer *consumer = &gns_of(link)->consumer;
	consumer_detach(consumer);
	if (!link->paused && !gns_of(link)->uplink.stopping) {
		outlet_attach(&link->trunk->outlet, consumer);
		consumer_wake(consumer);
	}
}

static void on_refresh(evutil_socket_t fd, short what, void *gns)
{
	gns_load_start(gns);
}

static int gns_start(struct link **out, const struct link *seed, struct why *why)
{
	int err = uplink_start(out, seed, &protocol, why);
	if (err)
		return err;
	struct gns *gns = gns_of(*out);
	gns->consumer = (struct consumer){ .has_room = has_room, .take = gns_take };
	/* One more for the load, which must not keep queries out. */
	gns->requests = window_new(gns->uplink.base, (unsigned)seed->conf->window + 1,
				   seed->conf->response_timeout_seconds * 1000, on_unanswered, gns);
	gns->refresh = timer_new(gns->uplink.base, on_refresh, gns);
	gns_load_start(gns);
	gns_pause(*out);
	return 0;
}

static void gns_drain(struct link *link)
{
	uplink_drain(link);
	gns_pause(link);
}

static void gns_stop(struct link *link)
{
	uplink_stop(link);
	gns_pause(link);
}

const struct link_driver gns_link_driver = {
	.start = gns_start,
	.drain = gns_drain,
	.drained = uplink_drained,
	.stop = gns_stop,
	.free = uplink_free,
	.pause = gns_pause,
	.reload = uplink_reload,
	.health = uplink_health,
};
