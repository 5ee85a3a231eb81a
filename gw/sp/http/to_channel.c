/* JSON pushes to channels. A large body is hashed, parsed and decoded off the loop. */
#include "gw/sp/http/to_channel.h"

#include <errno.h>

#include "base/digest.h"
#include "base/json_members.h"
#include "base/textfile.h"
#include "gw/broadcast/sp.h"
#include "gw/channel/channels.h"
#include "gw/channel/publish.h"
#include "gw/net/http_reply.h"
#include "gw/push/from_json.h"
#include "gw/sp/http/draft.h"
#include "gw/sp/http/messages.h"
#include "gw/sp/http/server.h"

enum {
	FRAME_BYTES_MAX = 64 * 1024 /* of a large body, outside its longest string */
};

/* Both of these live in the request's memory. */
struct large {
	struct chore chore;
	struct gateway *gateway;
	struct http_request *request;
	struct idempotency *keys;
	struct idempotency_request asked;
	uint8_t digest[DIGEST_SHA256_SIZE];
};

struct post {
	struct chore chore;
	struct gateway *gateway;
	struct http_request *request;
	struct idempotency_claim *claim;
	json_t *body;
	struct draft draft;
	struct json_push push;
	struct push_content link;
	struct publication_source source;
	struct publication *publication;

	int err;
	const char *field;
	struct why why;
};

bool to_channel_wanted(const struct config *config, const json_t *body)
{
	const json_t *to = config->channel_count ? json_object_get(body, "to") : NULL;
	return to &&
	       config_channel(config, json_bytes(json_is_array(to) ? json_array_get(to, 0) : to));
}

static void release(struct post *post)
{
	json_decref(post->body);
	draft_free(&post->draft);
	buf_free(&post->push.decoded);
	push_content_free(&post->link);
}

static void refuse(struct post *post, enum refusal refusal, const char *field, const char *cause)
{
	struct post ended = *post;
	idempotency_end(post->claim, false);
	messages_refuse_at(post->request, refusal, field, cause);
	publication_end(ended.publication, false);
	release(&ended);
}

static int read_push(struct post *post, json_t *json)
{
	struct publication_source *source = &post->source;
	struct json_push *push = &post->push;
	int err = json_push_read(push, json, true, &post->why);
	if (err)
		return err;
	source->name = push->name;
	if (push->is_link) {
		err = push_compile_link(&post->link, push->url, push->text, &post->why);
		source->content_type = bytes_of_string(post->link.type);
		source->body = buf_bytes(&post->link.body);
	} else {
		source->content_type = push->content_type;
		source->body = push->content;
		source->utf8 = push->utf8;
	}
	return err;
}

/* It touches nothing but the post, so that it can run on a thread. */
static int read_message(struct post *post)
{
	json_t *push = json_member_of(post->body, "push");
	int err = draft_read_envelope(&post->draft, post->body, &post->why);
	post->field = post->draft.field;
	if (err)
		return err;
	post->field = "push";
	if (!push || json_member_of(post->body, "text") ||
	    json_is_true(json_member_of(post->body, "flash")))
		return why_set(&post->why, -EINVAL, "a channel takes a \"push\", and no \"text\"");
	post->source.bearer = json_bytes(json_member_of(post->body, "bearer"));
	post->source.schedule_ms = post->draft.submission.schedule_ms;
	post->source.expires_ms = post->draft.submission.expires_ms;
	return read_push(post, push);
}

static enum refusal add_messages(struct post *post, struct intake *intake)
{
	const struct submission *all = &post->draft.submission;
	struct buf options = { 0 };
	broadcast_options_encode(&options, &(struct broadcast_options){ .to_channel = true });
	enum refusal refusal = REFUSAL_NONE;
	for (size_t i = 0; i < all->to_count && !refusal; i++) {
		struct submission one = *all;
		one.to = &all->to[i];
		one.to_count = 1;
		one.tlvs = buf_bytes(&options);
		publication_describe(post->publication, one.to->address, &one);
		refusal = intake_add(intake, &one, &(uint64_t){ 0 }, &post->why);
	}
	buf_free(&options);
	return refusal;
}

static void on_stored(void *arg, enum refusal refusal, const char *cause)
{
	struct post *post = arg;
	if (refusal) {
		refuse(post, refusal, NULL, cause);
		return;
	}
	struct intake *intake = intake_new(sp_http_account(post->request));
	refusal = add_messages(post, intake);
	if (refusal) {
		intake_free(intake);
		refuse(post, refusal, NULL, post->why.text);
		return;
	}
	release(post);
	messages_commit(intake, post->request, post->claim, post->publication);
}

