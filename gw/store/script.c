/* The Lua scripts, built into the program from the files beside this one. */
#include "gw/store/script.h"

#include <openssl/sha.h>

#include "base/hex.h"

#define EMBED(name)                                                                                \
	__asm__(".pushsection .rodata\n" #name "_lua: .incbin \"gw/store/" #name ".lua\"\n"        \
		".byte 0\n.popsection");                                                           \
	extern const char name##_lua[] __attribute__((visibility("hidden")))

EMBED(lz4);
EMBED(pack);
EMBED(commit);
EMBED(open);
EMBED(survey);
EMBED(find);
EMBED(peek);
EMBED(numbers);
EMBED(cdrs);
EMBED(members);
EMBED(inherit);
EMBED(notes);
EMBED(lease);
EMBED(booking);
EMBED(transfer);

/* With flags declared, Redis decides before a script starts whether it may run, never halfway. */
static const struct {
	const char *flags;
	const char *body;
	bool reads_packs;
} scripts[SCRIPTS] = {
	[SCRIPT_COMMIT] = { "", commit_lua, true },
	[SCRIPT_COMMIT_PAST_MAX] = { " flags=allow-oom", commit_lua, true },
	[SCRIPT_PROBE] = { "", "redis.call('SET', ARGV[1] .. 'probe', 1) "
			       "return redis.call('DEL', ARGV[1] .. 'probe')" },
	[SCRIPT_OPEN] = { " flags=allow-oom", open_lua },
	[SCRIPT_SURVEY] = { " flags=no-writes", survey_lua },
	[SCRIPT_FIND] = { " flags=no-writes", find_lua, true },
	[SCRIPT_PEEK] = { " flags=no-writes", peek_lua, true },
	[SCRIPT_NUMBERS] = { " flags=no-writes", numbers_lua },
	[SCRIPT_CDRS] = { " flags=no-writes", cdrs_lua },
	[SCRIPT_MEMBERS] = { " flags=allow-oom", members_lua },
	[SCRIPT_INHERIT] = { " flags=allow-oom", inherit_lua, true },
	[SCRIPT_NOTES] = { " flags=allow-oom", notes_lua },
	[SCRIPT_LEASE] = { " flags=allow-oom", lease_lua },
	[SCRIPT_BOOKING] = { " flags=allow-oom", booking_lua },
	[SCRIPT_TRANSFER] = { " flags=allow-oom", transfer_lua },
};

/*
 * Leads every script on a Cluster, on its first line so that no line number moves. While a
 * Cluster moves a slot, a script fails at the first key that is not on its server, whatever it has
 * written by then. A key that never exists makes it fail here instead, before it has done anything.
 */
static const char guard[] =
	"do local seen = redis.pcall('EXISTS', KEYS[1]:match('^.-}:') .. '" SCRIPT_ABSENT_KEY "') "
	"if type(seen) == 'table' then "
	"return seen.err:find('cluster') and redis.error_reply('TRYAGAIN the slot moves') or seen "
	"end end ";

static void write_source(struct buf *out, enum script script, bool guarded)
{
	buf_printf(out, "#!lua%s\n%s", scripts[script].flags, guarded ? guard : "");
	if (scripts[script].reads_packs)
		buf_printf(out, "%s%s", lz4_lua, pack_lua);
	buf_add_string(out, scripts[script].body);
}

static const char *digest_of(enum script script, bool guarded)
{
	static char both[2][SCRIPTS][2 * SHA_DIGEST_LENGTH + 1];
	char *known = both[guarded][script];
	if (!known[0]) {
		struct buf text = { 0 };
		uint8_t digest[SHA_DIGEST_LENGTH];
		write_source(&text, script, guarded);
		SHA1(text.ptr, text.len, digest);
		text.len = 0;
		hex_encode(&text, bytes_of(digest, sizeof(digest)));
		bytes_to_string(known, sizeof(both[0][0]), buf_bytes(&text));
		buf_free(&text);
	}
	return known;
}

void script_load(struct command *command, enum script script, bool guarded)
{
	struct buf text = { 0 };
	write_source(&text, script, guarded);
	command_add_string(command, "SCRIPT");
	command_add_string(command, "LOAD");
	command_add(command, buf_bytes(&text));
	buf_free(&text);
}

void script_run(struct command *command, enum script script)
{
	command_add_string(command, "EVALSHA");
	command_add_string(command, digest_of(script, false));
	command_add_int(command, 1);
}

static void add_guarded_digest(struct command *command, struct bytes digest)
{
	enum script script = 0;
	while (script + 1 < SCRIPTS &&
	       !bytes_equal(digest, bytes_of_string(digest_of(script, false))))
		script++;
	command_add_string(command, digest_of(script, true));
}

static void add_guarded_source(struct command *command, struct bytes text)
{
	const uint8_t *newline = text.ptr[0] == '#' ? memchr(text.ptr, '\n', text.len) : NULL;
	size_t head = newline ? (size_t)(newline + 1 - text.ptr) : 0;
	struct buf guarded = { 0 };
	buf_add(&guarded, bytes_of(text.ptr, head));
	buf_add_string(&guarded, guard);
	buf_add(&guarded, bytes_of(text.ptr + head, text.len - head));
	command_add(command, buf_bytes(&guarded));
	buf_free(&guarded);
}

bool script_copy_guarded(struct command *copy, const struct command *command)
{
	struct reader r = reader_of(buf_bytes(&command->wire));
	struct bytes verb = command_read(&r);
	bool loaded = bytes_equal(verb, bytes_of_string("EVALSHA"));
	bool given = bytes_equal(verb, bytes_of_string("EVAL"));
	command_add(copy, verb);
	if (loaded)
		add_guarded_digest(copy, command_read(&r));
	else if (given)
		add_guarded_source(copy, command_read(&r));
	buf_add(&copy->wire, read_bytes(&r, r.left));
	copy->count = command->count;
	return loaded || given;
}
