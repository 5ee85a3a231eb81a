/* Redis commands in wire form, and the keys that they name. */
#include "gw/store/command.h"

#include <stdlib.h>

/* The letters after each shard's hex digit put shard n in the nth sixteenth of Cluster's slots. */
static const char *const prefixes[STORE_SHARDS] = {
	"ismg:{0aa}:", "ismg:{1pa}:", "ismg:{2ca}:", "ismg:{3ba}:", "ismg:{4ea}:", "ismg:{5da}:",
	"ismg:{6ga}:", "ismg:{7fa}:", "ismg:{8ia}:", "ismg:{9ha}:", "ismg:{anh}:", "ismg:{bja}:",
	"ismg:{cch}:", "ismg:{dla}:", "ismg:{ejh}:", "ismg:{fna}:",
};

enum {
	DIGITS_MAX = 20
};

/* Writes backwards from `end`. This runs several times a message, and snprintf is slow. */
static struct bytes decimal(uint8_t *end, uint64_t value)
{
	uint8_t *start = end;
	do {
		*--start = (uint8_t)('0' + value % 10);
		value /= 10;
	} while (value);
	return bytes_of(start, (size_t)(end - start));
}

/* Adds an argument of `len` bytes, and returns a writer for them. */
static struct writer add_space(struct command *command, size_t len)
{
	uint8_t digits[DIGITS_MAX];
	struct bytes length = decimal(digits + sizeof(digits), len);
	size_t size = 1 + length.len + 2 + len + 2;
	uint8_t *out = buf_reserve(&command->wire, size);
	command->wire.len += size;
	command->count++;

	*out++ = '$';
	for (size_t i = 0; i < length.len; i++)
		*out++ = length.ptr[i];
	*out++ = '\r';
	*out++ = '\n';
	out[len] = '\r';
	out[len + 1] = '\n';
	return writer_of(out, len);
}

void command_free(struct command *command)
{
	buf_free(&command->wire);
	command->count = 0;
}

void command_add(struct command *command, struct bytes arg)
{
	struct writer w = add_space(command, arg.len);
	write_bytes(&w, arg);
}

void command_add_string(struct command *command, const char *arg)
{
	command_add(command, bytes_of_string(arg));
}

void command_add_int(struct command *command, int64_t arg)
{
	uint8_t digits[DIGITS_MAX];
	struct bytes text =
		decimal(digits + sizeof(digits), arg < 0 ? -(uint64_t)arg : (uint64_t)arg);
	struct writer w = add_space(command, text.len + (arg < 0));
	if (arg < 0)
		write_u8(&w, '-');
	write_bytes(&w, text);
}

struct command command_of(const char *words)
{
	struct command command = { 0 };
	while (*words) {
		size_t len = strcspn(words, " ");
		command_add(&command, bytes_of(words, len));
		words += len + (words[len] == ' ');
	}
	return command;
}

struct bytes command_read(struct reader *wire)
{
	char *end;
	size_t len = strtoul((const char *)wire->ptr + 1, &end, 10);
	read_bytes(wire, (size_t)((const uint8_t *)end - wire->ptr) + 2);
	struct bytes argument = read_bytes(wire, len);
	read_bytes(wire, 2);
	return argument;
}

void command_add_id(struct command *command, uint64_t id)
{
	struct writer w = add_space(command, sizeof(id));
	write_u64(&w, id);
}

void command_append(struct command *command, const struct command *more)
{
	buf_add(&command->wire, buf_bytes(&more->wire));
	command->count += more->count;
}

void command_add_key(struct command *command, unsigned shard, const char *name, struct bytes rest)
{
	struct bytes prefix = bytes_of_string(prefixes[shard]);
	struct writer w = add_space(command, prefix.len + strlen(name) + rest.len);
	write_bytes(&w, prefix);
	write_bytes(&w, bytes_of_string(name));
	write_bytes(&w, rest);
}

struct command command_on_key(const char *verb, unsigned shard, const char *name, struct bytes rest)
{
	struct command command = { 0 };
	command_add_string(&command, verb);
	command_add_key(&command, shard, name, rest);
	return command;
}

struct command command_of_script(const char *source, size_t key_count)
{
	struct command command = command_of("EVAL");
	command_add_string(&command, source);
	command_add_int(&command, (int64_t)key_count);
	return command;
}

const char *command_key_prefix(unsigned shard)
{
	return prefixes[shard];
}

/* CRC-16/XMODEM of what stands between the braces. */
unsigned command_key_slot(unsigned shard)
{
	unsigned crc = 0;
	for (const char *c = strchr(prefixes[shard], '{') + 1; *c != '}'; c++) {
		crc ^= (unsigned)*c << 8;
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
	}
	return crc % 16384;
}

void reply_ignore(void *arg, const redisReply *reply)
{
}

struct bytes reply_bytes(const redisReply *reply)
{
	if (reply->type != REDIS_REPLY_STRING)
		return bytes_of(NULL, 0);
	return bytes_of(reply->str, reply->len);
}

int64_t reply_int(const redisReply *reply)
{
	if (reply->type == REDIS_REPLY_STRING)
		return strtoll(reply->str, NULL, 10);
	return reply->type == REDIS_REPLY_INTEGER ? reply->integer : 0;
}

const char *reply_text(const redisReply *reply)
{
	return reply->type == REDIS_REPLY_STRING ? reply->str : "";
}

const redisReply *reply_field(const redisReply *reply, const char *name)
{
	static const redisReply nil = { .type = REDIS_REPLY_NIL };
	for (size_t i = 0; i + 1 < reply->elements; i += 2) {
		if (!strcmp(reply_text(reply->element[i]), name))
			return reply->element[i + 1];
	}
	return &nil;
}
