/* The choice of a bearer, and the packing and storing of a file. */
#include "gw/channel/publish.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/vector.h"
#include "gw/broadcast/sp.h"
#include "gw/channel/channels.h"
#include "gw/channel/label.h"
#include "gw/push/pushes.h"
#include "protocols/mime/header.h"
#include "protocols/wbxml/language.h"

#define HOUR_MS INT64_C(3600000)
#define LONGEST_MS (INTAKE_DAYS_MAX * 24 * HOUR_MS)

enum {
	INLINE_BYTES = 32 * 1024, /* so little is packed on the loop, behind no larger file */
	SPARE_MS = 60000,	  /* for the time until intake sets the expiry */
	FULL_PERCENT = 75,	  /* of Redis's limit: the rest is kept for messages */
};

/* The push to one channel. */
struct parcel {
	const struct channel_conf *channel;
	enum channel_bearer bearer;
	struct buf options; /* a file's message has them as its `tlvs` */
	struct buf head;
	struct transfer transfer;
	bool stored;
};

struct publication {
	struct gateway *gateway;
	const struct config *config;
	struct account *account;
	struct publication_source source;
	VECTOR(struct parcel) parcels;

	bool compiled;
	int compile_err;
	struct why compile_why;
	struct push_content push;
	struct buf pdu;
	struct sms_content content;

	size_t next; /* the parcel that is being stored */
	struct chore chore;
	struct buf packed; /* empty if the body goes as it is */
	publication_fn *fn;
	void *arg;
};

struct publication *publication_new(struct gateway *gateway, struct account *account,
				    const struct publication_source *source)
{
	struct publication *p = xcalloc(1, sizeof(*p));
	p->gateway = gateway;
	p->config = config_ref(gateway->config);
	p->account = account;
	p->source = *source;
	return p;
}

void publication_end(struct publication *p, bool accepted)
{
	if (!p)
		return;
	for (size_t i = 0; i < p->parcels.count; i++) {
		struct parcel *parcel = &p->parcels.items[i];
		if (parcel->stored && !accepted)
			store_file_delete(p->gateway->core->store, &parcel->transfer.file);
		buf_free(&parcel->options);
		buf_free(&parcel->head);
	}
	free(p->parcels.items);
	push_content_free(&p->push);
	buf_free(&p->pdu);
	buf_free(&p->packed);
	config_free(p->config);
	free(p);
}

static const struct parcel *parcel_for(const struct publication *p, struct bytes name)
{
	const struct channel_conf *channel = p ? config_channel(p->config, name) : NULL;
	for (size_t i = 0; channel && i < p->parcels.count; i++)
		if (p->parcels.items[i].channel == channel)
			return &p->parcels.items[i];
	return NULL;
}

static enum refusal compile(struct publication *p, struct why *why)
{
	const struct publication_source *s = &p->source;
	if (!p->compiled) {
		p->compile_err = s->utf8 ? push_compile_utf8(&p->push, s->content_type, s->body,
							     &p->compile_why)
					 : push_compile(&p->push, s->content_type, s->headers,
							s->body, &p->compile_why);
		if (!p->compile_err)
			p->content = pushes_content(p->gateway->pushes, &p->push, &p->pdu);
		p->compiled = true;
	}
	if (!p->compile_err)
		return REFUSAL_NONE;
	return why_set(why, p->compile_err == -EMSGSIZE ? REFUSAL_TOO_LONG : REFUSAL_CONTENT, "%s",
		       p->compile_why.text);
}

/* -1 if the channel has none of that name. */
static int bearer_named(struct bytes name, const struct channel_conf *channel)
{
	bool any_flute = mime_equal(name, "FLUTE");
	for (enum channel_bearer bearer = 0; bearer < BEARERS; bearer++)
		if (channel_has_bearer(channel, bearer) &&
		    (any_flute ? bearer != BEARER_CBS
			       : mime_equal(name, channel_bearer_name(bearer))))
			return (int)bearer;
	return -1;
}

/* Push/CBS has no room for headers, so a push that has some goes as a file if it can. */
static enum channel_bearer fitting_bearer(struct publication *p, const struct parcel *parcel)
{
	const struct channel_conf *channel = parcel->channel;
	int preferred = bearer_named(p->source.preferred_bearer, channel);
	if (preferred > BEARER_CBS)
		return (enum channel_bearer)preferred;
	if (!channel->flute_link ||
	    (channel_has_bearer(channel, BEARER_CBS) && !parcel->head.len && !compile(p, NULL) &&
	     broadcast_takes_push(p->config, p->push.type_code, buf_bytes(&p->push.body))))
		return BEARER_CBS;
	return channel_has_bearer(channel, BEARER_MBMS) ? BEARER_MBMS : BEARER_BCAST;
}

