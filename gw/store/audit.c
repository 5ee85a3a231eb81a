/* The audit log is a stream. Each entry has one field, named by the version of its record. */
#include "gw/store/audit.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/arena.h"
#include "gw/store/command.h"

#define VERSION "1"

struct audit_read {
	store_audit_fn *fn;
	void *arg;
};

static struct command stream_command(const char *verb)
{
	return command_on_key(verb, AUDIT_SHARD, "audit", bytes_of(NULL, 0));
}

void store_audit_add(struct store *store, const struct audit_entry *entry)
{
	log_info("%s %s by %s%s%s", entry->action, entry->object, entry->actor,
		 *entry->detail ? ": " : "", entry->detail);
	struct buf record = { 0 };
	buf_add_varint(&record, (uint64_t)entry->time_ms);
	buf_add_counted_string(&record, entry->actor);
	buf_add_counted_string(&record, entry->action);
	buf_add_counted_string(&record, entry->object);
	buf_add_counted_string(&record, entry->detail);

	struct command command = stream_command("XADD");
	command_add_string(&command, "MAXLEN");
	command_add_string(&command, "~");
	command_add_int(&command, AUDIT_ENTRIES);
	command_add_string(&command, "*");
	command_add_string(&command, VERSION);
	command_add(&command, buf_bytes(&record));
	store_write(store, AUDIT_SHARD, &command);
	buf_free(&record);
}

static int decode_entry(struct audit_entry *entry, const redisReply *reply, struct arena *arena)
{
	if (reply->elements != 2 || reply->element[1]->elements != 2)
		return -EIO;
	redisReply **field = reply->element[1]->element;
	if (!bytes_equal(reply_bytes(field[0]), bytes_of_string(VERSION)))
		return -EPROTONOSUPPORT;
	struct reader r = reader_of(reply_bytes(field[1]));
	entry->cursor = reply->element[0]->str;
	entry->time_ms = read_time_ms(&r);
	entry->actor = arena_copy(arena, read_counted(&r));
	entry->action = arena_copy(arena, read_counted(&r));
	entry->object = arena_copy(arena, read_counted(&r));
	entry->detail = arena_copy(arena, read_counted(&r));
	return r.failed ? -EIO : 0;
}

static void on_entries(void *arg, const redisReply *reply)
{
	struct audit_read *read = arg;
	struct arena arena = { 0 };
	size_t count = reply ? reply->elements : 0;
	struct audit_entry *entries = arena_alloc(&arena, count + 1, sizeof(*entries));
	int err = reply ? 0 : -EIO;
	for (size_t i = 0; !err && i < count; i++)
		err = decode_entry(&entries[i], reply->element[i], &arena);
	read->fn(read->arg, entries, err ? 0 : count, err);
	arena_free(&arena);
	free(read);
}

bool store_audit_cursor_valid(const char *cursor)
{
	int end = 0;
	(void)sscanf(cursor, "%*18[0-9]-%*18[0-9]%n", &end);
	return end && !cursor[end];
}

void store_audit_read(struct store *store, bool newest_first, const char *after, size_t limit,
		      store_audit_fn *fn, void *arg)
{
	char start[48];
	snprintf(start, sizeof(start), "(%s", after ? after : "0-0");
	struct command command = stream_command(newest_first ? "XREVRANGE" : "XRANGE");
	command_add_string(&command, newest_first && !after ? "+" : start);
	command_add_string(&command, newest_first ? "-" : "+");
	command_add_string(&command, "COUNT");
	command_add_int(&command, (int64_t)limit);
	struct audit_read read = { fn, arg };
	store_call(store, AUDIT_SHARD, &command, on_entries, xmemdup(&read, sizeof(read)));
}
