"""The right trace, or a message that names the cause and the way out."""

import gzip
import json

import pytest

from ecpaper._trace import read

pytestmark = pytest.mark.filterwarnings("error")

OPENING = "PING a (192.0.2.1) 56(84) bytes of data.\n"


def lines(*parts):
    return "".join(f"{item}\n" for part in parts for item in part)


def replies(numbers):
    return lines(f"64 bytes from 192.0.2.1: icmp_seq={n} ttl=64 time=1 ms" for n in numbers)


def records(*items):
    return lines(map(json.dumps, items))


READ = [
    ("rtt\n3.5\n-1.0\n4\n", {"column": "rtt", "failure": -1}, "010"),
    ("n,rtt\n1,3.5\n2,timeout\n3,4\n", {"column": "RTT", "failure": "Timeout"}, "010"),
    ("0.1 7\n0.2 9\n0.3 10\n", {"column": 2}, "0100"),
    ("2024\nn,failed\n1,0\n2,1\n", {}, "01"),
    ("PUSCH: rnti=0x50 crc=KO\nPUSCH: rnti=0x51 crc=OK\n", {"where": {"rnti": 0x50}}, "1"),
    (OPENING + replies([1]) + "3 Pakete übertragen, 1 empfangen, 67% packet loss\n", {}, "011"),
    (OPENING + replies([1]) + "送信パケット数 3, 受信パケット数 1, 67% packet loss\n", {}, "011"),
    ("slot,failed\n1,0\n2,1\nTotal,1\n", {}, "01"),
    ("failed\n0\n1\nfailed\n0\n", {}, "010"),
    ("failed\nOK\nKO\n", {}, "01"),
    ("room,failed\na,0\nb,1\na,1\n", {"where": {"room": "a"}}, "01"),
    ("dev_eui,dev_addr,fcnt\na,1,1\na,1,2\na,2,4\n", {}, "0010"),
    (records({"a": {"Gone": 1}}, {"a": {}}, {"a": {}}), {"column": "gone", "failure": 1}, "100"),
    ('{"lost": 0}\n{"lost": 1}\n{"lo', {}, "01"),
    ("10:00,OK\n10:01,lost\n10:02,OK\n", {"column": 2}, "010"),
    ("a,ok\na,lost\na,ok\n", {"column": 2}, "010"),
    ("n,success\n1,success\n2,failure\n", {}, "01"),
    ("n,failed\n1,0\nn,failed\n2,1\n", {}, "01"),
    ("host,lost\nA,0\na,1\nA,0\n", {}, "010"),
    (OPENING + replies([3, 2, 4]), {"sent": 5}, "10001"),
    (OPENING + replies(n % 2**16 for n in range(2, 70_000)), {}, "1" + "0" * 69_998),
]
WARNED = [
    (lines(range(50), range(30)), "line 51: the counter restarts", "0" * 80),
    (lines(range(250, 256), range(9)), "line 7: the counter wraps at 256", "0" * 15),
    (lines(range(50), [9000], range(50, 60)), "line 51: a stray", "0" * 60),
    (lines(range(50), [9000]), "line 51: a stray", "0" * 50),
    (lines([9000], range(50)), "line 1: a stray", "0" * 50),
    (lines(range(9), range(999, 1002)), "line 10: the counter leaps", "0" * 9 + "1" * 990 + "000"),
    (lines(range(400), [600]), "line 401: the counter leaps", "0" * 400 + "1" * 200 + "0"),
    (lines([0], range(201, 600)), "line 2: the counter leaps", "0" + "1" * 200 + "0" * 399),
    ("seq,rtt\n1,3\n2,\n3,4\n", "shows no failure", "000"),
    (2 * (OPENING + replies([1, 3])), "line 4: ping restarts", "010010"),
    (replies([*range(1, 21), *range(1, 11)]), "line 21: the counter restarts", "0" * 30),
    (OPENING + replies([*range(1, 51), 1, 2]), "line 52: the numbers jump", "0" * 50),
    ("PDSCH: crc={OK/KO}\nPDSCH: crc={OK}\n", "line 1: two codewords", "10"),
]
REFUSED = [
    ("", {}, "empty"),
    ("failed\n", {}, "no transmission"),
    ("failed\n0\n2\n1\n", {}, "line 3: '2'"),
    ("n,failed\n1,0\n2,\n3,1\n", {}, "line 3: ''"),
    ("n,failed\n1,0\n2,1,1\n3,1\n", {}, "line 3: this row"),
    ("failed\n0\n\x1b[2J\n", {}, r"line 3: '\\x1b\[2J'"),
    ("a,b\n0,1\n", {}, "`column` to one of a, b"),
    ("n\n0\n1\n2\n", {}, "`column` to one of n"),
    ("time,verdict\n10:00,OK\n10:01,lost\n10:02,OK\n", {}, "one of time, verdict"),
    ("a,b\n0,1\n", {"column": "c"}, "one of a, b"),
    ("status\n0\n1\n", {}, "`failure`"),
    ("src_ip,lost\na,0\nb,1\n", {}, "--where src_ip=a"),
    ("dev_addr,fcnt\na,0\nb,1\n", {}, "--where dev_addr=a"),
    ("ue,lost\n1,0\n", {"where": {"ue": 2}}, "no link fits"),
    ("seq\n1\n2.5\n3\n", {}, "line 3: '2.5'"),
    (lines(range(0, 5000, 20)), {}, "seldom rise by 1"),
    (lines(range(9), [10**9, 10**9 + 1]), {}, "line 10: .* 50,000,000"),
    (lines(range(9)), {"sent": 5}, "more than `sent`"),
    ("0\n1\n", {"sent": 5}, "only for a counter"),
    ('{"lost": 0}\n{"lost" 1}\n{"lost": 0}\n', {}, "line 2"),
    (OPENING + "9 packets transmitted, 8 received, 11% packet loss\n", {}, "without -q"),
    ("Antwort von 192.0.2.1: Bytes=32 Zeit=1ms TTL=64\n", {}, "English"),
    (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", {}, "as CSV"),
    (gzip.compress(b"0\n1\n" * 99, mtime=0)[:-9], {}, "ended before"),
]


@pytest.mark.parametrize("content, options, expected", READ, ids=range(len(READ)))
def test_read_without_a_doubt(trace, content, options, expected):
    assert trace(content, **options) == expected


@pytest.mark.parametrize("content, said, expected", WARNED, ids=range(len(WARNED)))
def test_read_with_a_warning(trace, content, said, expected):
    with pytest.warns(UserWarning, match=said):
        assert trace(content) == expected


@pytest.mark.parametrize("content, options, said", REFUSED, ids=range(len(REFUSED)))
def test_refused(trace, content, options, said):
    with pytest.raises(ValueError, match=said):
        trace(content, **options)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_a_file_past_a_limit_is_refused(trace, monkeypatch, limit, packed):
    monkeypatch.setattr(read, limit, 1000)
    assert trace(packed(b"0\n" * 500)) == "0" * 500
    with pytest.raises(ValueError, match="too large"):
        trace(packed(b"0\n" * 1001))
