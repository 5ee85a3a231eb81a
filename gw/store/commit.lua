-- One group commit to one shard. docs/store.md describes the keys.
-- KEYS[1] is the node's guard. ARGV: key prefix, store format, gateway code, epoch, commit number,
-- marks, and then operations, each as a letter, a count and that many arguments.
-- Returns the queues touched with their depths, the next due time, what each claim got, the
-- verdicts on spending (an account, a meter and its value), and the unique keys that were taken.
local guard, prefix, node = KEYS[1], ARGV[1], ARGV[3]
local held, parked, due = prefix .. "held:" .. node, prefix .. "parked", prefix .. "due"
local surplus = prefix .. "surplus"
local touched, claims, claimed, verdicts, refused, revoked, taken = {}, {}, {}, {}, {}, {}, {}

local last = call("HMGET", guard, "epoch", "commit", "results")
if not last[1] then -- the server has lost its data since this node opened it
	call("HSETNX", prefix .. "meta", "format", ARGV[2])
	call("SADD", prefix .. "nodes", node)
elseif tonumber(last[1]) > tonumber(ARGV[4]) then
	return redis.error_reply("FENCED by a later start")
elseif last[1] ~= ARGV[4] or last[2] + 1 < tonumber(ARGV[5]) then
	return redis.error_reply("BEHIND what it has confirmed")
end
local repeated = last[1] == ARGV[4] and tonumber(last[2]) >= tonumber(ARGV[5])

-- A queue's depth is its length and its surplus, since a pack is one entry.
local function touch(name, more)
	touched[name] = true
	if more ~= 0 then
		call("HINCRBY", surplus, name, more)
	end
end

-- Puts single records in the place of a pack: those whose ids end in a byte of `kept`.
local function loosen(hash, field, pack, kept, plain)
	local records = records_of(field, pack, kept, plain)
	call("HDEL", hash, field)
	call("HSET", hash, unpack(records))
	return records
end

-- The same in a sorted set. Returns whether the pack was there.
local function spread(set, field, records)
	local score, members = call("ZSCORE", set, field), {}
	if score then
		for i = 1, #records, 2 do
			members[i], members[i + 1] = score, records[i]
		end
		call("ZREM", set, field)
		call("ZADD", set, unpack(members))
	end
	return score
end