static enum refusal plan_file(struct publication *p, struct parcel *parcel, struct why *why)
{
	const struct channel_conf *channel = parcel->channel;
	struct transfer *transfer = &parcel->transfer;
	size_t len = p->source.body.len;
	if (!len)
		return why_set(why, REFUSAL_CONTENT, "the content is empty");
	if (len > (size_t)p->config->push.max_file_mb << 20)
		return why_set(why, REFUSAL_TOO_LONG, "the file has %zu bytes; the limit is %d MiB",
			       len, p->config->push.max_file_mb);
	bytes_to_string(transfer->channel, sizeof(transfer->channel),
			bytes_of_string(channel->name));
	transfer->carousel_seconds =
		p->source.expires_ms ? TRANSFER_UNTIL_EXPIRY : channel->carousel_seconds;
	transfer->repeat_seconds = channel->repeat_seconds;
	transfer->report_seconds = channel->report_seconds;
	/* It goes as it is, but an SI that no handset can read is refused on every bearer. */
	return wbxml_language_of_source(mime_type(p->source.content_type)) ? compile(p, why)
									   : REFUSAL_NONE;
}

static enum refusal plan(struct publication *p, struct parcel *parcel, struct why *why)
{
	const struct channel_conf *channel = parcel->channel;
	struct bytes required = p->source.bearer;
	if (!string_list_has(&channel->accounts, bytes_of_string(p->account->name)))
		return why_set(why, REFUSAL_FORBIDDEN, "the account may not publish on channel %s",
			       channel->name);
	if (required.len && bearer_named(required, channel) < 0)
		return why_set(why, REFUSAL_NO_ROUTE, "channel %s has no bearer %.*s",
			       channel->name, (int)MIN(required.len, 40), required.ptr);
	if (label_file(&parcel->transfer, &parcel->head, channel, &p->source, why))
		return REFUSAL_CONTENT;
	parcel->bearer = required.len ? (enum channel_bearer)bearer_named(required, channel)
				      : fitting_bearer(p, parcel);
	return parcel->bearer == BEARER_CBS ? compile(p, why) : plan_file(p, parcel, why);
}

enum refusal publication_add(struct publication *p, const struct channel_conf *channel,
			     enum channel_bearer *bearer, struct why *why)
{
	if (parcel_for(p, bytes_of_string(channel->name)))
		return why_set(why, REFUSAL_RECIPIENT, "channel %s is named twice", channel->name);
	if (p->parcels.count == PUBLICATION_CHANNELS_MAX)
		return why_set(why, REFUSAL_RECIPIENT, "a push may name at most %d channels",
			       PUBLICATION_CHANNELS_MAX);
	VECTOR_ADD(&p->parcels, (struct parcel){ .channel = channel });
	struct parcel *parcel = &p->parcels.items[p->parcels.count - 1];
	enum refusal refusal = plan(p, parcel, why);
	*bearer = parcel->bearer;
	return refusal;
}

static struct bytes packed_bytes(const struct publication *p)
{
	return p->packed.len ? buf_bytes(&p->packed) : p->source.body;
}

static void pack(struct chore *chore)
{
	struct publication *p = CONTAINER_OF(chore, struct publication, chore);
	struct parcel *parcel = &p->parcels.items[p->next];
	struct buf zipped = { 0 };
	if (parcel->head.len) {
		buf_add(&p->packed, buf_bytes(&parcel->head));
		buf_add(&p->packed, p->source.body);
	}
	parcel->transfer.content_length = packed_bytes(p).len;
	parcel->transfer.gzip = parcel->channel->gzip && flute_gzip(&zipped, packed_bytes(p));
	if (parcel->transfer.gzip) {
		buf_free(&p->packed);
		p->packed = zipped;
	} else {
		buf_free(&zipped);
	}
	flute_md5(parcel->transfer.md5, packed_bytes(p));
}

