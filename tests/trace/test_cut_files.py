"""A file that is cut at any byte gives the start of its trace, or is refused."""

import json
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = Path(__file__).parent / "files"
SAMPLES = [
    row
    for row in json.loads((FILES / "expected.json").read_text())
    if not row.get("refused") and "sent" not in row["options"] and row["file"] != "losses.csv.gz"
]


def each(template, values):
    return "".join(template.format(value) + "\n" for value in values)


PING = "PING a (192.0.2.1) 56(84) bytes of data.\n"
REPLY = "64 bytes from 192.0.2.1: icmp_seq={} ttl=64 time=1 ms"
WINDOWS = "Reply from 192.0.2.1: bytes=32 time=9ms TTL=60\n"
# The start of a file, the lines within which it is cut, and the options.
ENDINGS = {
    "a counter that began at 100": (each("{}", range(100, 998)), "998\n999\n", {}),
    "a counter with a gap at 12": (each("{}", [*range(12), *range(13, 120)]), "120\n121\n", {}),
    "a counter before its wrap": (each("{}", range(65500, 65530)), "65530\n65531\n", {}),
    "a padded counter": (each("{:05}", range(2, 200)), "00200\n00203\n", {}),
    "a counter on one line": (" ".join(map(str, range(100, 998))), " 998 999\n", {}),
    "a counter after outcomes": ("ok,seq\n" + each("1,{}", range(90, 120)), "1,125\n0,126\n", {}),
    "0 among times": ("rtt\n0.4\n0\n0.5\n", "0.45\n0\n0.4\n", {"column": "rtt", "failure": 0}),
    "-1 among times": ("rtt\n4\n5\n", "-1\n12.5\n", {"column": "rtt", "failure": -1}),
    "empty for a loss": ("n,rtt\n1,4\n2,\n", "3,5\n4,6\n", {"column": "rtt", "failure": ""}),
    "own words": ("state\nup\nup\n", "down\nup\n", {"column": "state", "failure": "down"}),
    "decimal commas": ("7 20,5\n8 20,5\n", "10 20,5\n", {"column": 1}),
    "quotes": ('"n","status"\n"1","ok"\n', '"2","nok"\n"3","ok"\n', {}),
    "the link last": ("lost,ue\n0,1\n1,12\n0,1\n", "1,12\n0,1\n", {"where": {"ue": 1}}),
    "the terminal last": ("PUSCH: crc=OK rnti=0x46\n", "PUSCH: crc=KO rnti=0x46\n", {}),
    "two codewords": ("PDSCH: crc={OK/OK}\n", "PDSCH: crc={OK/KO}\n", {}),
    "nested records": ('{"a": {"fcnt": 7}}\n{"a": {"fcnt": 8}}\n', '{"a": {"fcnt": 10}}\n', {}),
    "two bytes a letter": ("größe,lost\n1,0\n", "ö,1\nü,0\n", {}),
    "ping": (
        PING + each(REPLY, range(1, 120)),
        "no answer yet for icmp_seq=120\n"
        + each(REPLY, [121])
        + "125 packets transmitted, 120 received, 4% packet loss\n",
        {},
    ),
    "Windows": (
        "Pinging 192.0.2.1 with 32 bytes of data:\n" + WINDOWS,
        WINDOWS
        + "Reply from 192.0.2.9: Destination host unreachable.\n"
        + "    Packets: Sent = 3, Received = 3, Lost = 0 (0% loss),\n",
        {},
    ),
}


@pytest.mark.parametrize("name", ENDINGS)
def test_a_cut_loses_the_last_line_at_most(trace, name):
    start, ending, options = ENDINGS[name]
    data = (start + ending).encode()
    whole = trace(data, **options)
    for end in range(len(start.encode()), len(data)):
        whole_lines = data[: max(data.rfind(b"\n", 0, end) + 1, len(start.encode()))]
        cut = trace(data[:end], **options)
        assert whole.startswith(cut) and cut.startswith(trace(whole_lines, **options)), data[:end]


@pytest.mark.slow
@pytest.mark.parametrize("row", SAMPLES, ids=lambda row: row["file"])
def test_a_cut_sample_reads_as_if_its_last_line_were_whole_or_missing(trace, row):
    data = (FILES / row["file"]).read_bytes()
    if row["file"] == "irtt.json":
        with pytest.raises(ValueError, match="cut short"):
            trace(data[:-9])
        return
    lines = data.splitlines(keepends=True)
    for last in range(len(lines) - 3, len(lines)):
        before = b"".join(lines[:last])
        allowed = trace(before, **row["options"]), trace(before + lines[last], **row["options"])
        for end in range(1, len(lines[last])):
            assert trace(before + lines[last][:end], **row["options"]) in allowed, lines[last][:end]


@pytest.mark.parametrize(
    "content, expected",
    [
        ("0\n1\n1", "011"),
        ("7\n8\n10", "0010"),
        (each("{}", range(65530, 65536)) + "0", "0000000"),
        ("11\n10\n9", "000"),
        ("n,status\n1,ok\n2,timeout", "01"),
        ("lost,note\n0,calm\n1", "01"),
        ("crc=OK\ncrc=KO", "01"),
        (PING + each(REPLY, [1]) + "no answer yet for icmp_seq=2", "01"),
        (WINDOWS + "Request timed out.", "01"),
        ("0\n1\n0\n" + "\0" * 500, "010"),
    ],
)
def test_a_whole_last_line_needs_no_line_end(trace, content, expected):
    assert trace(content) == expected


def test_a_counter_with_its_newest_number_first_may_be_cut(trace):
    assert trace("114\n113\n112\n11") == "000"


@pytest.mark.parametrize("between", ["", "\n"])
def test_half_a_line_of_a_killed_ping_adds_nothing(trace, between):
    killed = PING + each(REPLY, range(1, 3501)) + "64 bytes from 192.0.2.1: icmp_seq=35"
    assert trace(killed + between + PING + each(REPLY, [1, 3])) == "0" * 3500 + "010"
