/* Balances and ledgers. */
#include "gw/store/ledger.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

#define ENTRY_VERSION 1

/*
 * KEYS: the meters, the ledger, its references. ARGV: nothing, to read; a currency, to open; or to
 * add an entry its reference, amount, currency, floor and bytes. Amounts stay strings wherever they
 * are kept, since Lua's numbers are doubles.
 */
static const char script[] =
	"#!lua flags=allow-oom\n"
	"local call, meters = redis.call, KEYS[1]\n"
	"local function read()\n"
	"  return call('HMGET', meters, 'balance', 'reserved', 'charged', 'credited', 'currency')\n"
	"end\n"
	"local function foreign(currency)\n"
	"  local now = read()\n"
	"  local empty = tonumber(now[1] or 0) == 0 and tonumber(now[2] or 0) == 0\n"
	"  return now[5] and now[5] ~= currency and not empty\n"
	"end\n"
	"local function add()\n"
	"  local known, now, amount = call('HGET', KEYS[3], ARGV[1]), read(), tonumber(ARGV[2])\n"
	"  local balance = tonumber(now[1] or 0)\n"
	"  if known then return known == ARGV[2] and 1 or 2 end\n"
	"  if amount < 0 and balance + amount < tonumber(ARGV[4]) then return 3 end\n"
	"  if foreign(ARGV[3]) then return 4 end\n"
	"  if math.abs((now[4] or 0) + amount) > 8e18 then return 5 end\n"
	"  call('HINCRBY', meters, 'credited', ARGV[2])\n"
	"  call('HINCRBY', meters, 'balance', ARGV[2])\n"
	"  call('HSET', meters, 'currency', ARGV[3])\n"
	"  call('HSET', KEYS[3], ARGV[1], ARGV[2])\n"
	"  call('RPUSH', KEYS[2], ARGV[5] .. read()[1])\n"
	"  return 0\n"
	"end\n"
	"if #ARGV == 1 and not foreign(ARGV[1]) then call('HSET', meters, 'currency', ARGV[1]) "
	"end\n"
	"local verdict = ARGV[2] and add() or 0\n"
	"return { verdict, call('LLEN', KEYS[2]), read() }\n";

static const int verdicts[] = { 0, -EALREADY, -EEXIST, -EDQUOT, -EXDEV, -ERANGE };

struct asking {
	store_wallet_fn *wallet_fn;
	store_ledger_fn *ledger_fn;
	void *arg;
};

static unsigned shard_of(const char *account)
{
	return store_shard(bytes_of_string(account));
}

static void add_key(struct command *command, const char *name, const char *account)
{
	command_add_key(command, shard_of(account), name, bytes_of_string(account));
}

static struct command begin(const char *account)
{
	struct command command = command_of_script(script, 3);
	add_key(&command, "meters:", account);
	add_key(&command, "ledger:", account);
	add_key(&command, "ledger-references:", account);
	return command;
}

static void on_wallet(void *arg, const redisReply *reply)
{
	struct asking *asking = arg;
	struct wallet wallet = { 0 };
	int err = -EIO;
	if (reply && reply->elements == 3) {
		redisReply *const *values = reply->element[2]->element;
		err = verdicts[reply_int(reply->element[0])];
		wallet.entries = (uint64_t)reply_int(reply->element[1]);
		wallet.balance = reply_int(values[0]);
		wallet.reserved = reply_int(values[1]);
		wallet.charged = reply_int(values[2]);
		wallet.credited = reply_int(values[3]);
		bytes_to_string(wallet.currency, sizeof(wallet.currency), reply_bytes(values[4]));
	}
	asking->wallet_fn(asking->arg, &wallet, err);
	free(asking);
}

static void ask_wallet(struct store *store, const char *account, struct command *command,
		       store_wallet_fn *fn, void *arg)
{
	struct asking asking = { .wallet_fn = fn, .arg = arg };
	store_call(store, shard_of(account), command, on_wallet, xmemdup(&asking, sizeof(asking)));
}

void store_wallet_read(struct store *store, const char *account, store_wallet_fn *fn, void *arg)
{
	struct command command = begin(account);
	ask_wallet(store, account, &command, fn, arg);
}

void store_wallet_open(struct store *store, const char *account, const char *currency,
		       store_wallet_fn *fn, void *arg)
{
	struct command command = begin(account);
	command_add_string(&command, currency);
	ask_wallet(store, account, &command, fn, arg);
}

void store_ledger_add(struct store *store, const char *account, const struct ledger_entry *entry,
		      int64_t floor, store_wallet_fn *fn, void *arg)
{
	struct buf encoded = { 0 };
	buf_add_u8(&encoded, ENTRY_VERSION);
	buf_add_varint(&encoded, (uint64_t)entry->time_ms);
	buf_add_varint(&encoded, (uint64_t)entry->amount);
	buf_add_counted(&encoded, entry->reference);
	buf_add_counted(&encoded, entry->currency);
	buf_add_counted(&encoded, entry->user);
	buf_add_counted(&encoded, entry->note);

	struct command command = begin(account);
	command_add(&command, entry->reference);
	command_add_int(&command, entry->amount);
	command_add(&command, entry->currency);
	command_add_int(&command, floor);
	command_add(&command, buf_bytes(&encoded));
	buf_free(&encoded);
	ask_wallet(store, account, &command, fn, arg);
}

/* The script has put the balance at the end, in decimal. */
static bool entry_decode(struct ledger_entry *entry, struct bytes encoded)
{
	struct reader r = reader_of(encoded);
	char balance[24];
	r.failed = read_u8(&r) != ENTRY_VERSION;
	entry->time_ms = read_time_ms(&r);
	entry->amount = (int64_t)read_varint(&r);
	entry->reference = read_counted(&r);
	entry->currency = read_counted(&r);
	entry->user = read_counted(&r);
	entry->note = read_counted(&r);
	bytes_to_string(balance, sizeof(balance), read_bytes(&r, r.left));
	entry->balance = strtoll(balance, NULL, 10);
	return !r.failed;
}

static void on_entries(void *arg, const redisReply *reply)
{
	struct asking *asking = arg;
	size_t count = reply ? reply->elements : 0;
	struct ledger_entry *entries = xcalloc(count + 1, sizeof(*entries));
	int err = reply ? 0 : -EIO;
	for (size_t i = 0; i < count; i++)
		if (!entry_decode(&entries[i], reply_bytes(reply->element[i])))
			err = -EPROTONOSUPPORT;
	asking->ledger_fn(asking->arg, entries, count, err);
	free(entries);
	free(asking);
}

void store_ledger_read(struct store *store, const char *account, uint64_t after, size_t limit,
		       store_ledger_fn *fn, void *arg)
{
	struct command command = { 0 };
	after = MIN(after, INT64_MAX / 2);
	command_add_string(&command, "LRANGE");
	add_key(&command, "ledger:", account);
	command_add_int(&command, (int64_t)after);
	command_add_int(&command, (int64_t)(after + limit - 1));
	struct asking asking = { .ledger_fn = fn, .arg = arg };
	store_call(store, shard_of(account), &command, on_entries,
		   xmemdup(&asking, sizeof(asking)));
}
