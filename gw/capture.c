/* PDUs as a pcap file of raw IP packets. */
#include "gw/capture.h"

#include <ctype.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/clock.h"
#include "protocols/protocol.h"

enum {
	LINKTYPE_RAW = 101,
	SEGMENT_MAX = 60000,
	RECORD_BYTES = 16,
	IPV4_BYTES = 20,
	IPV6_BYTES = 40,
	TCP_BYTES = 20,
	UDP_BYTES = 8,
	SIP_PORT = 5060,
	TCP_PSH_ACK = 0x18,
	DIGEST_BYTES = 16,
	SMPP_HEADER_BYTES = 16,
};

struct capture {
	LIST_ENTRY(capture) entry;
	enum peer_kind kind;
	char *name;
	int64_t ends_ms;
	size_t max_bytes;
	size_t pdus;
	bool running;
	bool full;
	struct buf file;
};

/* Those that are running. The tap is on while there are any. */
static LIST_HEAD(, capture) captures;

static void stop(struct capture *capture)
{
	if (capture->running)
		LIST_REMOVE(capture, entry);
	capture->running = false;
	if (LIST_EMPTY(&captures))
		tap_set(NULL);
}

static void zero(struct buf *pdu, size_t at, size_t len)
{
	if (at < pdu->len)
		memset(pdu->ptr + at, 0, MIN(len, pdu->len - at));
}

/* The password of a bind or outbind follows system_id. It is cut out: its length tells too. */
static void cut_smpp_password(struct buf *pdu)
{
	if (pdu->len <= SMPP_HEADER_BYTES)
		return;
	const char *text = buf_string(pdu);
	size_t start = SMPP_HEADER_BYTES + strlen(text + SMPP_HEADER_BYTES) + 1;
	if (start >= pdu->len)
		return;
	size_t end = start + strlen(text + start);
	memmove(pdu->ptr + start, pdu->ptr + end, pdu->len - end);
	pdu->len -= end - start;
	struct writer length = writer_of(pdu->ptr, 4);
	write_u32(&length, (uint32_t)pdu->len);
}

static void blank_sip_digests(struct buf *pdu)
{
	static const char field[] = ", response=\"";
	uint8_t *at = pdu->ptr, *end = at + pdu->len;
	while ((at = memmem(at, (size_t)(end - at), field, strlen(field))))
		for (at += strlen(field); at < end && isxdigit(*at); at++)
			*at = '0';
}

/* A digest is as good as the secret to someone with time, and can be replayed as it is. */
static void blank_secrets(struct buf *pdu, unsigned protocol)
{
	struct reader r = reader_of(buf_bytes(pdu));
	uint32_t command = (uint32_t)read_u64(&r);
	bool login = command == 1, answer = command == 0x80000001;
	if (protocol >= CAPTURE_SIP && pdu->len)
		blank_sip_digests(pdu);
	else if (protocol == PROTOCOL_SMPP &&
		 (login || command == 2 || command == 9 || command == 0x0B))
		cut_smpp_password(pdu);
	else if (protocol == PROTOCOL_CMPP && login)
		zero(pdu, 18, DIGEST_BYTES);
	else if (protocol == PROTOCOL_CMPP && answer) /* its status has 1 octet, or 4 from 3.0 */
		zero(pdu, pdu->len >= 33 ? 16 : 13, DIGEST_BYTES);
	else if (protocol == PROTOCOL_SMGP && (login || answer))
		zero(pdu, login ? 20 : 16, DIGEST_BYTES);
	else if (protocol == PROTOCOL_SGIP && login)
		zero(pdu, 37, DIGEST_BYTES);
}

static uint16_t port_of(const struct tap_flow *flow, bool ours)
{
	static const uint16_t customary[PROTOCOL_COUNT] = {
		[PROTOCOL_CMPP] = 7890,
		[PROTOCOL_SGIP] = 8801,
		[PROTOCOL_SMGP] = 8890,
		[PROTOCOL_SMPP] = 2775,
	};
	if (ours == flow->we_serve)
		return flow->protocol >= CAPTURE_SIP ? SIP_PORT : customary[flow->protocol];
	return address_port(ours ? &flow->ours : &flow->theirs);
}

/* Behind a balancer the two ends can be of different families; IPv4 is then mapped. */
static void write_host(struct writer *w, const struct address *address, bool v6)
{
	if (address->sa.sa_family == AF_INET6) {
		write_bytes(w, bytes_of(&address->v6.sin6_addr, 16));
		return;
	}
	if (v6) {
		write_u64(w, 0);
		write_u32(w, 0xFFFF);
	}
	write_bytes(w, bytes_of(&address->v4.sin_addr, 4));
}

static void write_tcp(struct writer *w, uint32_t sequence, uint32_t acknowledged)
{
	write_u32(w, 1 + sequence);
	write_u32(w, 1 + acknowledged);
	write_u16(w, TCP_BYTES / 4 << 12 | TCP_PSH_ACK);
	write_u16(w, UINT16_MAX);
	write_u32(w, 0);
}

