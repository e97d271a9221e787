"""Files whose parts disagree, files of other tools, and a user's options against a guess."""

import bz2
import json
import re
import warnings

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")

PING = "PING a.example (192.0.2.1) 56(84) bytes of data.\n"
WINDOWS = "Pinging 192.0.2.1 with 32 bytes of data:\n"
WINDOWS_REPLY = "Reply from 192.0.2.1: bytes=32 time=9ms TTL=60\n"


def each(template, values):
    rows = (value if isinstance(value, tuple) else (value,) for value in values)
    return "".join(template.format(*row) + "\n" for row in rows)


def replies(*numbers):
    return each("64 bytes from 192.0.2.1: icmp_seq={} ttl=64 time=1 ms", numbers)


def summary(sent, received):
    return f"{sent} packets transmitted, {received} received, 9% packet loss, time 9ms\n"


def windows_summary(sent, received):
    return f"  Packets: Sent = {sent}, Received = {received}, Lost = {sent - received} (9% loss),\n"


def said(warned):
    return " | ".join(str(warning.message) for warning in warned)


RUN = PING + replies(1, 2) + summary(2, 2)
RECEIVED = "seq,crc_ok\n1,1\n2,0\n3,1\n6,1\n7,1\n"
AGREEING = {
    "a sender's log": ("seq,lost\n1,0\n2,1\n3,0\n", {}, "010"),
    "losses logged late": (
        "seq,lost\n" + each("{},0", [1, *range(3, 9)]) + "2,1\n",
        {},
        "00000001",
    ),
    "resent packets": ("seq,ack\n1,1\n2,0\n2,1\n3,1\n", {}, "0100"),
    "losses without a number": ("seq,status\n1,ok\n,timeout\n3,ok\n4,ok\n", {}, "0100"),
    "an index with a blank": ("packet_id,ok\n71,1\n72,0\n73,1\n,1\n75,1\n", {}, "01000"),
    "an index that starts with one": ("n,ok\nn/a,1\n1,0\n2,1\n3,1\n", {}, "0100"),
    "a corrupt number": ("seq,crc_ok\n1,1\n2,1\n907,0\n4,1\n5,1\n6,1\n", {}, "001000"),
    "a count of bytes": ("seq,lost\n0,0\n1460,1\n2920,0\n", {}, "010"),
    "one counter for two links": (
        "seq,ue,lost\n1,a,0\n2,b,0\n3,a,1\n4,b,0\n5,a,0\n",
        {"where": {"ue": "a"}},
        "010",
    ),
    "the number sent": ("seq,crc_ok\n1,1\n2,0\n3,1\n", {"sent": 5}, "01011"),
    "a running total": ("status,received\nok,0\nok,1\nlost,2\n", {"column": "status"}, "001"),
    "Windows carries on": (
        WINDOWS + WINDOWS_REPLY + windows_summary(1, 1) + WINDOWS_REPLY,
        {},
        "00",
    ),
    "ping without its opening": (replies(3, 4) + summary(5, 2), {}, "11001"),
    "an error within a run": (
        PING + replies(1) + "ping: sendmsg: Network is unreachable\n" + replies(3) + summary(3, 2),
        {},
        "010",
    ),
    "a script's remark": ("Pinging a.example now\n" + RUN, {}, "00"),
    "two pings at once": (
        PING
        + "PING b.example (192.0.2.2) 56(84) bytes of data.\n"
        + replies(1)
        + replies(1).replace("2.1", "2.2")
        + "--- a.example ping statistics ---\n"
        + summary(3, 1),
        {"where": {"host": "a.example"}},
        "011",
    ),
}
OBEYED = {
    "a word among others": ("s\nok\nlate\npass\n", {"column": "s", "failure": "late"}, "010"),
    "against the name": ("failed\n0\n1\n", {"failure": 0}, "10"),
    "against the word": ("status\nok\nko\n", {"failure": "ok"}, "10"),
    "no among words": ("link\nno\nup\nup\n", {"column": "link", "failure": "no"}, "100"),
    "a list of own words": ("up\nup\ndown\nup\n", {"failure": "down"}, "0010"),
    "which fails first": ("down\nup\nup\n", {"failure": "down"}, "100"),
    "blank lines": ("rtt\n3\n\n4\n", {"column": "rtt", "failure": ""}, "010"),
    "times with units": ("rtt\n3 ms\n*\n4 ms\n", {"column": "rtt", "failure": "*"}, "010"),
    "no header": ("10:00,up\n10:01,down\n10:02,up\n", {"column": 2, "failure": "down"}, "010"),
    "an empty first cell": ("1:00,\n1:01,9 ms\n1:02,8 ms\n", {"column": 2, "failure": ""}, "100"),
    "by number": ("a,b\n5,0\n6,1\n", {"column": 2, "failure": 1}, "01"),
    "decimal commas": ("0,5 7\n1,0 8\n1,5 10\n", {"column": 2}, "0010"),
    "a name with a number": ("node 1,0\nnode 1,1\n", {"column": 2, "failure": 1}, "01"),
    "ping in a column": (
        "up,text\n1,Reply from 192.0.2.1: time=1ms\n0,Reply from 192.0.2.1: time=900ms\n",
        {"column": "up", "failure": 0},
        "01",
    ),
    "crc= in a column": ("lost;text\n1;crc=OK\n0;crc=OK\n", {"column": "lost"}, "10"),
    "crc in its log": ("PUSCH: rv=0, crc=OK\nPUSCH: rv=0, crc=KO\n", {"column": "crc"}, "01"),
    "a tool in the title": ("# iperf and fping, run 3\nlost\n0\n1\n", {}, "01"),
    "null": ('{"rtt": [4, null, 5]}', {"column": "rtt", "failure": "null"}, "010"),
    "the only column": ("flag\n0\n1\n", {"failure": 0}, "10"),
    "lists side by side": ('{"t": [1, 2], "run": [{"lost": [0, 1]}]}', {}, "01"),
}
DISAGREEING = {
    "a counter's gaps": (RECEIVED, {}, "seq skips .* 2 in all", "0101100"),
    "the user's outcomes": (RECEIVED, {"column": "crc_ok"}, "leave out `column`", "01000"),
    "the user's counter": (RECEIVED, {"column": "seq"}, "line 3: crc_ok marks", "0001100"),
    "a gap before a failure": ("seq,ok\n1,1\n2,1\n3,1\n6,0\n", {}, "seq skips", "000111"),
    "newest first": ("seq,ok\n7,1\n6,1\n3,1\n2,0\n1,1\n", {}, "seq skips", "0101100"),
    "in JSON": (each('{{"fCnt": {}, "crc": "ok"}}', [4, 5, 7]), {}, "fcnt skips", "0010"),
    "in a log": (each("rx seq={} crc=OK", [4, 5, 7]), {}, "seq skips", "0010"),
    "in one link": (
        "node,seq,ok\n" + each("a,{0},1\nb,{0},1", [1, 2, 3, 5]),
        {"where": {"node": "b"}},
        "seq skips",
        "00010",
    ),
    "an unknown counter": ("packet_id,ok\n1,1\n2,1\n3,1\n6,1\n", {}, "packet_id skips", "0000"),
    "and one with a blank": (
        "packet_id,ok\n" + each("{},1", [71, 72, 73, 74, "", 76, 79]),
        {},
        "packet_id skips .* 2 in all",
        "0000000",
    ),
    "uneven steps": ("seq,ok\n0,1\n20,1\n60,1\n", {}, "uneven", "000"),
    "no order": ("seq,ok\n" + each("{},1", [5, 1, 6, 2, 8, 3]), {}, "no order", "000000"),
    "two outcomes": ("lost,crc_ok\n0,1\n0,0\n1,0\n", {}, "line 3: crc_ok marks", "001"),
    "a failure that never occurs": (
        "s\ntimeout\n",
        {"column": "s", "failure": "lost"},
        "never",
        "0",
    ),
    "several other words": (
        "s\nup\nslow\ndown\n",
        {"column": "s", "failure": "down"},
        "success: up, slow",
        "001",
    ),
    "too few probes": (PING + replies(1, 2, 3) + summary(2, 2), {}, "fewer probes", "000"),
    "too few replies": (PING + replies(1, 2, 3) + summary(3, 2), {}, "count of replies", "000"),
    "the tail of a log": (replies(8, 10) + summary(10, 9), {}, "other probes too", "010"),
    "no line for a loss": (WINDOWS + WINDOWS_REPLY + windows_summary(3, 1), {}, "no line", "011"),
    "a loop of runs": (RUN + "connect: No route to host\n" + RUN, {}, "as 2 losses", "001100"),
    "one false start": ("ping: connect: Netz nicht erreichbar\n" + RUN, {}, "one loss", "100"),
    "no name": (RUN + "ping: a.example: Name or service not known\n", {}, "one loss", "001"),
    "no name on macOS": (RUN + "ping: cannot resolve a.example: Unknown host\n", {}, "one", "001"),
    "no name on BusyBox": (RUN + "ping: bad address 'a.example'\n", {}, "one loss", "001"),
    "no name on Windows": (
        "Ping request could not find host a. Please check the name and try again.\n"
        + WINDOWS.replace("192.0.2.1", "a [192.0.2.1]")
        + WINDOWS_REPLY,
        {},
        "one loss",
        "10",
    ),
    "no route on BusyBox": (RUN + PING + "ping: sendto: Network unreachable\n", {}, "one", "001"),
    "a flag that is never set": ("fcnt,ack\n1,false\n2,false\n", {}, "only failures", "11"),
    "no opening": (replies(1) + summary(1, 1) + replies(1), {}, "ping restarts", "00"),
    "a run that was killed": (PING + RUN, {}, "one loss", "100"),
    "another name": (RUN + "ping: b.example: Name or service not known\n", {}, "not counted", "00"),
}
REFUSED = {
    "fping": ("a.example : xmt/rcv/%loss = 9/8/11%\n", "fping"),
    "iperf": (
        "[ ID] Interval  Transfer  Bitrate\n[  5] 0.00-1.00 sec 1 MBytes 9 Mbits/sec\n",
        "iperf",
    ),
    "mtr": ("Mtr_Version,Status,Host,Hop,Loss%\nMTR.0.95,OK,a,1,0.00\n", "mtr"),
    "hping": ("len=46 ip=192.0.2.1 ttl=64 id=1 icmp_seq=0 rtt=0.3 ms\n", "hping"),
    "arping": ("Unicast reply from 192.0.2.1 [00:00:5E:00:53:01]  0.7ms\n", "arping"),
    "tcpdump": ("10:00:00.1 IP 192.0.2.1 > 192.0.2.2: ICMP echo reply, id 1, seq 1\n", "tcpdump"),
    "a ping of another make": ("Reply from 192.0.2.1: 12.3ms\n" * 3, "reply of no known form"),
    "and another": (each("pong icmp_seq={} rtt=3 ms", range(3)), "reply of no known form"),
    "Windows in French": ("Réponse de 192.0.2.1 : octets=32 temps<1ms TTL=64\n", "English"),
    "Windows in Chinese": (
        "来自 192.0.2.1 的回复: 字节=32 时间=9ms TTL=60\n".encode("gbk"),
        "English",
    ),
    "ping never starts": ("ping: connect: Network is unreachable\n" * 3, "before it sent"),
    "a system log": (each("Jan  5 10:00:0{} gate kernel: wlan0 is up", range(9)), "no known form"),
    "a program's log": (
        each("2020-01-01 10:00:00,12{} INFO all is well", range(9)),
        "no known form",
    ),
    "a log that says lost": ("Link lost\nLink is up\nLink is down again\n", "no known form"),
    "prose": ("Notes on the test\n", "no known form"),
    "a page": ("<html>\n<body>\n<p>Not found</p>\n</body>\n</html>\n", "no known form"),
    "totals in JSON": ('{"sent": 100, "lost_percent": 3}', "one JSON record"),
    "totals in a table": ("second,lost\n1,0\n2,4\n", "totals"),
    "JSON under a comment": ("// run 3\n" + each('{{"seq": {}, "a": "b"}}', range(9)), "line 2; "),
    "JSON in a fence": (f"```json\n{json.dumps([{'lost': 0}] * 3, indent=1)}\n```\n", "line 2; "),
    "deep JSON": ('{"a":' * 100_000, "nested too deeply"),
    "a key for each record": (
        json.dumps([{f"p{n}": {"lost": 0}} for n in range(300)]),
        "same names",
    ),
    "a capture": (b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "capture"),
    "bzip2": (bz2.compress(b"0\n1\n"), "unpack"),
}


