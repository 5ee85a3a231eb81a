-- Leads pack.lua. Redis has no LZ4 of its own, and only loosening a parked pack needs it.

-- The plain bytes of what compressed_encode() wrote, from `at` to the end of `text`.
local function expand(text, at)
	local byte, out, n = string.byte, {}, 0
	local function read_length(nibble)
		local length, more = nibble, nibble == 15
		while more do
			length, more, at = length + byte(text, at), byte(text, at) == 255, at + 1
		end
		return length
	end

	repeat -- past the plain length
		at = at + 1
	until byte(text, at - 1) < 128
	while at <= #text do
		local token = byte(text, at)
		at = at + 1
		local literals = read_length((token - token % 16) / 16)
		for i = 1, literals do
			out[n + i] = byte(text, at + i - 1)
		end
		n, at = n + literals, at + literals
		if at < #text then
			local back = byte(text, at) + 256 * byte(text, at + 1)
			at = at + 2
			local final = n + 4 + read_length(token % 16)
			for i = n + 1, final do
				out[i] = out[i - back]
			end
			n = final
		end
	end

	local pieces = {}
	for first = 1, n, 4000 do
		pieces[#pieces + 1] = string.char(unpack(out, first, math.min(first + 3999, n)))
	end
	return table.concat(pieces)
end
