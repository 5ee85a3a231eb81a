/* The receiver. It takes any TSI, and knows a file by its TSI, TOI and digest. */
#include "mgmt/sim/flute.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/escape.h"
#include "base/format.h"
#include "base/random.h"
#include "gw/net/datagram.h"
#include "gw/net/http_client.h"
#include "gw/net/http_form.h"
#include "gw/net/timer.h"
#include "mgmt/sim/flute_object.h"
#include "protocols/flute/coding.h"
#include "protocols/flute/fdt.h"
#include "protocols/flute/packet.h"
#include "protocols/flute/repair.h"
#include "protocols/flute/report.h"

enum {
	FILE_BYTES_MAX = 80 << 20,
	FDT_BYTES_MAX = 1 << 20,
	FILES_MAX = 512, /* the oldest is forgotten */
	QUERY_BYTES = 32 * 1024,
	PACKETS_PER_TURN = 256,
};

struct file {
	TAILQ_ENTRY(file) entry;
	struct flute_sim *sim;
	uint64_t tsi;
	uint64_t toi;
	char *location;
	char *type;
	char *md5; /* "" if the FDT has none */
	bool gzip;
	uint64_t length;
	struct flute_object object; /* without data once the file has ended */
	uint32_t dropped;
	uint32_t repaired;
	struct event *quiet;
	struct http_call *call;
};

struct flute_sim {
	struct event_base *base;
	const struct flute_sim_options *options;
	struct address address;
	int fd;
	struct event *readable;
	struct http_client *http;
	TAILQ_HEAD(, file) files;
	unsigned file_count;
	struct flute_object fdt; /* the instance in hand */
	uint64_t fdt_tsi;
	uint32_t fdt_instance;
};

static void show(const struct file *file, const char *format, ...) PRINTF(2, 3);

static void show(const struct file *file, const char *format, ...)
{
	const struct flute_sim_options *options = file->sim->options;
	struct buf line = { 0 };
	char text[1024];
	FORMAT_INTO(text, format);
	escape_line(&line, bytes_of_string(file->location));
	buf_add_string(&line, ": ");
	escape_line(&line, bytes_of_string(text));
	buf_add_u8(&line, '\n');
	options->shown(options->user, buf_string(&line));
	buf_free(&line);
}

static void post(struct file *file, const char *path, const char *type, struct buf *body,
		 http_answer_fn *done)
{
	const char *gateway = file->sim->options->gateway;
	struct buf url = { 0 };
	buf_printf(&url, "%s%s", gateway, path + (gateway[strlen(gateway) - 1] == '/'));
	struct http_call_options call = {
		.url = buf_string(&url),
		.content_type = type,
		.body = buf_bytes(body),
		.max_reply_bytes = FILE_BYTES_MAX,
	};
	http_call_cancel(file->call);
	file->call = http_call_start(file->sim->http, &call, done, file);
	buf_free(&url);
	buf_free(body);
}

static void on_reported(void *arg, const struct http_answer *answer)
{
	struct file *file = arg;
	file->call = NULL;
	if (answer->status == 200)
		show(file, "reception reported");
	else
		show(file, "the report failed: %d %s", answer->status, answer->error);
}

static void end_file(struct file *file, bool success)
{
	const struct flute_sim_options *options = file->sim->options;
	struct buf report = { 0 };
	flute_object_free(&file->object);
	evtimer_del(file->quiet);
	if (!options->gateway)
		return;
	flute_report_write(&report,
			   &(struct flute_reception){ options->client_id, file->location,
						      *file->md5 ? file->md5 : NULL, success });
	post(file, "/push/reports", FLUTE_REPORT_TYPE, &report, on_reported);
}

/* The name is the last segment as it was sent, so it cannot leave the folder. */
static void save(const struct file *file, struct bytes content)
{
	const char *slash = strrchr(file->location, '/'),
		   *name = slash ? slash + 1 : file->location;
	struct buf path = { 0 };
	buf_printf(&path, "%s/%s%s", file->sim->options->folder, *name == '.' ? "_" : "", name);
	FILE *out = fopen(buf_string(&path), "we");
	bool written = out && fwrite(content.ptr, 1, content.len, out) == content.len;
	if ((out && fclose(out)) || !written)
		show(file, "cannot write %s: %s", buf_string(&path), strerror(errno));
	buf_free(&path);
}

