"""The GSM alphabet, both ways, against Perl's Encode."""

import subprocess

from support import smpp
from support.process import ismg

# Each character of the Basic Multilingual Plane that Perl can encode, and its septets.
ORACLE = r"""
use Encode;
for my $code (0 .. 0xd7ff) {
    my $character = chr $code;
    my $septets = encode("gsm0338", $character, Encode::FB_QUIET);
    printf "%d %s\n", $code, unpack("H*", $septets) if length $septets;
}
"""


def perls_alphabet():
    rows = map(str.split, subprocess.check_output(["perl", "-e", ORACLE], text=True).splitlines())
    alphabet = {chr(int(code)): bytes.fromhex(septets) for code, septets in rows}
    assert len(alphabet) == 127 + 10
    return alphabet


def test_every_character_reaches_the_smsc_as_perl_encodes_it(sp, smsc):
    alphabet = perls_alphabet()
    for start in range(0, len(alphabet), 35):
        some = list(alphabet)[start:start + 35]
        sp.submit("".join(some), msg_fmt=15)
        submit = smsc.submits.next()
        assert submit.data_coding == 0
        assert submit.short_message == b"".join(map(alphabet.get, some))


def test_every_septet_is_read_as_perl_reads_it():
    alphabet = perls_alphabet()
    pdu = smpp.encode("deliver_sm", 1, short_message=b"".join(alphabet.values()))
    escapes = {"\n": r"\n", "\r": r"\r", "\f": r"\x0c", '"': r'\"', "\\": r"\\"}
    text = "".join(escapes.get(character, character) for character in alphabet)
    assert f'text: "{text}"\n' in ismg("decode", "smpp", pdu.hex()).stdout
