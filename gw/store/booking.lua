-- Books the next free stretch of a link's time. KEYS[1] is the hash of members.
-- ARGV: key prefix, the link's name, the stretch in microseconds. Returns how soon it begins.
local key, time = ARGV[1] .. "booked:" .. ARGV[2], redis.call("TIME")
local now = time[1] * 1000000 + time[2]

-- Kept as a distance from the last booking, so that a step of the clock stalls nothing.
local last = redis.call("HMGET", key, "at", "ahead")
local wait = last[1] and math.max(last[2] - math.max(now - last[1], 0), 0) or 0
local ahead = wait + ARGV[3]
redis.call("HSET", key, "at", string.format("%.0f", now), "ahead", string.format("%.0f", ahead))
redis.call("PEXPIRE", key, math.floor(ahead / 1000) + 1000)
return wait