/* How long the message will be valid, as intake reckons it. */
static int64_t validity_ms(const struct publication *p, int64_t start_ms)
{
	const struct publication_source *s = &p->source;
	return MIN(s->expires_ms ? s->expires_ms - start_ms
				 : p->config->node.validity_hours * HOUR_MS,
		   LONGEST_MS);
}

static enum refusal check_room(const struct publication *p, int64_t valid_ms, struct why *why)
{
	const struct link_conf *link = p->parcels.items[p->next].channel->flute_link;
	struct store_stats stats = store_stats(p->gateway->core->store);
	size_t len = packed_bytes(p).len;
	int64_t round_ms = (int64_t)len * 8000 / link->bits_per_second;
	if (valid_ms <= 0)
		return why_set(why, REFUSAL_VALIDITY, "the validity ends before it can be sent");
	if (round_ms > valid_ms)
		return why_set(why, REFUSAL_TOO_LONG,
			       "link %s takes %lld s for %zu bytes, and the validity is %lld s",
			       link->name, (long long)(round_ms + 999) / 1000, len,
			       (long long)valid_ms / 1000);
	if (len > (size_t)p->config->push.file_store_mb << 20)
		return why_set(why, REFUSAL_TOO_LONG,
			       "the file is larger than push.file_store_mb, which is %d MiB",
			       p->config->push.file_store_mb);
	if (!core_available(p->gateway->core, why))
		return REFUSAL_UNAVAILABLE;
	if (stats.max_bytes && stats.used_bytes + len > stats.max_bytes / 100 * FULL_PERCENT)
		return why_set(why, REFUSAL_MEMORY, "the store has no room for the file now");
	return REFUSAL_NONE;
}

static void store_next(struct publication *p);

static void on_written(const struct completion *done, int err)
{
	struct publication *p = done->owner;
	struct parcel *parcel = &p->parcels.items[p->next++];
	parcel->stored = !err;
	buf_free(&p->packed);
	transfer_encode(&parcel->options, &parcel->transfer);
	if (err == -ENOSPC)
		p->fn(p->arg, REFUSAL_MEMORY,
		      "the files that are being sent leave no room for it; try again later");
	else if (err)
		p->fn(p->arg, REFUSAL_UNAVAILABLE, "the store did not take the file");
	else
		store_next(p);
}

static void on_packed(struct chore *chore, bool worked)
{
	struct publication *p = CONTAINER_OF(chore, struct publication, chore);
	struct transfer *transfer = &p->parcels.items[p->next].transfer;
	int64_t now_ms = clock_wall_ms(), start_ms = MAX(p->source.schedule_ms, now_ms);
	int64_t valid_ms = validity_ms(p, start_ms);
	struct why why = { "the gateway is stopping" };
	enum refusal refusal = worked ? check_room(p, valid_ms, &why) : REFUSAL_UNAVAILABLE;
	if (refusal) {
		p->fn(p->arg, refusal, why.text);
		return;
	}
	store_file_write(p->gateway->core->store, &transfer->file, packed_bytes(p),
			 start_ms - now_ms + valid_ms + transfer->report_seconds * INT64_C(1000) +
				 SPARE_MS,
			 (uint64_t)p->config->push.file_store_mb << 20,
			 (struct completion){ .fn = on_written, .owner = p });
}

static void store_next(struct publication *p)
{
	while (p->next < p->parcels.count && p->parcels.items[p->next].bearer == BEARER_CBS)
		p->next++;
	p->chore = (struct chore){ .work = pack, .done = on_packed };
	if (p->next == p->parcels.count) {
		p->fn(p->arg, REFUSAL_NONE, "");
	} else if (p->source.body.len > INLINE_BYTES) {
		channels_offload(p->gateway->channels, &p->chore);
	} else {
		pack(&p->chore);
		on_packed(&p->chore, true);
	}
}

void publication_store(struct publication *p, publication_fn *fn, void *arg)
{
	p->fn = fn;
	p->arg = arg;
	store_next(p);
}

bool publication_describe(const struct publication *p, struct bytes channel,
			  struct submission *submission)
{
	const struct parcel *parcel = parcel_for(p, channel);
	if (!parcel)
		return false;
	submission->push = submission->broadcast = true;
	if (parcel->bearer == BEARER_CBS) {
		submission->content = p->content;
		return true;
	}
	submission->content = (struct sms_content){ .coding = SMS_BINARY };
	submission->tlvs = buf_bytes(&parcel->options);
	submission->file_link = parcel->channel->flute_link->name;
	return true;
}