@pytest.mark.parametrize("name", AGREEING | OBEYED)
def test_read_without_a_warning(trace, name):
    content, options, expected = (AGREEING | OBEYED)[name]
    assert trace(content, **options) == expected


@pytest.mark.parametrize("name", DISAGREEING)
def test_a_disagreement_is_named(trace, name):
    content, options, pattern, expected = DISAGREEING[name]
    with pytest.warns(UserWarning) as warned:
        assert trace(content, **options) == expected
    assert re.search(pattern, said(warned))


@pytest.mark.parametrize("name", REFUSED)
def test_another_form_is_refused_as_such(trace, name):
    content, pattern = REFUSED[name]
    with pytest.raises(ValueError) as refusal:
        trace(content)
    reason = str(refusal.value).partition("file: ")[2]
    assert pattern in reason and "one of" not in reason


@pytest.mark.parametrize(
    "content, options, pattern",
    [
        ("good\n1\n1\n", {"column": "good"}, "always 1.* even if it never occurs"),
        ("status\n0\n1\n2\n", {}, "Totals and checksums give no trace"),
        ("seq,rtt\n1,3\n2,-1\n", {"failure": -1}, "never occurs in seq"),
        ("s\nok\ntimeout\n", {"column": "s", "failure": "timout"}, "never occurs"),
        ("s\nok\ntimeout\nerror\n", {"column": "s", "failure": "timeout"}, "line 4: 'error' looks"),
    ],
)
def test_no_hint_or_slip_inverts_a_trace(trace, content, options, pattern):
    with pytest.raises(ValueError, match=pattern):
        trace(content, **options)


