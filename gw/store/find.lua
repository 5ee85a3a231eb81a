-- An item's record, wherever it is. KEYS[1] is its trace bucket. ARGV: key prefix, id.
local prefix, id = ARGV[1], ARGV[2]

local function packed_in(hash)
	local field, pack = next(packs_with(hash, { id }))
	return field and records_of(field, pack, id:sub(8))[2]
end

local places = { prefix .. "parked" }
for _, node in ipairs(call("SMEMBERS", prefix .. "nodes")) do
	places[#places + 1] = prefix .. "held:" .. node
end
for _, hash in ipairs(places) do
	local record = call("EXISTS", hash) == 1 and (call("HGET", hash, id) or packed_in(hash))
	if record then
		return record
	end
end
-- An item that is retired twice stands alone the first time, so a pack has the later record.
return call("EXISTS", KEYS[1]) == 1 and (packed_in(KEYS[1]) or call("HGET", KEYS[1], id))
