-- Takes a lease or gives it up. It lasts as long as its holder's run does.
-- KEYS[1] is the hash of members. ARGV: key prefix, the lease's name, gateway code, run, "1" to
-- take it. Returns the gateway code of its holder, or "".
local call, leases, name = redis.call, ARGV[1] .. "leases", ARGV[2]
local mine = ARGV[3] .. " " .. ARGV[4]

local function is_live(holder)
	local code, run = holder:match("(%d+) (%d+)")
	local record = code and call("HGET", KEYS[1], code)
	local member = record and cmsgpack.unpack(record)
	return member and member.run == tonumber(run)
		and (member.state == "up" or member.state == "stopping")
end

local holder = call("HGET", leases, name) or ""
if ARGV[5] ~= "1" and holder == mine then
	call("HDEL", leases, name)
	return ""
elseif not is_live(holder) then
	holder = ARGV[5] == "1" and is_live(mine) and mine or ""
	if holder == mine then
		call("HSET", leases, name, mine)
	end
end
return holder:match("%d*")