static void complete_file(struct file *file)
{
	struct bytes content = bytes_of(file->object.data, file->object.blocks.length);
	struct buf plain = { 0 };
	char md5[FLUTE_MD5_SIZE];
	flute_md5(md5, content);
	bool sound = (!*file->md5 || !strcmp(md5, file->md5)) &&
		     (!file->gzip || flute_gunzip(&plain, content, file->length));
	if (sound && file->sim->options->folder)
		save(file, file->gzip ? buf_bytes(&plain) : content);
	if (sound)
		show(file, "received %" PRIu64 " bytes of %s; %u packets lost, %u symbols repaired",
		     file->length, file->type, file->dropped, file->repaired);
	else
		show(file, "damaged: it fails its MD5 or its gzip");
	buf_free(&plain);
	end_file(file, sound);
}

static void ask_for_repair(evutil_socket_t fd, short what, void *arg);

static void on_repaired(void *arg, const struct http_answer *answer)
{
	struct file *file = arg;
	uint32_t before = file->repaired;
	file->call = NULL;
	for (struct reader r = reader_of(answer->body); answer->status == 200 && r.left;) {
		uint16_t count = read_u16(&r), sbn = read_u16(&r), esi = read_u16(&r);
		file->repaired += flute_object_add(&file->object, (struct flute_place){ sbn, esi },
						   count, &r);
	}
	if (!file->object.missing) {
		complete_file(file);
	} else if (file->repaired > before) {
		ask_for_repair(-1, 0, file);
	} else if (answer->retry_after_seconds) {
		timer_start(file->quiet, answer->retry_after_seconds * INT64_C(1000));
	} else {
		show(file, "the repair failed: %d %.200s", answer->status,
		     answer->status ? (const char *)answer->body.ptr : answer->error);
		end_file(file, false);
	}
}

static void ask_for_repair(evutil_socket_t fd, short what, void *arg)
{
	struct file *file = arg;
	struct buf query = { 0 };
	buf_add_string(&query, "fileURI=");
	percent_encode(&query, bytes_of_string(file->location));
	buf_add_string(&query, "&Content-MD5=");
	percent_encode(&query, bytes_of_string(file->md5));
	flute_object_write_missing(&query, &file->object, QUERY_BYTES);
	post(file, "/push/repair", "text/plain", &query, on_repaired);
}

static void await_more(struct file *file, bool closed)
{
	const struct flute_sim_options *options = file->sim->options;
	if (!file->object.missing)
		complete_file(file);
	else if (options->gateway && !file->call)
		timer_start(file->quiet, closed ? 0 : options->quiet_ms);
}

static struct file *find(const struct flute_sim *sim, uint64_t tsi, uint64_t toi)
{
	struct file *file;
	TAILQ_FOREACH(file, &sim->files, entry)
		if (file->tsi == tsi && file->toi == toi)
			break;
	return file;
}

static void forget(struct flute_sim *sim, struct file *file)
{
	TAILQ_REMOVE(&sim->files, file, entry);
	sim->file_count--;
	http_call_cancel(file->call);
	event_free(file->quiet);
	flute_object_free(&file->object);
	free(file->location);
	free(file->type);
	free(file->md5);
	free(file);
}

static void on_listed(void *arg, const struct flute_file *listed)
{
	struct flute_sim *sim = arg;
	const char *md5 = listed->md5 ? listed->md5 : "";
	struct file *file = find(sim, sim->fdt_tsi, listed->toi);
	struct flute_object object;
	if ((file && !strcmp(file->md5, md5) && !strcmp(file->location, listed->location)) ||
	    listed->length > FILE_BYTES_MAX ||
	    !flute_object_init(&object, listed->transfer_length, listed->symbol_bytes,
			       listed->max_block_symbols, FILE_BYTES_MAX))
		return;
	if (file || sim->file_count == FILES_MAX)
		forget(sim, file ? file : TAILQ_FIRST(&sim->files));
	file = xmalloc(sizeof(*file));
	*file = (struct file){
		.sim = sim,
		.tsi = sim->fdt_tsi,
		.toi = listed->toi,
		.location = xstrdup(listed->location),
		.type = xstrdup(listed->type ? listed->type : "no type"),
		.md5 = xstrdup(md5),
		.gzip = listed->encoding,
		.length = listed->length,
		.object = object,
		.quiet = timer_new(sim->base, ask_for_repair, file),
	};
	TAILQ_INSERT_TAIL(&sim->files, file, entry);
	sim->file_count++;
	show(file, "announced as TOI %" PRIu64 ", %u symbols in %u blocks", file->toi,
	     object.blocks.symbols, object.blocks.blocks);
	await_more(file, false);
}

