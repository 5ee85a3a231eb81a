-- A node opens a shard: a new epoch shuts out every earlier process with its gateway code.
-- KEYS[1] is the node's guard. ARGV: key prefix, store format, gateway code.
-- Returns the epoch, the marks and the items that the node held.
local call, guard, prefix, node = redis.call, KEYS[1], ARGV[1], ARGV[3]

call("HSETNX", prefix .. "meta", "format", ARGV[2])
local format = call("HGET", prefix .. "meta", "format")
if (tonumber(format) or math.huge) > tonumber(ARGV[2]) then
	return redis.error_reply("FORMAT " .. format)
end

-- From the clock, so that epochs still rise after a server has lost its data.
local last = call("HMGET", guard, "epoch", "marks")
local epoch = string.format("%.0f", math.max((last[1] or 0) + 1, call("TIME")[1] * 1000))
call("HSET", guard, "epoch", epoch, "commit", 0, "results", cmsgpack.pack({}, {}),
	"format", ARGV[2], "format_epoch", epoch)
call("SADD", prefix .. "nodes", node)
return { epoch, last[2] or "", call("HGETALL", prefix .. "held:" .. node) }
