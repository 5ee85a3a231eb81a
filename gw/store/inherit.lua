-- Shuts a dead node out of a shard, and parks some of what it held, due at once, for any node to
-- claim. KEYS[1] is its guard. ARGV: key prefix, its gateway code, how many fields.
-- Returns whether anything changed, and the number of items moved.
local guard, prefix = KEYS[1], ARGV[1]
local held, changed, count = prefix .. "held:" .. ARGV[2], 0, 0

local last = call("HMGET", guard, "epoch", "fence")
if not last[1] or last[1] ~= last[2] then
	local epoch = string.format("%.0f", (last[1] or call("TIME")[1] * 1000) + 1)
	call("HSET", guard, "epoch", epoch, "fence", epoch)
	changed = 1
end

local fields, ids, due = call("HRANDFIELD", held, ARGV[3], "WITHVALUES"), {}, {}
for i = 1, #fields, 2 do
	ids[#ids + 1], due[i], due[i + 1] = fields[i], 1, fields[i]
	count = count + count_of(fields[i], fields[i + 1])
end
if #ids > 0 then
	call("HSET", prefix .. "parked", unpack(fields))
	call("ZADD", prefix .. "due", unpack(due))
	call("HDEL", held, unpack(ids))
	changed = 1
end
return { changed, count }
