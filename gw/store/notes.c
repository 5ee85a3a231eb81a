/*
 * All nodes post to one numbered stream and poll it, so a gap in the numbers shows a loss. An entry
 * is a version, the sender's code and run, and notes: each a kind and name, and a value.
 */
#include "gw/store/notes.h"

#include <stdlib.h>

#include "base/sums.h"
#include "gw/net/timer.h"
#include "gw/store/members.h"

enum {
	NOTES_VERSION = 1,
	POLL_MS = 25,
	UNSENT_MAX = 65536,
	NAME_MAX_BYTES = 255,
	NO_CURSOR = -1,
};

struct sender {
	char code[NODE_CODE_SIZE];
	int64_t run;
	struct sums figures;
};

struct notes {
	struct nodes *nodes;
	struct event *timer;
	bool asking;
	bool urgent;
	bool lost; /* a note may have been lost, on its way here or from here */
	int64_t cursor;
	struct sums unsent;
	struct sums figures;
	VECTOR(struct sender) senders;
	VECTOR(struct note_listener {
		enum note_kind kind;
		note_fn *fn;
		void *arg;
	})
	listeners;
};

struct key {
	uint8_t bytes[1 + NAME_MAX_BYTES];
};

static struct bytes key_of(struct key *key, enum note_kind kind, struct bytes name)
{
	struct writer w = writer_of(key->bytes, sizeof(key->bytes));
	write_u8(&w, (uint8_t)kind);
	write_bytes(&w, name);
	return writer_bytes(&w);
}

static struct bytes name_of(struct bytes key)
{
	return bytes_of(key.ptr + 1, key.len - 1);
}

static void tell_listeners(struct notes *notes, struct bytes key, int64_t value)
{
	for (size_t i = 0; i < notes->listeners.count; i++) {
		const struct note_listener *listener = &notes->listeners.items[i];
		if (listener->kind == key.ptr[0])
			listener->fn(listener->arg, name_of(key), value);
	}
}

static void tell_figure(struct notes *notes, struct bytes key)
{
	int64_t total = 0;
	for (size_t i = 0; i < notes->senders.count; i++)
		total += sums_get(&notes->senders.items[i].figures, key);
	tell_listeners(notes, key, total);
}

/* A run that the members do not show yet has only just joined. */
static bool has_gone(const struct notes *notes, const char *code, int64_t run)
{
	const struct node *node = nodes_find(notes->nodes, code);
	return node && (node->run > run || (node->run == run && !node_is_live(node)));
}

static void forget_gone_senders(struct notes *notes)
{
	for (size_t i = notes->senders.count; i-- > 0;) {
		struct sender sender = notes->senders.items[i];
		if (nodes_have_others(notes->nodes) && !has_gone(notes, sender.code, sender.run))
			continue;
		notes->senders.items[i] = notes->senders.items[--notes->senders.count];
		for (size_t j = 0; j < sender.figures.all.count; j++)
			tell_figure(notes, sender.figures.all.items[j]->name);
		sums_free(&sender.figures);
	}
}

static struct sums *figures_of(struct notes *notes, const struct sender *from)
{
	for (size_t i = 0; i < notes->senders.count; i++) {
		struct sender *sender = &notes->senders.items[i];
		if (sender->run == from->run && !strcmp(sender->code, from->code))
			return &sender->figures;
	}
	VECTOR_ADD(&notes->senders, *from);
	return &notes->senders.items[notes->senders.count - 1].figures;
}

static void resync(struct notes *notes)
{
	for (size_t i = 0; nodes_have_others(notes->nodes) && i < notes->figures.all.count; i++) {
		const struct sum *figure = notes->figures.all.items[i];
		sums_at(&notes->unsent, figure->name)->value = figure->value;
	}
	tell_listeners(notes, bytes_of(&(uint8_t){ NOTE_RESYNC }, 1), 0);
}

static void take_entry(struct notes *notes, struct bytes entry)
{
	struct reader r = reader_of(entry);
	struct sender from = { 0 };
	if (read_u8(&r) != NOTES_VERSION)
		return;
	read_counted_string(&r, from.code, sizeof(from.code));
	from.run = (int64_t)read_varint(&r);
	while (r.left && strcmp(from.code, notes->nodes->self.code) != 0) {
		struct bytes key = read_counted(&r);
		int64_t value = (int64_t)read_varint(&r);
		if (r.failed || !key.len)
			return;
		if (key.ptr[0] == NOTE_RESYNC) {
			resync(notes);
		} else if (key.ptr[0] < NOTE_FIGURES) {
			tell_listeners(notes, key, value);
		} else if (!has_gone(notes, from.code, from.run)) {
			sums_at(figures_of(notes, &from), key)->value = value;
			tell_figure(notes, key);
		}
	}
}

static void take_entries(struct notes *notes, const redisReply *reply)
{
	for (size_t i = 1; i < reply->elements; i++) {
		int64_t number = reply_int(reply->element[i]->element[0]);
		notes->lost |= number != notes->cursor + 1;
		notes->cursor = number;
		take_entry(notes, reply_bytes(reply->element[i]->element[1]));
	}
	int64_t last = reply_int(reply->element[0]);
	if (reply->elements > 1) {
		notes->urgent |= last > notes->cursor;
		return;
	}
	notes->lost |= notes->cursor != NO_CURSOR && last != notes->cursor;
	notes->cursor = last;
}

