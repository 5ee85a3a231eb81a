-- An item's record, wherever it is. KEYS[1] is its trace bucket. ARGV: key prefix, id.
for _, node in ipairs(redis.call("SMEMBERS", ARGV[1] .. "nodes")) do
	local record = redis.call("HGET", ARGV[1] .. "held:" .. node, ARGV[2])
	if record then
		return record
	end
end
return redis.call("HGET", ARGV[1] .. "parked", ARGV[2]) or redis.call("HGET", KEYS[1], ARGV[2])
