-- The files of channels and their transfers. KEYS[1] is the sorted set of files, each named
-- "KEY:BYTES", by the time at which it ends. ARGV: key prefix, operation, the operation's arguments.
-- Times to keep something are in milliseconds from now.
local call, prefix = redis.call, ARGV[1]
local PIECE_BYTES, ON_AIR, CANCELLED, REPLACED = 131072, "0", "2", "3"
local time = call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local operations = {}

local function row(id)
	local fields = call("HMGET", prefix .. "transfer:" .. id,
		"record", "toi", "instance", "state", "ended", "sent")
	return fields[1] and { id, unpack(fields) }
end

function operations.reserve(file, keep, max_bytes, max_files)
	call("ZREMRANGEBYSCORE", KEYS[1], "-inf", now)
	local files, bytes = call("ZRANGE", KEYS[1], 0, -1), tonumber(file:match("%d+$"))
	for _, other in ipairs(files) do
		bytes = bytes + other:match("%d+$")
	end
	if bytes > tonumber(max_bytes) or #files >= tonumber(max_files) then
		return 0
	end
	call("ZADD", KEYS[1], now + keep, file)
	return 1
end

-- Returns 1 if all its pieces were there.
function operations.keep(file, keep)
	local whole = 1
	for piece = 0, math.ceil(file:match("%d+$") / PIECE_BYTES) - 1 do
		whole = whole * call("PEXPIRE", prefix .. "file:" .. file .. ":" .. piece, keep)
	end
	call("ZADD", KEYS[1], "XX", now + keep, file)
	return whole
end

-- Returns the row as it was.
function operations.finish(id, state, ended, account)
	local key = prefix .. "transfer:" .. id
	local was, link, toi, file, location, linger, remember, owner = unpack(call("HMGET", key,
		"state", "link", "toi", "file", "location", "linger", "remember", "account"))
	if not was or (account ~= "" and account ~= owner) then
		return {}
	end
	local before = row(id)
	if was == ON_AIR then
		call("HSET", key, "state", state, "ended", ended)
		call("HDEL", prefix .. "carousel:" .. link, toi)
		operations.keep(file, (state == CANCELLED or state == REPLACED) and 0 or linger)
		if call("GET", prefix .. "location:" .. location) == id then
			call("PEXPIRE", prefix .. "location:" .. location, linger)
		end
		call("PEXPIRE", key, linger + remember)
		call("PEXPIRE", prefix .. "reception:" .. id, linger + remember)
	end
	return { before }
end

function operations.sent(id)
	local key = prefix .. "transfer:" .. id
	return call("EXISTS", key) == 1 and call("HSET", key, "sent", 1) or 0
end

-- Receivers skip a TOI or an FDT instance that they know, so the count never starts again.
local function number(carousel, tsi)
	while true do
		local count = call("HINCRBY", prefix .. "flute-counts", tsi, 1)
		local toi = (count - 1) % 65535 + 1
		if call("HEXISTS", carousel, toi) == 0 then
			return toi, count % 1048576
		end
	end
end

function operations.begin(id, record, account, link, tsi, file, location, md5, started, life,
		linger, remember)
	local key, carousel = prefix .. "transfer:" .. id, prefix .. "carousel:" .. link
	if call("EXISTS", key) == 1 then
		return { row(id) }
	end
	local former = call("GET", prefix .. "location:" .. location)
	if former then
		operations.finish(former, REPLACED, started, "")
	end
	local toi, instance = number(carousel, tsi)
	call("HSET", key, "record", record, "toi", toi, "instance", instance, "state", ON_AIR,
		"ended", 0, "sent", 0, "account", account, "link", link, "file", file,
		"location", location, "md5", md5, "linger", linger, "remember", remember)
	call("PEXPIRE", key, life + linger + remember)
	call("SET", prefix .. "location:" .. location, id, "PX", life + linger)
	call("HSET", carousel, toi, id)
	call("PEXPIRE", carousel, math.max(call("PTTL", carousel), life + linger))
	return { row(id) }
end

function operations.read(id)
	return { row(id) or nil }
end

function operations.at(location)
	return operations.read(call("GET", prefix .. "location:" .. location) or "")
end

function operations.list(link)
	local carousel, rows = prefix .. "carousel:" .. link, {}
	local entries = call("HGETALL", carousel)
	for i = 1, #entries, 2 do
		local found = row(entries[i + 1])
		if found then
			rows[#rows + 1] = found
		else
			call("HDEL", carousel, entries[i])
		end
	end
	return rows
end

-- Then for each report: location, MD5 or "", receiver, "1" or "0". A success is never taken back.
function operations.report(max_receivers)
	for i = 4, #ARGV, 4 do
		local location, md5, receiver, success = unpack(ARGV, i, i + 3)
		local id = call("GET", prefix .. "location:" .. location) or ""
		local key, reception = prefix .. "transfer:" .. id, prefix .. "reception:" .. id
		local own_md5, known = call("HGET", key, "md5"), call("HGET", reception, receiver)
		if own_md5 and (md5 == "" or md5 == own_md5) and known ~= "1"
				and (known or call("HLEN", reception) < tonumber(max_receivers)) then
			call("HSET", reception, receiver, success)
			call("PEXPIRE", reception, call("PTTL", key))
		end
	end
	return 1
end

-- The first proposal stands for good. An empty one only asks.
function operations.secret(proposal)
	local key = prefix .. "meta"
	if proposal ~= "" and call("HEXISTS", key, "channel-secret") == 0 then
		call("HSET", key, "channel-secret", proposal)
	end
	return call("HGET", key, "channel-secret") or ""
end

return operations[ARGV[2]](unpack(ARGV, 3))
