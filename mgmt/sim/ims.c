/* The simulated core and its handsets. */
#include "mgmt/sim/ims.h"

#include <errno.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/countmap.h"
#include "base/escape.h"
#include "base/random.h"
#include "gw/net/datagram.h"
#include "gw/net/timer.h"
#include "mgmt/sim/msrp.h"
#include "protocols/sip/explain.h"
#include "protocols/sip/registration.h"

enum {
	DATAGRAM_MAX = 65536,
	READS_PER_TURN = 256,
	REPEAT_MS = 500,
	REGISTRATION_SECONDS = 14 * 86400,
	REMEMBERED = 1 << 18,
	SHOWN_BYTES_MAX = 2000,
};

struct ims_sim {
	const struct ims_sim_options *options;
	struct ims_sim_counts counts;
	int fd;
	struct event *readable, *repeat;
	struct address gateway;
	char name[ADDRESS_TEXT_SIZE];
	char run[9]; /* tells its Call-IDs from those of an earlier run */
	struct sim_msrp *msrp;

	/* REGISTERs that await their answer, each at its CSeq modulo their count. */
	struct registering {
		uint32_t cseq;
		struct buf request;
	} registering[IMS_SIM_REGISTERING_MAX];
	uint32_t last_cseq;

	uint64_t seen[REMEMBERED]; /* hashes of recent MESSAGEs */
	struct buf answer;	   /* to the last INVITE, which is the one that may be repeated */
	uint64_t answered;
};

static void send_to(const struct ims_sim *sim, const struct address *to, const struct buf *message)
{
	sendto(sim->fd, message->ptr, message->len, 0, &to->sa, address_size(to));
}

bool ims_sim_register(struct ims_sim *sim, const char *user)
{
	const char *domain = sim->options->domain;
	struct registering *slot =
		&sim->registering[(sim->last_cseq + 1) % IMS_SIM_REGISTERING_MAX];
	if (slot->request.len)
		return false;
	uint32_t n = slot->cseq = ++sim->last_cseq;
	buf_printf(&slot->request,
		   "REGISTER sip:push@%s SIP/2.0\r\n"
		   "Via: SIP/2.0/UDP %s;rport;branch=z9hG4bK%s.%u\r\nMax-Forwards: 70\r\n"
		   "From: <sip:scscf.%s>;tag=%s\r\nTo: <sip:%s@%s>\r\n"
		   "Call-ID: %s.%u\r\nCSeq: %u REGISTER\r\nP-Asserted-Identity: <sip:scscf.%s>\r\n"
		   "Contact: <sip:%s@%s>;" SIP_PUSH_TAG "=\"%s\"\r\nExpires: %d\r\n",
		   domain, sim->name, sim->run, n, domain, sim->run, user, domain, sim->run, n, n,
		   domain, user, sim->name, sim->options->applications, REGISTRATION_SECONDS);
	sip_add_body(&slot->request, NULL, bytes_of(NULL, 0));
	send_to(sim, &sim->gateway, &slot->request);
	return true;
}

static void on_repeat(evutil_socket_t fd, short what, void *user)
{
	struct ims_sim *sim = user;
	for (size_t i = 0; i < IMS_SIM_REGISTERING_MAX; i++)
		if (sim->registering[i].request.len)
			send_to(sim, &sim->gateway, &sim->registering[i].request);
	timer_start(sim->repeat, REPEAT_MS);
}

static void take_response(struct ims_sim *sim, const struct sip_message *response)
{
	struct registering *slot = &sim->registering[response->cseq % IMS_SIM_REGISTERING_MAX];
	if (response->status != 200 || !slot->request.len || slot->cseq != response->cseq)
		return;
	slot->request.len = 0;
	sim->counts.registered++;
}

static void show(struct ims_sim *sim, const char *way, struct bytes to, struct bytes type,
		 struct bytes body)
{
	sim->counts.pushes++;
	if (!sim->options->shown)
		return;
	struct buf lines = { 0 };
	escape_line(&lines, to);
	buf_printf(&lines, " by %s: %zu bytes of ", way, body.len);
	escape_line(&lines, type);
	buf_add_u8(&lines, '\n');
	if (body.len <= SHOWN_BYTES_MAX)
		sip_explain_body(&(struct explain){ &lines, .depth = 1 }, type, body);
	sim->options->shown(sim->options->user, buf_string(&lines));
	buf_free(&lines);
}

static void on_session(void *user, const char *to, struct bytes type, struct bytes body)
{
	show(user, "MSRP", bytes_of_string(to), type, body);
}

static uint64_t hash_of(const struct sip_message *request)
{
	return countmap_key(request->call_id, request->branch);
}

