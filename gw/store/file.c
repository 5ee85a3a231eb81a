/* Files in pieces. One command for each file is under way at a time. */
#include "gw/store/file.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/random.h"
#include "gw/store/script.h"
#include "gw/store/transfer_script.h"

#define FILE_NAME "%016" PRIx64 ":%" PRIu64

enum {
	WRITING_MS = 300000, /* what a crash leaves of a file ends after this */
	NAME_SIZE = 64,
	RECORD_VERSION = 1,
};

struct writing {
	struct store *store;
	struct stored_file file;
	struct bytes data;
	size_t written;
	int64_t keep_ms;
	struct completion done;
};

struct reading {
	struct store *store;
	struct stored_file file;
	uint64_t offset;
	size_t left;
	struct buf *out;
	struct completion done;
};

void stored_file_encode(struct buf *out, const struct stored_file *file)
{
	buf_add_u8(out, RECORD_VERSION);
	buf_add_varint(out, file->key);
	buf_add_varint(out, file->length);
}

struct stored_file stored_file_decode(struct reader *r)
{
	struct stored_file file;
	r->failed |= read_u8(r) != RECORD_VERSION;
	file.key = read_varint(r);
	file.length = read_varint(r);
	return file;
}

struct command transfer_command(const char *operation)
{
	struct command command = { 0 };
	script_run(&command, SCRIPT_TRANSFER);
	command_add_key(&command, TRANSFER_SHARD, "files", bytes_of(NULL, 0));
	command_add_string(&command, command_key_prefix(TRANSFER_SHARD));
	command_add_string(&command, operation);
	return command;
}

void transfer_add_file(struct command *command, const struct stored_file *file)
{
	char name[NAME_SIZE];
	snprintf(name, sizeof(name), FILE_NAME, file->key, file->length);
	command_add_string(command, name);
}

void transfer_send(struct store *store, struct command *command)
{
	store_call(store, TRANSFER_SHARD, command, reply_ignore, NULL);
}

static struct command piece_command(const char *verb, const struct stored_file *file,
				    uint64_t offset)
{
	char name[NAME_SIZE];
	snprintf(name, sizeof(name), FILE_NAME ":%" PRIu64, file->key, file->length,
		 offset / FILE_PIECE_BYTES);
	return command_on_key(verb, TRANSFER_SHARD, "file:", bytes_of_string(name));
}

static struct command file_command(const char *operation, const struct stored_file *file,
				   int64_t keep_ms)
{
	struct command command = transfer_command(operation);
	transfer_add_file(&command, file);
	command_add_int(&command, keep_ms);
	return command;
}

void store_file_delete(struct store *store, const struct stored_file *file)
{
	struct command command = file_command("keep", file, 0);
	transfer_send(store, &command);
}

static void end_writing(struct writing *writing, int err)
{
	if (err)
		store_file_delete(writing->store, &writing->file);
	complete(&writing->done, err);
	free(writing);
}

static void on_kept(void *writing, const redisReply *reply)
{
	end_writing(writing, reply && reply_int(reply) ? 0 : -EIO);
}

static void write_next(void *arg, const redisReply *reply)
{
	struct writing *writing = arg;
	size_t len = MIN(writing->data.len - writing->written, FILE_PIECE_BYTES);
	if (!reply) {
		end_writing(writing, -EIO);
	} else if (len) {
		struct command command = piece_command("SET", &writing->file, writing->written);
		command_add(&command, bytes_of(writing->data.ptr + writing->written, len));
		command_add_string(&command, "PX");
		command_add_int(&command, WRITING_MS);
		writing->written += len;
		store_call(writing->store, TRANSFER_SHARD, &command, write_next, writing);
	} else {
		struct command command = file_command("keep", &writing->file, writing->keep_ms);
		store_call(writing->store, TRANSFER_SHARD, &command, on_kept, writing);
	}
}

static void on_reserved(void *writing, const redisReply *reply)
{
	if (reply && !reply_int(reply))
		end_writing(writing, -ENOSPC);
	else
		write_next(writing, reply);
}

void store_file_write(struct store *store, struct stored_file *file, struct bytes data,
		      int64_t keep_ms, uint64_t max_bytes, struct completion done)
{
	file->length = data.len;
	random_bytes(&file->key, sizeof(file->key));
	struct writing *writing = xmalloc(sizeof(*writing));
	*writing = (struct writing){ store, *file, data, .keep_ms = keep_ms, .done = done };
	struct command command = file_command("reserve", file, WRITING_MS);
	command_add_int(&command, (int64_t)max_bytes);
	command_add_int(&command, FILES_MAX);
	store_call(store, TRANSFER_SHARD, &command, on_reserved, writing);
}

static size_t in_this_piece(const struct reading *reading)
{
	return MIN(reading->left, FILE_PIECE_BYTES - reading->offset % FILE_PIECE_BYTES);
}

static void read_next(struct reading *reading);

static void on_range(void *arg, const redisReply *reply)
{
	struct reading *reading = arg;
	size_t len = in_this_piece(reading);
	int err = !reply ? -EIO : reply_bytes(reply).len != len ? -ENOENT : 0;
	if (!err) {
		buf_add(reading->out, reply_bytes(reply));
		reading->offset += len;
		reading->left -= len;
	}
	if (!err && reading->left) {
		read_next(reading);
		return;
	}
	complete(&reading->done, err);
	free(reading);
}

static void read_next(struct reading *reading)
{
	int64_t first = (int64_t)(reading->offset % FILE_PIECE_BYTES);
	struct command command = piece_command("GETRANGE", &reading->file, reading->offset);
	command_add_int(&command, first);
	command_add_int(&command, first + (int64_t)in_this_piece(reading) - 1);
	store_read(reading->store, TRANSFER_SHARD, &command, on_range, reading);
}

void store_file_read(struct store *store, const struct stored_file *file, uint64_t offset,
		     size_t length, struct buf *out, struct completion done)
{
	struct reading *reading = xmalloc(sizeof(*reading));
	*reading = (struct reading){ store, *file, offset, length, out, done };
	read_next(reading);
}