-- The ids and their parked records, with false for each that is not parked.
local function find_parked(ids)
	local records, missing = #ids > 0 and call("HMGET", parked, unpack(ids)) or {}, {}
	for i, record in ipairs(records) do
		missing[#missing + 1] = not record and ids[i] or nil
	end
	local packs = packs_with(parked, missing)
	for field, pack in pairs(packs) do
		local singles, name = loosen(parked, field, pack, members_of(pack)), queue_of(pack)
		spread(due, field, singles)
		if spread(prefix .. "queue:" .. name, field, singles) then
			touch(name, 1 - #singles / 2)
		end
	end
	return ids, next(packs) and call("HMGET", parked, unpack(ids)) or records
end

-- Takes fields out of every place where parked items stand. Returns those found and their values.
local function unpark(fields, values, dequeued)
	local found, kept, queues = {}, {}, {}
	if #fields == 0 then
		return found, kept
	end
	for i, value in ipairs(values) do
		if value then
			local n, name = #found + 1, dequeued and "" or queue_of(value)
			found[n], kept[n] = fields[i], value
			if name ~= "" and is_pack(fields[i]) then
				local was_there = call("ZREM", prefix .. "queue:" .. name, fields[i])
				touch(name, was_there == 1 and 1 - count_of(fields[i], value) or 0)
			elseif name ~= "" then
				queues[name] = queues[name] or {}
				table.insert(queues[name], fields[i])
			end
		end
	end
	call("HDEL", parked, unpack(fields))
	call("ZREM", due, unpack(fields))
	for name, members in pairs(queues) do
		call("ZREM", prefix .. "queue:" .. name, unpack(members))
		touch(name, 0)
	end
	return found, kept
end

local function claim(fields, values, dequeued)
	local found, kept = unpark(fields, values, dequeued)
	local args = {}
	for i = 1, #found do
		args[2 * i - 1], args[2 * i] = found[i], kept[i]
	end
	if #found > 0 then
		call("HSET", held, unpack(args))
	end
	claimed[#claims + 1] = found
	claims[#claims + 1] = { found, kept }
end

local function split_ids(joined)
	local ids = {}
	for at = 1, #joined, 8 do
		ids[#ids + 1] = joined:sub(at, at + 7)
	end
	return ids
end

local function revoke(ids)
	for field, pack in pairs(packs_with(held, ids)) do
		loosen(held, field, pack, members_of(pack))
	end
	call("HDEL", held, unpack(ids))
	unpark(find_parked(ids))
	for _, id in ipairs(ids) do
		revoked[id] = true
	end
end

local function revoke_joined(joined)
	for at = 1, #joined, 8000 do
		revoke(split_ids(joined:sub(at, at + 7999)))
	end
end

-- The last period is kept, since nodes' clocks differ and can step back.
local function begin_period(key, name, period)
	local fields = { name, name .. ":period", name .. ":former", name .. ":former:period" }
	local was = call("HMGET", key, unpack(fields))
	call("HSET", key, fields[1], was[4] == period and was[3] or 0, fields[2], period,
		fields[3], was[1] or 0, fields[4], was[2] or 0)
end

-- The account, the ids that its spending covers, and then for each meter its name, its period, what
-- is added in any case, what is spent if every limit allows, and its limit: a floor for the balance,
-- a ceiling for the others, "" for none, or "?" to ask what it was before the spending.
local function move_meters(first, final)
	local account, key, passed = ARGV[first], prefix .. "meters:" .. ARGV[first], nil
	for at = first + 2, final, 5 do
		local name, period, limit = ARGV[at], ARGV[at + 1], tonumber(ARGV[at + 4])
		if period ~= "0" and call("HGET", key, name .. ":period") ~= period then
			begin_period(key, name, period)
		end
		if ARGV[at + 2] ~= "0" then
			call("HINCRBY", key, name, ARGV[at + 2])
		end
		local sign, spent = name == "balance" and -1 or 1, tonumber(ARGV[at + 3])
		if limit and sign * spent > 0
			and sign * ((call("HGET", key, name) or 0) + spent) > sign * limit then
			passed = passed or name
		end
	end
	if passed then
		verdicts[#verdicts + 1], refused[account] = { account, passed, 0 }, true
		revoke_joined(ARGV[first + 1])
		return
	end
	for at = first + 2, final, 5 do
		local value = ARGV[at + 3] ~= "0" and call("HINCRBY", key, ARGV[at], ARGV[at + 3])
		if value and ARGV[at + 4] == "?" then
			verdicts[#verdicts + 1] = { account, ARGV[at], value - ARGV[at + 3] }
		end
	end
end

-- `undo` is an account, the ids of some work, and for each meter its name, its period and what
-- undoes the spending. Returns whether that had been spent.
local function take_back(undo)
	local account, ids, at = struct.unpack(">sI8c0", undo)
	revoke_joined(ids)
	if refused[account] then
		return false
	end
	local key = prefix .. "meters:" .. account
	while at <= #undo do
		local name, period, amount
		name, period, amount, at = struct.unpack(">si8i8", undo, at)
		if period == 0 or tonumber(call("HGET", key, name .. ":period")) == period then
			call("HINCRBY", key, name, string.format("%.0f", amount))
		end
	end
	return true
end

local function is_revoked(undo)
	return revoked[select(2, struct.unpack(">sI8c0", undo)):sub(1, 8)]
end

-- For each key its name, its value, its life (0 if it is withdrawn), and how to undo its work. This
-- follows move_meters, since work that the balance did not cover must leave its key free.
local function set_unique(first, final)
	for at = first, final, 4 do
		local undo = ARGV[at + 3]
		if ARGV[at + 2] + 0 == 0
			or not call("SET", ARGV[at], ARGV[at + 1], "NX", "PX", ARGV[at + 2]) then
			local place = (at - first) / 4 + 1
			taken[#taken + 1] = take_back(undo) and place or -place
		elseif next(refused) and is_revoked(undo) then
			call("DEL", ARGV[at])
		end
	end
end

-- The entries of small commits gather in the bucket "new", and go to their own from there.
local function add_numbers(hour, life, bucket, entries)
	local key = prefix .. "numbers:" .. bucket .. ":" .. hour
	local length = call("APPEND", key, entries)
	if length == #entries then
		call("EXPIRE", key, life)
	elseif bucket == "new" and length >= 12 * 512 then
		local mixed, buckets = call("GET", key), {}
		call("DEL", key)
		for at = 1, length, 12 do
			local own = mixed:byte(at + 2) % 16
			local list = buckets[own] or {}
			buckets[own], list[#list + 1] = list, mixed:sub(at, at + 11)
		end
		for own, list in pairs(buckets) do
			add_numbers(hour, life, own, table.concat(list))
		end
	end
end

-- Raises the shard to this node's store format, and shuts out any process that cannot read that.
local function raise_format()
	if tonumber(call("HGET", prefix .. "meta", "format") or 0) >= tonumber(ARGV[2]) then
		return
	end
	call("HSET", prefix .. "meta", "format", ARGV[2])
	for _, code in ipairs(call("SMEMBERS", prefix .. "nodes")) do
		local key = prefix .. "node:" .. code
		local epoch, format, since = unpack(call("HMGET", key, "epoch", "format", "format_epoch"))
		if epoch and code ~= node and (since ~= epoch or format + 0 < ARGV[2] + 0) then
			call("HSET", key, "epoch", string.format("%.0f", epoch + 1))
		end
	end
end

local operations = {
	f = raise_format,
	m = move_meters,
	o = set_unique,
	n = function(first, final) -- the number index: the hour, its life, then buckets and entries
		for at = first + 2, final, 2 do
			add_numbers(ARGV[first], ARGV[first + 1], ARGV[at], ARGV[at + 1])
		end
	end,
	h = function(first, final) -- a hash, its life from its latest field, then fields to add to
		local key, grown = ARGV[first], false
		for at = first + 2, final, 2 do
			grown = call("HINCRBY", key, ARGV[at], ARGV[at + 1]) == tonumber(ARGV[at + 1]) or grown
		end
		if grown then
			call("EXPIRE", key, ARGV[first + 1])
		end
	end,
	p = function(first, final) -- strings: for each its key, its life and its value
		for at = first, final, 3 do
			call("PSETEX", ARGV[at], ARGV[at + 1], ARGV[at + 2])
		end
	end,
	c = function(first, final) -- a plain command
		call(unpack(ARGV, first, final))
	end,
	d = function(first) -- a queue has grown, and its surplus
		touch(ARGV[first], tonumber(ARGV[first + 1]))
	end,
	-- Loosen a held pack, unless revoke() has: its field, the members to keep, perhaps its bodies.
	l = function(first, final)
		local pack = call("HGET", held, ARGV[first])
		if pack then
			loosen(held, ARGV[first], pack, ARGV[first + 1], final > first + 1 and ARGV[final])
		end
	end,
	x = function(first, final) -- revoke ids, held or parked
		revoke({ unpack(ARGV, first, final) })
	end,
	r = function(first) -- CDRs: their count and their bytes
		local total = call("HINCRBY", prefix .. "meta", "cdrs", ARGV[first])
		call("XADD", prefix .. "cdrs", string.format("%.0f-0", total),
			"count", ARGV[first], "records", ARGV[first + 1])
	end,
	i = function(first, final) -- claim by id
		claim(find_parked({ unpack(ARGV, first, final) }))
	end,
	t = function(first) -- claim from the head of a queue
		local key, limit, fewer = prefix .. "queue:" .. ARGV[first], tonumber(ARGV[first + 1]), 0
		local fields, values = read_leading(parked, call("ZRANGE", key, 0, limit - 1), limit)
		for i, value in ipairs(values) do
			fewer = fewer - (value and count_of(fields[i], value) - 1 or 0)
		end
		if #fields > 0 then
			call("ZREMRANGEBYRANK", key, 0, #fields - 1)
		end
		touch(ARGV[first], fewer)
		claim(fields, values, true)
	end,
	u = function(first) -- claim what is due
		local fields = call("ZRANGEBYSCORE", due, "-inf", ARGV[first], "LIMIT", 0, ARGV[first + 1])
		claim(read_leading(parked, fields, tonumber(ARGV[first + 1])))
	end,
	g = function(first) -- claim from a queue that has every score from 1 to `total`
		local key, total = prefix .. "queue:" .. ARGV[first], tonumber(ARGV[first + 1])
		local sets, ids = call("ZCARD", key) >= total and math.huge or 0, {}
		for score = 1, total do
			sets = sets > 0 and math.min(sets, call("ZCOUNT", key, score, score)) or 0
		end
		-- A few more of each than make whole sets, since some may be copies.
		local each = math.min(sets + 3, math.floor(2000 / total))
		for score = 1, sets > 0 and total or 0 do
			for _, id in ipairs(call("ZRANGEBYSCORE", key, score, score, "LIMIT", 0, each)) do
				ids[#ids + 1] = id
			end
		end
		claim(find_parked(ids))
	end,
}

if repeated then
	-- Only the reply was lost. What that commit claimed is still held, and unchanged.
	claimed, verdicts, taken = cmsgpack.unpack(last[3])
	for i, fields in ipairs(claimed) do
		claims[i] = { fields, #fields > 0 and call("HMGET", held, unpack(fields)) or {} }
	end
else
	local at = 7
	while at <= #ARGV do
		local final = at + 1 + ARGV[at + 1]
		operations[ARGV[at]](at + 2, final)
		at = final + 1
	end
	call("HSET", guard, "epoch", ARGV[4], "commit", ARGV[5], "marks", ARGV[6],
		"results", cmsgpack.pack(claimed, verdicts, taken))
end

local depths = {}
for name in pairs(touched) do
	if name:sub(1, 1) ~= "j" then
		local key, depth = prefix .. "queue:" .. name, "0 0"
		local oldest = call("ZRANGE", key, 0, 0, "WITHSCORES")[2]
		if oldest then
			depth = call("ZCARD", key) + (call("HGET", surplus, name) or 0) .. " " .. oldest
			call("HSET", prefix .. "depths", name, depth)
		else
			call("HDEL", prefix .. "depths", name)
			call("HDEL", surplus, name)
		end
		depths[#depths + 1] = name
		depths[#depths + 1] = depth
	end
end
return { depths, call("ZRANGE", due, 0, 0, "WITHSCORES")[2] or "", claims, verdicts, taken }
