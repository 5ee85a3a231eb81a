"""Short message text as a handset reads it (3GPP TS 23.038 and 23.040)."""

GSM = ("@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
       "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà")
GSM_EXTENSION = {0x0A: "\f", 0x14: "^", 0x28: "{", 0x29: "}", 0x2F: "\\", 0x3C: "[", 0x3D: "~",
                 0x3E: "]", 0x40: "|", 0x65: "€"}

# By Msg_Fmt, which CMPP, SGIP and SMGP share.
CHARSETS = {0: "ascii", 8: "utf-16-be", 9: "utf-16-be", 15: "gb18030"}


def encode(content, coding=None):
    """Returns (coding, octets). Text defaults to ASCII if it fits, else UCS-2; bytes to binary."""
    if isinstance(content, bytes):
        return (4 if coding is None else coding), content
    if coding is None:
        coding = 0 if content.isascii() else 8
    return coding, content.encode(CHARSETS[coding])


def gsm_encode(text):
    escapes = {char: bytes([0x1B, code]) for code, char in GSM_EXTENSION.items()}
    return b"".join(escapes.get(char) or bytes([GSM.index(char)]) for char in text)


def gsm_decode(septets):
    codes = iter(septets)
    return "".join(GSM_EXTENSION[next(codes)] if code == 0x1B else GSM[code] for code in codes)


def gsm_unpack(octets, header_length=0):
    """The septets packed after a UDH of that many octets, less the CR that pads a last octet."""
    fill = -header_length * 8 % 7
    bits, count = int.from_bytes(octets, "little") >> fill, len(octets) * 8 - fill
    septets = bytes(bits >> shift & 0x7F for shift in range(0, count - 6, 7))
    return septets.removesuffix(b"\r") if count % 7 == 0 else septets


def split_udh(user_data):
    """Returns ({element id: value}, what follows the header)."""
    end, at, elements = user_data[0] + 1, 1, {}
    while at < end:
        length = user_data[at + 1]
        elements[user_data[at]] = user_data[at + 2:at + 2 + length]
        at += 2 + length
    assert at == end, f"malformed UDH: {user_data.hex()}"
    return elements, user_data[end:]


def split(octets, size=134, reference=0x42):
    """Cuts every `size` octets, whatever the encoding, and gives each part its UDH."""
    pieces = [octets[at:at + size] for at in range(0, len(octets), size)]
    start = bytes([5, 0, 3, reference]) if reference < 256 else bytes(
        [6, 8, 4, reference >> 8, reference & 0xFF])
    return [start + bytes([len(pieces), n]) + piece for n, piece in enumerate(pieces, 1)]


def in_order(parts):
    """Checks that these user data are all the parts of one message, and sorts them."""
    def concatenation(part):
        elements, _ = split_udh(part)
        return elements.get(0) or elements[8]
    parts = sorted(parts, key=concatenation)
    reference = concatenation(parts[0])[:-2]
    assert [concatenation(part) for part in parts] == [
        reference + bytes([len(parts), n + 1]) for n in range(len(parts))]
    return parts


def join(parts):
    return b"".join(split_udh(part)[1] for part in in_order(parts))


def _read_part(octets, data_coding, alphabet, header_length):
    if data_coding == 0 and alphabet in ("gsm", "gsm_packed"):
        septets = gsm_unpack(octets, header_length) if alphabet == "gsm_packed" else octets
        assert header_length * 8 + len(septets) * 7 <= 1120, "more than one SMS holds"
        return gsm_decode(septets)
    charset = {0: alphabet, 1: "ascii", 3: "latin1", 8: "utf-16-be"}[data_coding]
    bits = 7 if data_coding == 0 or charset == "ascii" else 8
    assert header_length * 8 + len(octets) * bits <= 1120, "more than one SMS holds"
    return octets.decode(charset)


def on_handset(submits, alphabet="gsm"):
    """The text that these submit_sm show. Each must fit one SMS and hold whole characters."""
    (data_coding,) = {submit.data_coding for submit in submits}
    assert len({(submit.source_addr, submit.destination_addr) for submit in submits}) == 1
    parts = [submit.short_message for submit in submits]
    if len(submits) == 1 and not submits[0].esm_class & 0x40:
        return _read_part(parts[0], data_coding, alphabet, 0)
    assert all(submit.esm_class & 0x40 for submit in submits)
    return "".join(_read_part(split_udh(part)[1], data_coding, alphabet, part[0] + 1)
                   for part in in_order(parts))
