-- The entries of the CDR log KEYS[1] that hold the ARGV[2] records after number ARGV[1].
-- Returns three values for each: the number of its last record, its count and its bytes.
local after, wanted, out = ARGV[1] .. "-0", ARGV[1] + ARGV[2], {}
while true do
	local entries = redis.call("XRANGE", KEYS[1], "(" .. after, "+", "COUNT", 8)
	for _, entry in ipairs(entries) do
		after = entry[1]
		local last = tonumber(after:match("%d+"))
		out[#out + 1] = last
		out[#out + 1] = entry[2][2]
		out[#out + 1] = entry[2][4]
		if last >= wanted then
			return out
		end
	end
	if #entries < 8 then
		return out
	end
end