static void take_fdt(struct flute_sim *sim, const struct flute_packet *packet)
{
	struct flute_object *fdt = &sim->fdt;
	if (!fdt->data || sim->fdt_tsi != packet->tsi ||
	    sim->fdt_instance != packet->fdt_instance) {
		flute_object_free(fdt);
		if (!flute_object_init(fdt, packet->transfer_length, packet->symbol_bytes,
				       packet->max_block_symbols, FDT_BYTES_MAX))
			return;
		sim->fdt_tsi = packet->tsi;
		sim->fdt_instance = packet->fdt_instance;
	}
	struct reader r = reader_of(packet->symbols);
	flute_object_add(fdt, packet->place, UINT16_MAX, &r);
	if (fdt->missing)
		return;
	flute_fdt_read(bytes_of(fdt->data, fdt->blocks.length), on_listed, sim, NULL);
	flute_object_free(fdt);
}

/* The FDT is spared, so that a file that is sent only once is at least known. */
static void take_packet(struct flute_sim *sim, const struct flute_packet *packet)
{
	if (packet->toi == FLUTE_TOI_FDT) {
		take_fdt(sim, packet);
		return;
	}
	struct file *file = find(sim, packet->tsi, packet->toi);
	if (!file || !file->object.data)
		return;
	struct reader r = reader_of(packet->symbols);
	uint32_t lot;
	random_bytes(&lot, sizeof(lot));
	if (lot % 100 < sim->options->loss_percent) {
		file->dropped++;
		return;
	}
	flute_object_add(&file->object, packet->place, UINT16_MAX, &r);
	await_more(file, packet->close_object);
}

static void on_readable(evutil_socket_t fd, short what, void *sim)
{
	uint8_t datagram[UINT16_MAX];
	struct flute_packet packet;
	ssize_t len;
	for (int i = 0;
	     i < PACKETS_PER_TURN && (len = recv(fd, datagram, sizeof(datagram), 0)) >= 0; i++)
		if (!flute_packet_decode(&packet, bytes_of(datagram, (size_t)len), NULL))
			take_packet(sim, &packet);
}

int flute_sim_new(struct flute_sim **out, struct event_base *base,
		  const struct flute_sim_options *options, struct why *why)
{
	struct address address;
	if (!datagram_address(&address, options->address))
		return why_set(why, -EINVAL, "%s is not an IP address and a port",
			       options->address);
	int fd = datagram_listen(&address, options->interface, why);
	if (fd < 0)
		return fd;
	struct flute_sim *sim = xmalloc(sizeof(*sim));
	*sim = (struct flute_sim){
		.base = base,
		.options = options,
		.fd = fd,
		.readable = xevent_new(base, fd, EV_READ | EV_PERSIST, on_readable, sim),
		.http = http_client_new(base),
	};
	TAILQ_INIT(&sim->files);
	address_of_socket(&sim->address, fd);
	event_add(sim->readable, NULL);
	*out = sim;
	return 0;
}

void flute_sim_free(struct flute_sim *sim)
{
	if (!sim)
		return;
	for (struct file *file = TAILQ_FIRST(&sim->files), *next; file; file = next) {
		next = TAILQ_NEXT(file, entry);
		forget(sim, file);
	}
	flute_object_free(&sim->fdt);
	http_client_free(sim->http);
	event_free(sim->readable);
	close(sim->fd);
	free(sim);
}

const struct address *flute_sim_address(const struct flute_sim *sim)
{
	return &sim->address;
}