@pytest.mark.parametrize("bits", [4, 7, 8, 10, 12, 24])
@pytest.mark.parametrize("with_outcomes", [False, True])
def test_a_counter_of_any_width_wraps(trace, bits, with_outcomes):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        failed = np.r_[False, rng.random(900) < 0.1, False]
        numbers = (np.flatnonzero(~failed) - rng.integers(9, 800)) % 2**bits
        content = "seq,ok\n" + each("{},1", numbers) if with_outcomes else each("{}", numbers)
        with pytest.warns(UserWarning) as warned:
            assert trace(content) == "".join(map(str, failed.astype(int)))
        assert f"({bits} bits)" in said(warned)


def test_a_narrow_counter_may_be_late_stray_or_absent_at_its_wrap(trace):
    laps = [*range(255), 0, 255, *range(1, 99), 200, *range(100, 200), *range(20, 256), 0, 1]
    with pytest.warns(UserWarning, match="wraps at 256|stray"):
        assert trace(each("{}", laps)) == "0" * 355 + "1" + "0" * 100 + "1" * 76 + "0" * 238


def test_batches_of_a_thousand_are_no_wrap_at_1024(trace):
    with pytest.warns(UserWarning, match="restarts.* 1,024 instead, 48 losses"):
        assert trace(each("{}", [*range(1000)] * 3)) == "0" * 3000


