-- A node's heartbeat, with one optional step. KEYS[1] is the hash of members.
-- ARGV: key prefix, store format, gateway code, run (0 until it has joined), state, what it says
-- about itself, the step, the code that it concerns, and that member's run and beat as last seen.
-- Returns the caller's run and every member; or -1 for a newer store, -2 for a newer member.
local call, key, code, run = redis.call, KEYS[1], ARGV[3], tonumber(ARGV[4])
local step, target = ARGV[7], ARGV[8]
local VERSION, KEEP_SECONDS, now = 1, 86400, call("TIME")
if (tonumber(call("HGET", ARGV[1] .. "meta", "format") or 0) or math.huge) > tonumber(ARGV[2]) then
	return { -1 }
end

local members, fields = {}, call("HGETALL", key)
for i = 1, #fields, 2 do
	local member = cmsgpack.unpack(fields[i + 1])
	if member.version > VERSION then
		return { -2 }
	elseif member.settled and member.seen < now[1] - KEEP_SECONDS then
		call("HDEL", key, fields[i])
	else
		members[fields[i]] = member
	end
end

local function save(name, member)
	members[name] = member
	call("HSET", key, name, cmsgpack.pack(member))
end

local function is_live(member)
	return member and (member.state == "up" or member.state == "stopping")
end

local me, other = members[code], members[target]
local as_seen = not other or (other.run == tonumber(ARGV[9]) and other.beat == tonumber(ARGV[10]))
if step == "join" and as_seen then
	-- From the clock, so that runs still rise after a server has lost its data.
	run, me = math.max(me and me.run + 1 or 0, now[1] * 1000 + math.floor(now[2] / 1000)), nil
end

if run > 0 and (not me or me.run < run or (me.run == run and is_live(me))) then
	save(code, { version = VERSION, run = run, beat = me and me.beat + 1 or 1, state = ARGV[5],
		heir = "", about = ARGV[6], seen = tonumber(now[1]) })
	if step == "inherit" and other and as_seen and not is_live(members[other.heir]) then
		other.state, other.heir = is_live(other) and "dead" or other.state, code
		save(target, other)
	elseif step == "settle" and other and as_seen and other.heir == code then
		other.settled = true
		save(target, other)
	end
end

local reply = { run }
for name, m in pairs(members) do
	reply[#reply + 1] = { name, m.run, m.beat, m.state, m.heir, m.settled and 1 or 0, m.seen, m.about }
end
return reply
