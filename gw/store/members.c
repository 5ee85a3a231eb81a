/* Members as Redis holds them: see members.lua. */
#include "gw/store/members.h"

#include <stdlib.h>

enum member_field {
	FIELD_CODE,
	FIELD_RUN,
	FIELD_BEAT,
	FIELD_STATE,
	FIELD_HEIR,
	FIELD_SETTLED,
	FIELD_SEEN,
	FIELD_ABOUT,
	FIELDS,
};

static const char *const state_names[NODE_STATES] = {
	[NODE_UP] = "up",
	[NODE_STOPPING] = "stopping",
	[NODE_STOPPED] = "stopped",
	[NODE_DEAD] = "dead",
};

const char *node_state_name(enum node_state state)
{
	return state_names[state];
}

struct command members_script(enum script script)
{
	struct command command = { 0 };
	script_run(&command, script);
	command_add_key(&command, MEMBERS_SHARD, "members", bytes_of(NULL, 0));
	command_add_string(&command, command_key_prefix(MEMBERS_SHARD));
	return command;
}

/* Later releases may add to its end. */
static void about_encode(struct buf *out, const struct node *node)
{
	buf_add_counted_string(out, node->process.host);
	buf_add_counted_string(out, node->process.pid_space);
	buf_add_varint(out, (uint64_t)node->process.pid);
	buf_add_counted_string(out, node->version);
	buf_add_varint(out, (uint64_t)node->started_ms);
	buf_add_varint(out, node->accepted);
	buf_add_varint(out, node->held);
	buf_add_varint(out, node->store_format);
}

static void about_decode(struct node *node, struct bytes about)
{
	struct reader r = reader_of(about);
	read_counted_string(&r, node->process.host, sizeof(node->process.host));
	read_counted_string(&r, node->process.pid_space, sizeof(node->process.pid_space));
	node->process.pid = (int)read_varint(&r);
	read_counted_string(&r, node->version, sizeof(node->version));
	node->started_ms = read_time_ms(&r);
	node->accepted = read_varint(&r);
	node->held = read_varint(&r);
	node->store_format = read_varint(&r);
}

struct command members_beat(const struct node *self, const char *step, const struct node *other)
{
	struct command command = members_script(SCRIPT_MEMBERS);
	struct buf about = { 0 };
	about_encode(&about, self);
	command_add_int(&command, STORE_FORMAT);
	command_add_string(&command, self->code);
	command_add_int(&command, self->run);
	command_add_string(&command, state_names[self->state]);
	command_add(&command, buf_bytes(&about));
	command_add_string(&command, step);
	command_add_string(&command, other ? other->code : self->code);
	command_add_int(&command, other ? other->run : 0);
	command_add_int(&command, other ? other->beat : 0);
	buf_free(&about);
	return command;
}

static struct node read_member(redisReply *const *fields)
{
	struct node node = {
		.run = reply_int(fields[FIELD_RUN]),
		.beat = reply_int(fields[FIELD_BEAT]),
		.settled = reply_int(fields[FIELD_SETTLED]),
		.seen_ms = reply_int(fields[FIELD_SEEN]) * 1000,
	};
	bytes_to_string(node.code, sizeof(node.code), reply_bytes(fields[FIELD_CODE]));
	bytes_to_string(node.heir, sizeof(node.heir), reply_bytes(fields[FIELD_HEIR]));
	while (node.state < NODE_DEAD && !bytes_equal(reply_bytes(fields[FIELD_STATE]),
						      bytes_of_string(state_names[node.state])))
		node.state++;
	about_decode(&node, reply_bytes(fields[FIELD_ABOUT]));
	return node;
}

static int compare_codes(const void *a, const void *b)
{
	return strcmp(((const struct node *)a)->code, ((const struct node *)b)->code);
}

int64_t members_read(struct members *members, const redisReply *reply)
{
	for (size_t i = 1; i < reply->elements; i++) {
		if (reply->element[i]->elements == FIELDS)
			VECTOR_ADD(&members->list, read_member(reply->element[i]->element));
	}
	if (members->list.count)
		qsort(members->list.items, members->list.count, sizeof(struct node), compare_codes);
	return reply_int(reply->element[0]);
}

struct node *members_find(const struct members *members, const char *code)
{
	for (size_t i = 0; i < members->list.count; i++) {
		if (!strcmp(members->list.items[i].code, code))
			return &members->list.items[i];
	}
	return NULL;
}