@pytest.mark.parametrize("before", [100, 5000])
@pytest.mark.parametrize("outage", [30_000, 64_000, 65_520, 65_536, 70_000, 140_000])
def test_an_outage_of_ping_may_outlast_its_numbers(trace, before, outage):
    answered = [*range(1, before + 1), *range(before + outage + 1, before + outage + 101)]
    log = PING + replies(*(n % 2**16 for n in answered)) + summary(answered[-1], len(answered))
    with warnings.catch_warnings(record=True, action="always") as warned:
        failed = trace(log)
    if outage == 2**16:  # which leaves no mark in the numbers
        assert failed.count("1") == outage and "an outage outlasts" in said(warned)
    else:
        assert failed == "0" * before + "1" * outage + "0" * 100


@pytest.mark.parametrize(
    "opening, reply, loss, closing",
    [
        (
            "PING",
            "pořadí={} TTL=60 čas=9",
            "žádná odpověď pro pořadí=2",
            "4 paketů, 2 přijato, 50%",
        ),
        ("PING", "icmp_seq ={} ttl =60", "icmp_sql=2", "გადაცემულია 4 პაკეტი, მიღებულია 2, 50%"),
        ("ПІНГ", "icmp_seq={} ttl=60", "icmp_seq=2 ще ні", "Надіслано 4 пакетів, отримано 2, 50%"),
        ("PING", "icmp_seq={} ttl=60", "icmp_seq=2", "4\xa0paquets transmis, 2\xa0reçus, 50\xa0%"),
    ],
)
def test_linux_ping_in_other_languages(trace, opening, reply, loss, closing):
    reply = "64 B (192.0.2.1에서): " + reply + "\n"
    log = f"{opening} a (192.0.2.1) 56(84) B\n{reply.format(1)}{loss}\n{reply.format(3)}{closing}\n"
    assert trace(log) == "0101"


def test_a_counter_of_stray_numbers_alone_gives_no_trace(trace):
    with pytest.raises(ValueError, match="no number follows on from another"):
        trace("seq\n500\n0\n")
    with pytest.warns(UserWarning, match="seq could not be used: no number follows"):
        assert trace("seq,lost\n500,0\n2,1\n1,0\n") == "010"


@pytest.mark.parametrize(
    "content, place, expected",
    [
        ("seq,rssi\n1,-9\n2,-9\n,-9\n4,-9\n5,-9\n", "line 4", "00100"),
        ("seq,rssi\n6,-9\n5,-9\n,-9\n2,-9\n1,-9\n", "line 4", "001100"),
        (each('{{"seq": {}}}', [1, 2, "null", 4, 5]), "line 3", "00100"),
        ('[{"seq": 1}, {"seq": 2}, {"rssi": -9}, {"seq": 4}]', "record 3", "0010"),
    ],
)
def test_a_row_without_a_number_in_a_gap_may_have_arrived(trace, content, place, expected):
    with pytest.warns(UserWarning, match=f"{place}: seq has no number here"):
        assert trace(content) == expected


def test_rows_without_a_number_are_other_messages_if_one_lies_outside_a_gap(trace):
    assert trace(each('{{"seq": {}}}', [1, "null", 2, "null", 4, 5])) == "00100"
    assert trace(each('{{"seq": {}}}', ["null", 1, 2, 4, "null"])) == "0010"