static void take_message(struct ims_sim *sim, const struct sip_message *request)
{
	uint64_t hash = hash_of(request);
	if (sim->seen[hash % REMEMBERED] != hash)
		show(sim, "SIP MESSAGE", request->uri, sip_header(request, "Content-Type"),
		     request->body);
	sim->seen[hash % REMEMBERED] = hash;
}

static void take_invite(struct ims_sim *sim, const struct sip_message *request,
			struct sip_reply *reply, struct buf *headers)
{
	char to[SIP_URI_MAX + 1];
	bytes_to_string(to, sizeof(to), request->uri);
	if (sim->answered != hash_of(request)) {
		sim->answer.len = 0;
		if (sim_msrp_answer(sim->msrp, to, request->body, &sim->answer,
				    &(struct why){ 0 })) {
			reply->status = 488;
			return;
		}
	}
	sim->answered = hash_of(request);
	buf_printf(headers, "Contact: <sip:%s>\r\n", sim->name);
	reply->content_type = "application/sdp";
	reply->body = buf_bytes(&sim->answer);
}

/* Its REGISTER says all that there is to say, so it has no reg event. */
static void take_request(struct ims_sim *sim, const struct sip_message *request,
			 const struct address *from)
{
	struct sip_reply reply = { .status = 200, .to_tag = sim->run };
	struct buf headers = { 0 }, out = { 0 };
	bool is_push = sip_is(request, "MESSAGE") || sip_is(request, "INVITE");
	if (is_push && sim->options->status >= 300)
		reply.status = (int)sim->options->status;
	else if (sip_is(request, "MESSAGE"))
		take_message(sim, request);
	else if (is_push)
		take_invite(sim, request, &reply, &headers);
	else if (sip_is(request, "OPTIONS"))
		buf_add_string(&headers, "Server: ismg sim ims\r\nAccept: */*\r\n");
	else if (sip_is(request, "SUBSCRIBE"))
		reply.status = 489;
	reply.headers = buf_bytes(&headers);
	sip_reply_encode(&out, request, &reply, NULL, 0);
	send_to(sim, from, &out);
	buf_free(&headers);
	buf_free(&out);
}

static void on_readable(evutil_socket_t fd, short what, void *user)
{
	static uint8_t datagram[DATAGRAM_MAX];
	for (int i = 0; i < READS_PER_TURN; i++) {
		struct address from = { 0 };
		socklen_t size = sizeof(from);
		ssize_t len = recvfrom(fd, datagram, sizeof(datagram), 0, &from.sa, &size);
		if (len < 0)
			return;
		struct sip_message message;
		int err = sip_decode(&message, bytes_of(datagram, (size_t)len), NULL);
		if (!err && message.status)
			take_response(user, &message);
		else if (!err && !sip_is(&message, "ACK"))
			take_request(user, &message, &from);
		sip_message_free(&message);
	}
}

int ims_sim_new(struct ims_sim **out, struct event_base *base,
		const struct ims_sim_options *options, struct why *why)
{
	struct address own, gateway;
	if (!datagram_address(&own, options->address) ||
	    !datagram_address(&gateway, options->gateway))
		return why_set(why, -EINVAL, "an address is IP:PORT, such as 127.0.0.1:5060");
	int fd = datagram_listen(&own, NULL, why);
	if (fd < 0)
		return fd;
	struct ims_sim *sim = *out = xcalloc(1, sizeof(*sim));
	char host[INET6_ADDRSTRLEN];
	sim->options = options;
	sim->fd = fd;
	sim->gateway = gateway;
	address_of_socket(&own, fd);
	address_format(&own, sim->name);
	datagram_host(&own, host);
	random_hex(sim->run, sizeof(sim->run));
	sim->msrp = sim_msrp_new(base, host, on_session, sim);
	sim->readable = xevent_new(base, fd, EV_READ | EV_PERSIST, on_readable, sim);
	sim->repeat = timer_new(base, on_repeat, sim);
	event_add(sim->readable, NULL);
	timer_start(sim->repeat, REPEAT_MS);
	return 0;
}

void ims_sim_free(struct ims_sim *sim)
{
	if (!sim)
		return;
	for (size_t i = 0; i < IMS_SIM_REGISTERING_MAX; i++)
		buf_free(&sim->registering[i].request);
	buf_free(&sim->answer);
	sim_msrp_free(sim->msrp);
	event_free(sim->readable);
	event_free(sim->repeat);
	close(sim->fd);
	free(sim);
}

const struct ims_sim_counts *ims_sim_counts(const struct ims_sim *sim)
{
	return &sim->counts;
}
