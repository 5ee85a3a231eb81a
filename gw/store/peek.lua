-- The ids at the head of a queue, in one string. KEYS[1] is the queue. ARGV: key prefix, how many.
local limit, ids = tonumber(ARGV[2]), {}
local fields = call("ZRANGE", KEYS[1], 0, limit - 1)
-- A block more, since the last ids wanted may begin a pack.
local taken, values = read_leading(ARGV[1] .. "parked", fields, limit + BLOCK)
for i, field in ipairs(taken) do
	local members = is_pack(field) and values[i] and members_of(values[i]) or field:sub(8, 8)
	for j = 1, math.min(#members, limit - #ids) do
		ids[#ids + 1] = field:sub(1, 7) .. members:sub(j, j)
	end
end
return table.concat(ids)
