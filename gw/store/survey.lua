-- What waits in a shard, whichever node parked it. KEYS[1] is the node's guard.
-- ARGV: key prefix, store format, gateway code, epoch. Returns queue depths and the next due time.
if tonumber(redis.call("HGET", KEYS[1], "epoch") or 0) > tonumber(ARGV[4]) then
	return redis.error_reply("FENCED by a later start")
end
return {
	redis.call("HGETALL", ARGV[1] .. "depths"),
	redis.call("ZRANGE", ARGV[1] .. "due", 0, 0, "WITHSCORES")[2] or "",
}
