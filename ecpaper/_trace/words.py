"""What the names of columns, and the values in them, are known to mean."""

import re
from decimal import Decimal
from enum import Enum
from typing import TypeAlias


class Kind(Enum):
    """What a column holds. Each value is the pattern of its names, without case or punctuation."""

    FAILURE = "(is|packet|pkt|frame)?(fail(ed|ure)?|lost|loss|corrupt(ed)?|dropped|nack)"
    SUCCESS = (
        "(is|packet|pkt|frame|crc|rx)?(success(ful)?|ack(ed)?|received|delivered|ok)"
        "|correct|(crc|fcs)(valid|good|pass(ed)?)"
    )
    OUTCOME = "status|result|outcome|crc"  # the name does not say which value fails
    COUNTER = (
        "(rtp|icmp|rx|packet|pkt|wpan|wlan)?seq(uence)?(no|nr|num|number)?|fcnt(up)?"
        "|(frame)?counter"
    )
    # These may count packets, or anything else. So they never give a trace, only a warning.
    INDEX = (
        "(packet|pkt|frame|msg|message|tx)?(id|no|nr|num|number|index|idx|count|counter|cnt)"
        "|packet|pkt|frame|sn|n"
    )
    DEVICE = "dev(ice)?(id|eui)"
    ALIAS = "dev(ice)?(name|addr)"  # of a device, which may change it
    LINK = (
        "(dir(ection)?|cell|pci|cc|bwp|c?rnti|imsi|ue|terminal|user|client|peer|host|target|ip"
        "|mac|dev(ice)?|node|mote|sensor|link|flow|ssrc|stream|cam(era)?|src|source|sender|dst"
        "|dest(ination)?)(id|idx|index|name|ip|mac|addr|address)?|addr(ess)?"
    )


OUTCOME_KINDS = Kind.FAILURE, Kind.SUCCESS, Kind.OUTCOME
DATA_KINDS = *OUTCOME_KINDS, Kind.COUNTER  # those that hold a trace, the best first

# A LoRaWAN record also holds what the sensor reported, what was sent to it, and annotations.
_NOT_OF_THE_LINK = re.compile(r"(^|\.)(decoded\w*|object|locations|downlink_\w+)\.|\._")
_UNIT_OR_PUNCTUATION = re.compile(r" \([^()]*\)$|[^\w.]|_")
_DEEPEST_PATH = 20

Value: TypeAlias = Decimal | int | str

_NUMBER = re.compile(r"[-+]?\d{1,30}([.,]\d*)?(e[-+]?\d{1,2})?")
_HEXADECIMAL = re.compile("0x[0-9a-f]{1,16}")
_TRUTH = {"true": 1, "yes": 1, "true_up": 1, "true_down": 1, "false": 0, "no": 0}
_BAD = ["ko", "nok", "nack", "dtx", "timeout", "error", "corrupt", "dropped", "lost", "loss"]
_BAD += ["fail", "failed", "failure"]
_GOOD = ["ok", "ack", "success", "pass", "passed", "received", "delivered"]
FAILS: dict[Value, bool] = {word: word in _BAD for word in _BAD + _GOOD}


def value(text: str) -> Value:
    """One spelling for what means the same, such as 1, 1.0, "1,0", 0x1 and TRUE."""
    text = text.strip().lower()
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if _NUMBER.fullmatch(text):
        return Decimal(text.replace(",", "."))
    return _TRUTH.get(text, text)


def is_number(text: str) -> bool:
    return not isinstance(value(text), str)


def kind(name: str) -> Kind | None:
    if _NOT_OF_THE_LINK.search(name):
        return None
    spellings = _spellings(name)
    fitting = [each for each in Kind if any(re.fullmatch(each.value, x) for x in spellings)]
    # `device.id` is an index by its last part alone, so any other kind comes first.
    return min(fitting, key=lambda each: each is Kind.INDEX, default=None)


def is_called(name: str, wanted: str) -> bool:
    """Whether the user may mean this name by `wanted`."""
    return _spellings(wanted)[0] in _spellings(name)


def _spellings(name: str) -> list[str]:
    """A name without letter case, punctuation or a unit in brackets; and for a.b.c, b.c and c."""
    plain = _UNIT_OR_PUNCTUATION.sub("", name.lower()).replace("dlul", "direction")
    parts = plain.split(".")
    return ["".join(parts[first:]) for first in range(min(len(parts), _DEEPEST_PATH))]
