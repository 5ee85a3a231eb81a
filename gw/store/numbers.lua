-- Searches one bucket of the number index, and "new", from the hour ARGV[2] back to ARGV[3].
-- KEYS[1] is the bucket's key without its hour, and ARGV[1] the number's hash.
-- Returns the ids of the first hours that have any, and the hour to go on from.
local ids, hour, scanned = {}, tonumber(ARGV[2]), 0
local new = KEYS[1]:gsub("%d+:$", "new:")
while hour >= tonumber(ARGV[3]) and #ids == 0 and scanned < 1000000 do
	local sorted, unsorted = unpack(redis.call("MGET", KEYS[1] .. hour, new .. hour))
	local entries = (sorted or "") .. (unsorted or "")
	local at = entries:find(ARGV[1], 1, true)
	while at do
		if at % 12 == 1 then
			ids[#ids + 1] = entries:sub(at + 4, at + 11)
		end
		at = entries:find(ARGV[1], at + 1, true)
	end
	hour, scanned = hour - 1, scanned + #entries
end
return { table.concat(ids), hour }