static enum refusal add_channels(struct post *post)
{
	const struct submission *all = &post->draft.submission;
	enum refusal refusal = REFUSAL_NONE;
	for (const struct recipient *to = all->to; to < all->to + all->to_count && !refusal; to++) {
		const struct channel_conf *channel =
			config_channel(post->gateway->config, to->address);
		if (!channel)
			return why_set(
				&post->why, REFUSAL_RECIPIENT,
				"%.*s is no channel; a push to channels can go to nobody else",
				(int)MIN(to->address.len, 64), to->address.ptr);
		refusal = publication_add(post->publication, channel, &(enum channel_bearer){ 0 },
					  &post->why);
	}
	return refusal;
}

static void publish(struct post *post)
{
	if (post->err) {
		refuse(post, REFUSAL_NONE, post->field, post->why.text);
		return;
	}
	post->publication =
		publication_new(post->gateway, sp_http_account(post->request), &post->source);
	enum refusal refusal = add_channels(post);
	if (refusal)
		refuse(post, refusal, NULL, post->why.text);
	else
		publication_store(post->publication, on_stored, post);
}

static struct post *post_new(struct gateway *gateway, struct http_request *request,
			     struct idempotency_claim *claim)
{
	struct post *post = http_alloc(request, sizeof(*post));
	post->gateway = gateway;
	post->request = request;
	post->claim = claim;
	return post;
}

void to_channel_submit(struct gateway *gateway, struct http_request *request,
		       struct idempotency_claim *claim, json_t *body)
{
	struct post *post = post_new(gateway, request, claim);
	post->body = body;
	post->err = read_message(post);
	publish(post);
}

/* A tree of many small values would take thirty times the memory of its text. */
static bool is_mostly_one_string(struct bytes text)
{
	size_t longest = 0;
	for (size_t i = 0; i < text.len; i++) {
		if (text.ptr[i] != '"')
			continue;
		size_t start = i++;
		while (i < text.len && text.ptr[i] != '"')
			i += text.ptr[i] == '\\' ? 2 : 1;
		longest = MAX(longest, MIN(i, text.len) - start);
	}
	return text.len - longest <= FRAME_BYTES_MAX;
}

static void parse(struct chore *chore)
{
	struct post *post = CONTAINER_OF(chore, struct post, chore);
	struct bytes text = post->request->body;
	struct buf converted = { 0 };
	json_error_t error;
	if (*text.ptr != '{' && !textfile_decode(&converted, text, NULL))
		text = buf_bytes(&converted);
	if (!is_mostly_one_string(text))
		post->err = -EMSGSIZE;
	else if (!(post->body = json_loadb((const char *)text.ptr, text.len, JSON_REJECT_DUPLICATES,
					   &error)))
		post->err = why_set(&post->why, -EINVAL,
				    "the body is not valid JSON in UTF-8 (line %d, column %d)",
				    error.line, error.column);
	buf_free(&converted);
	if (!post->err)
		post->err = read_message(post);
}

static void on_parsed(struct chore *chore, bool worked)
{
	struct post *post = CONTAINER_OF(chore, struct post, chore);
	struct http_request *request = post->request;
	if (!worked) {
		refuse(post, REFUSAL_UNAVAILABLE, NULL, "the gateway is stopping");
	} else if (post->body ? to_channel_wanted(post->gateway->config, post->body)
			      : post->err != -EMSGSIZE) {
		publish(post);
	} else {
		idempotency_end(post->claim, false);
		release(post);
		http_reply_problem(request, 413,
				   "the body is longer than %d bytes, and is no push to a channel",
				   SP_HTTP_BODY_MAX);
	}
}

static void submit_large(struct http_request *request, struct idempotency_claim *claim, void *user)
{
	struct gateway *gateway = user;
	struct post *post = post_new(gateway, request, claim);
	post->chore = (struct chore){ .work = parse, .done = on_parsed };
	channels_offload(gateway->channels, &post->chore);
}

static void digest(struct chore *chore)
{
	struct large *large = CONTAINER_OF(chore, struct large, chore);
	digest_sha256(large->digest, large->request->body);
}

static void on_digested(struct chore *chore, bool worked)
{
	struct large *large = CONTAINER_OF(chore, struct large, chore);
	large->asked.print = bytes_of(large->digest, sizeof(large->digest));
	if (worked)
		once_run(large->request, large->keys, large->asked, submit_large, large->gateway);
	else
		messages_refuse(large->request, REFUSAL_UNAVAILABLE, "the gateway is stopping");
}

void to_channel_post_large(struct gateway *gateway, struct http_request *request,
			   struct idempotency *keys, struct idempotency_request asked)
{
	struct large *large = http_alloc(request, sizeof(*large));
	*large = (struct large){
		{ .work = digest, .done = on_digested }, gateway, request, keys, .asked = asked
	};
	if (http_header(request, "Idempotency-Key"))
		channels_offload(gateway->channels, &large->chore);
	else
		submit_large(request, NULL, gateway);
}
