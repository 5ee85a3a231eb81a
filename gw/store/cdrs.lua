-- Reads the CDR log KEYS[1], whose shard has the hash ARGV[3]. Returns the number of its last record,
-- how many were dropped and since when it is complete; then the entries that hold the ARGV[2] records
-- after number ARGV[1], as three values each: the number of its last record, its count and its bytes.
local meta = redis.call("HMGET", ARGV[3], "cdrs", "cdrs_dropped", "cdrs_since")
local out = { meta[1] or 0, meta[2] or 0, meta[3] or 0 }
local last = math.max(tonumber(ARGV[1]), tonumber(out[2]))
local wanted, batch = math.min(last + ARGV[2], tonumber(out[1])), 2
while last < wanted do
	local first = last
	local entries = redis.call("XRANGE", KEYS[1], string.format("%.0f", last + 1), "+", "COUNT", batch)
	if #entries == 0 then
		break
	end
	for _, entry in ipairs(entries) do
		if last < wanted then
			last = tonumber(entry[1]:match("%d+"))
			out[#out + 1] = last
			out[#out + 1] = entry[2][2]
			out[#out + 1] = entry[2][4]
		end
	end
	-- An entry holds from 1 to 256 records; the next are likely to be like these.
	batch = math.min(math.ceil((wanted - last) * #entries / (last - first)), 4 * batch, 256)
end
return out