/* Checksums are left at 0, as a network card that computes them leaves them in a capture. */
static void add_packet(struct buf *file, const struct tap_flow *flow, bool sent, uint32_t sequence,
		       struct bytes data)
{
	bool v6 = flow->ours.sa.sa_family == AF_INET6 || flow->theirs.sa.sa_family == AF_INET6;
	bool udp = flow->protocol == CAPTURE_SIP_UDP;
	unsigned next = udp ? IPPROTO_UDP : IPPROTO_TCP;
	size_t len = (v6 ? IPV6_BYTES : IPV4_BYTES) + (udp ? UDP_BYTES : TCP_BYTES) + data.len;
	int64_t now_ms = clock_wall_ms();
	struct writer w = writer_of(buf_reserve(file, RECORD_BYTES + len), RECORD_BYTES + len);
	write_u32(&w, (uint32_t)(now_ms / 1000));
	write_u32(&w, (uint32_t)(now_ms % 1000 * 1000));
	write_u32(&w, (uint32_t)len);
	write_u32(&w, (uint32_t)len);

	if (v6) {
		write_u32(&w, 0x60000000);
		write_u16(&w, (uint16_t)(len - IPV6_BYTES));
		write_u16(&w, (uint16_t)(next << 8 | 64));
	} else {
		write_u32(&w, 0x45000000 | (uint32_t)len);
		write_u32(&w, 0x4000); /* do not fragment */
		write_u32(&w, 64U << 24 | next << 16);
	}
	write_host(&w, sent ? &flow->ours : &flow->theirs, v6);
	write_host(&w, sent ? &flow->theirs : &flow->ours, v6);

	write_u16(&w, port_of(flow, sent));
	write_u16(&w, port_of(flow, !sent));
	if (udp)
		write_u32(&w, (uint32_t)(UDP_BYTES + data.len) << 16);
	else
		write_tcp(&w, sequence, sent ? flow->received : flow->sent);
	write_bytes(&w, data);
	file->len += w.len;
}

static void record(struct capture *capture, const struct tap_flow *flow, bool sent,
		   struct bytes pdu)
{
	size_t before = capture->file.len;
	uint32_t sequence = sent ? flow->sent : flow->received;
	for (size_t at = 0; at < pdu.len; at += SEGMENT_MAX)
		add_packet(&capture->file, flow, sent, sequence + (uint32_t)at,
			   bytes_of(pdu.ptr + at, MIN(pdu.len - at, SEGMENT_MAX)));
	capture->full = capture->file.len > capture->max_bytes;
	if (capture->full) {
		capture->file.len = before;
		stop(capture);
	} else {
		capture->pdus++;
	}
}

static void on_pdu(struct tap_flow *flow, bool sent, struct bytes pdu)
{
	struct buf copy = { 0 };
	int64_t now_ms = clock_steady_ms();
	for (struct capture *capture = LIST_FIRST(&captures), *next; capture; capture = next) {
		next = LIST_NEXT(capture, entry);
		if (now_ms >= capture->ends_ms) {
			stop(capture);
		} else if (capture->kind == flow->kind && !strcmp(capture->name, flow->name)) {
			if (!copy.len) {
				buf_add(&copy, pdu);
				blank_secrets(&copy, flow->protocol);
			}
			record(capture, flow, sent, buf_bytes(&copy));
		}
	}
	*(sent ? &flow->sent : &flow->received) += (uint32_t)copy.len;
	buf_free(&copy);
}

struct capture *capture_new(enum peer_kind kind, const char *name, int duration_ms,
			    size_t max_bytes)
{
	struct capture *capture = xmalloc(sizeof(*capture));
	*capture = (struct capture){
		.kind = kind,
		.name = xstrdup(name),
		.ends_ms = clock_steady_ms() + duration_ms,
		.max_bytes = max_bytes,
		.running = true,
	};
	buf_add_uint(&capture->file, 0xA1B2C3D4, 4);
	buf_add_uint(&capture->file, 0x00020004, 4); /* the format's version */
	buf_add_uint(&capture->file, 0, 8);
	buf_add_uint(&capture->file, UINT16_MAX, 4);
	buf_add_uint(&capture->file, LINKTYPE_RAW, 4);
	LIST_INSERT_HEAD(&captures, capture, entry);
	tap_set(on_pdu);
	return capture;
}

void capture_free(struct capture *capture)
{
	if (!capture)
		return;
	stop(capture);
	buf_free(&capture->file);
	free(capture->name);
	free(capture);
}

struct bytes capture_file(const struct capture *capture)
{
	return buf_bytes(&capture->file);
}

size_t capture_pdus(const struct capture *capture)
{
	return capture->pdus;
}

bool capture_is_full(const struct capture *capture)
{
	return capture->full;
}
