-- Posts a node's notes, and reads everyone's. KEYS[1] is the hash of members.
-- ARGV: key prefix, the number of the last entry read or -1, and the notes, which may be empty.
-- Returns the number of the last entry posted, and then the number and notes of each one read.
local call, meta, stream, after = redis.call, ARGV[1] .. "meta", ARGV[1] .. "notes", ARGV[2]
local last = tonumber(call("HGET", meta, "notes") or 0)
if ARGV[3] ~= "" then
	last = call("HINCRBY", meta, "notes", 1)
	call("XADD", stream, "MAXLEN", "~", 1000, string.format("%.0f-0", last), "notes", ARGV[3])
	call("EXPIRE", stream, 30)
end

local reply = { last }
if after ~= "-1" then
	for _, entry in ipairs(call("XRANGE", stream, "(" .. after .. "-0", "+", "COUNT", 100)) do
		reply[#reply + 1] = { tonumber(entry[1]:match("%d+")), entry[2][2] }
	end
end
return reply
