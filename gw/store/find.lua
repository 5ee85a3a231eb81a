-- The field and the value that hold an item, wherever it is. KEYS[1] is its trace bucket.
-- ARGV: key prefix, id.
local prefix, id = ARGV[1], ARGV[2]

local function single_in(hash)
	local record = call("HGET", hash, id)
	return record and { id, record }
end

local function pack_in(hash)
	local field, pack = next(call("EXISTS", hash) == 1 and packs_with(hash, { id }) or {})
	return field and { field, pack }
end

local places = {}
for i, node in ipairs(call("SMEMBERS", prefix .. "nodes")) do
	places[i] = prefix .. "held:" .. node
end
places[#places + 1] = prefix .. "parked"
for _, hash in ipairs(places) do
	local found = single_in(hash) or pack_in(hash)
	if found then
		return found
	end
end
-- An item that is retired twice stands alone the first time, so a pack has the later record.
return pack_in(KEYS[1]) or single_in(KEYS[1])
