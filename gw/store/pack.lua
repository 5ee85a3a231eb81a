-- Leads the scripts that read packs; pack.c says what they are.
local call, BLOCK = redis.call, 32

local function is_pack(field)
	return #field == 9
end

local function queue_of(value)
	return value:sub(3, 2 + value:byte(2))
end

-- The last byte of each member's id.
local function members_of(pack)
	local at = 3 + pack:byte(2)
	return pack:sub(at + 1, at + pack:byte(at))
end

local function count_of(field, value)
	return is_pack(field) and value:byte(3 + value:byte(2)) or 1
end

-- The ids and records, by turns, of the members whose last bytes are among `wanted`. `plain`,
-- if given, is what expanding a compressed pack would give.
local function records_of(field, pack, wanted, plain)
	local members, head, fields = members_of(pack), "\1" .. pack:sub(2, 2 + pack:byte(2)), {}
	local stem, at = field:sub(1, 7), #head + #members + 3
	if pack:byte(at - 1) == 1 then
		pack, at = plain or expand(pack, at), 1
	end
	for i = 1, #members do
		local last, high, low = members:sub(i, i), pack:byte(at, at + 1)
		local after = at + 2 + high * 256 + low
		if wanted:find(last, 1, true) then
			fields[#fields + 1] = stem .. last
			fields[#fields + 1] = head .. pack:sub(at + 2, after - 1)
		end
		at = after
	end
	return fields
end

-- Field → pack, for the packs in a hash that hold any of the ids.
local function packs_with(hash, ids)
	local blocks, packs = {}, {}
	for _, id in ipairs(ids) do
		local block = id:sub(1, 7) .. string.char(id:byte(8) - id:byte(8) % BLOCK)
		blocks[block] = (blocks[block] or "") .. id:sub(8)
	end
	for block, wanted in pairs(blocks) do
		local stem, fields = block:sub(1, 7), {}
		for last = block:byte(8), math.max(wanted:byte(1, -1)) do
			fields[#fields + 1] = stem .. string.char(last) .. "+"
		end
		for i, pack in ipairs(call("HMGET", hash, unpack(fields))) do
			for j = 1, pack and #wanted or 0 do
				if members_of(pack):find(wanted:sub(j, j), 1, true) then
					packs[fields[i]] = pack
					break
				end
			end
		end
	end
	return packs
end

-- The leading fields that hold at most `limit` items, but one at least, and their values. It reads
-- few more than it needs, since a pack is large. A field that is not there comes with false.
local function read_leading(hash, fields, limit)
	local taken, values, count = {}, {}, 0
	while #taken < #fields and count < limit do
		local first = #taken + 1
		local guess = count > 0 and math.ceil((limit - count) * #taken / count) or 1
		local final = math.min(#fields, #taken + math.min(guess, 64))
		for _, value in ipairs(call("HMGET", hash, unpack(fields, first, final))) do
			local n = #taken + 1
			count = count + (value and count_of(fields[n], value) or 1)
			if count > limit and n > 1 then
				return taken, values
			end
			taken[n], values[n] = fields[n], value
		end
	end
	return taken, values
end

