/* Joins parts as a handset does: by sender, recipient, reference and total. */
#include "mgmt/sim/phone.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/escape.h"
#include "protocols/sms/explain.h"
#include "protocols/sms/udh.h"

#define UNFINISHED_MAX 4096

struct unfinished {
	TAILQ_ENTRY(unfinished) entry;
	char *from, *to;
	struct udh_concat concat;
	unsigned missing;
	struct buf parts[]; /* one that has come has memory, even if it is empty */
};

struct phone {
	TAILQ_HEAD(unfinished_list, unfinished) unfinished; /* newest first */
	unsigned count;
	phone_fn *received;
	void *user;
};

struct phone *phone_new(phone_fn *received, void *user)
{
	struct phone *phone = xmalloc(sizeof(*phone));
	*phone = (struct phone){ .received = received, .user = user };
	TAILQ_INIT(&phone->unfinished);
	return phone;
}

static void unfinished_free(struct unfinished *message)
{
	for (unsigned i = 0; i < message->concat.total; i++)
		buf_free(&message->parts[i]);
	free(message->from);
	free(message->to);
	free(message);
}

static void forget(struct phone *phone, struct unfinished *message)
{
	TAILQ_REMOVE(&phone->unfinished, message, entry);
	phone->count--;
	unfinished_free(message);
}

void phone_free(struct phone *phone)
{
	if (!phone)
		return;
	for (struct unfinished *m = TAILQ_FIRST(&phone->unfinished), *next; m; m = next) {
		next = TAILQ_NEXT(m, entry);
		unfinished_free(m);
	}
	free(phone);
}

static struct unfinished *find_or_add(struct phone *phone, const char *from, const char *to,
				      const struct udh_concat *concat)
{
	struct unfinished *message;
	TAILQ_FOREACH(message, &phone->unfinished, entry)
		if (message->concat.reference == concat->reference &&
		    message->concat.total == concat->total && !strcmp(message->to, to) &&
		    !strcmp(message->from, from))
			return message;

	message = xcalloc(1, sizeof(*message) + concat->total * sizeof(message->parts[0]));
	message->from = xstrdup(from);
	message->to = xstrdup(to);
	message->concat = *concat;
	message->missing = concat->total;
	TAILQ_INSERT_HEAD(&phone->unfinished, message, entry);
	phone->count++;
	return message;
}

static void finish(struct phone *phone, const struct unfinished *parts, struct phone_message *whole)
{
	uint8_t udh[2 * UDH_MAX];
	struct writer w = writer_of(udh, sizeof(udh));
	udh_write_without_concat(&w, whole->content.udh);
	struct buf data = { 0 };
	for (unsigned i = 0; i < parts->concat.total; i++)
		buf_add(&data, buf_bytes(&parts->parts[i]));

	struct phone_message message = *whole;
	message.content.udh = writer_bytes(&w);
	message.content.data = buf_bytes(&data);
	message.parts = parts->concat.total;
	phone->received(phone->user, &message);
	buf_free(&data);
}

void phone_take(struct phone *phone, const char *from, const char *to,
		const struct sms_content *content)
{
	struct phone_message message = { from, to, *content, 1 };
	struct udh_concat concat;
	if (!udh_find_concat(content->udh, &concat)) {
		phone->received(phone->user, &message);
		return;
	}
	struct unfinished *parts = find_or_add(phone, from, to, &concat);
	struct buf *part = &parts->parts[concat.index - 1];
	if (part->ptr)
		return;
	buf_reserve(part, content->data.len);
	buf_add(part, content->data);
	if (!--parts->missing) {
		finish(phone, parts, &message);
		forget(phone, parts);
	} else if (phone->count > UNFINISHED_MAX) {
		forget(phone, TAILQ_LAST(&phone->unfinished, unfinished_list));
	}
}

void phone_show(struct buf *out, const struct phone_message *message)
{
	escape_line(out, bytes_of_string(message->from));
	buf_add_string(out, " -> ");
	escape_line(out, bytes_of_string(message->to));
	if (message->parts > 1)
		buf_printf(out, " (%u parts)", message->parts);
	buf_add_string(out, ":");

	struct buf text = { 0 };
	if (!message->content.udh.len && !sms_to_utf8(&text, &message->content, NULL)) {
		buf_add_u8(out, ' ');
		escape_line(out, buf_bytes(&text));
		buf_add_u8(out, '\n');
	} else {
		buf_add_u8(out, '\n');
		sms_explain(&(struct explain){ .out = out, .depth = 1 }, &message->content);
	}
	buf_free(&text);
}