static void on_reply(void *arg, const redisReply *reply)
{
	struct notes *notes = arg;
	notes->asking = false;
	if (notes->nodes->leaving)
		return;
	if (reply && reply->elements)
		take_entries(notes, reply);
	else
		notes->lost = true;
	forget_gone_senders(notes);
	timer_start(notes->timer, notes->urgent && reply ? 0 : POLL_MS);
}

static void write_entry(struct buf *out, const struct notes *notes)
{
	buf_add_u8(out, NOTES_VERSION);
	buf_add_counted_string(out, notes->nodes->self.code);
	buf_add_varint(out, (uint64_t)notes->nodes->self.run);
	for (size_t i = 0; i < notes->unsent.all.count; i++) {
		buf_add_counted(out, notes->unsent.all.items[i]->name);
		buf_add_varint(out, (uint64_t)notes->unsent.all.items[i]->value);
	}
}

static void exchange(struct notes *notes)
{
	struct buf entry = { 0 };
	if (notes->unsent.all.count)
		write_entry(&entry, notes);
	sums_free(&notes->unsent);
	struct command command = members_script(SCRIPT_NOTES);
	command_add_int(&command, notes->cursor);
	command_add(&command, buf_bytes(&entry));
	buf_free(&entry);
	notes->asking = true;
	notes->urgent = false;
	store_call(notes->nodes->store, MEMBERS_SHARD, &command, on_reply, notes);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct notes *notes = arg;
	const struct nodes *nodes = notes->nodes;
	if (notes->asking || nodes->leaving)
		return;
	if (nodes->others && (!nodes->self.run || !nodes->heard_ms)) {
		timer_start(notes->timer, POLL_MS); /* it has not joined, or Redis is away */
		return;
	}
	if (notes->lost) {
		notes->lost = false;
		resync(notes);
		notes_post(notes, NOTE_RESYNC, bytes_of(NULL, 0), 0);
	}
	if (nodes->others) {
		exchange(notes);
		return;
	}
	notes->cursor = NO_CURSOR;
	sums_free(&notes->unsent);
}

/* A newcomer has missed our notes so far, and a node that went may not have sent its last. */
static void on_node(void *arg, enum node_event event, const struct node *node)
{
	struct notes *notes = arg;
	if (event == NODE_REGAINED)
		return;
	notes->lost = true;
	forget_gone_senders(notes);
	timer_start(notes->timer, 0);
}

struct notes *notes_new(struct nodes *nodes)
{
	struct notes *notes = xmalloc(sizeof(*notes));
	*notes = (struct notes){
		.nodes = nodes,
		.timer = timer_new(nodes->store->base, on_timer, notes),
		.cursor = NO_CURSOR,
	};
	nodes_watch(nodes, on_node, notes);
	return notes;
}

void notes_free(struct notes *notes)
{
	if (!notes)
		return;
	for (size_t i = 0; i < notes->senders.count; i++)
		sums_free(&notes->senders.items[i].figures);
	sums_free(&notes->unsent);
	sums_free(&notes->figures);
	event_free(notes->timer);
	free(notes->senders.items);
	free(notes->listeners.items);
	free(notes);
}

void notes_listen(struct notes *notes, enum note_kind kind, note_fn *fn, void *arg)
{
	VECTOR_ADD(&notes->listeners, (struct note_listener){ kind, fn, arg });
}

void notes_post(struct notes *notes, enum note_kind kind, struct bytes name, int64_t value)
{
	struct key key;
	if (!nodes_have_others(notes->nodes))
		return;
	if (kind == NOTE_RESYNC || notes->unsent.all.count < UNSENT_MAX + notes->figures.all.count)
		sums_at(&notes->unsent, key_of(&key, kind, name))->value += value;
	else
		notes->lost = true;
}

void notes_set(struct notes *notes, enum note_kind kind, struct bytes name, int64_t value)
{
	struct key key;
	struct sum *figure = sums_at(&notes->figures, key_of(&key, kind, name));
	if (figure->value == value)
		return;
	figure->value = value;
	if (!nodes_have_others(notes->nodes))
		return;
	sums_at(&notes->unsent, figure->name)->value = value;
	notes->urgent = true;
	timer_start(notes->timer, 0);
}

void notes_walk(const struct notes *notes, const char *code, enum note_kind kind, note_fn *fn,
		void *arg)
{
	const struct sums *figures =
		strcmp(code, notes->nodes->self.code) == 0 ? &notes->figures : NULL;
	for (size_t i = 0; i < notes->senders.count; i++) {
		if (!strcmp(code, notes->senders.items[i].code))
			figures = &notes->senders.items[i].figures;
	}
	for (size_t i = 0; figures && i < figures->all.count; i++) {
		const struct sum *figure = figures->all.items[i];
		if (figure->value && figure->name.ptr[0] == kind)
			fn(arg, name_of(figure->name), figure->value);
	}
}
