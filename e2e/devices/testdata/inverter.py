"""A battery of 20 kWh and 10 kW on pymodbus, laid out by SunSpec's own model definitions.

    inverter.py PORT MODELS_FOLDER MODEL...

It obeys model 704 or 124 until its revert timer runs out, and is otherwise idle. It prints a line
of JSON whenever its power, positive when charging, or the number of writes has changed.
"""

import json
import logging
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TypedDict

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartTcpServer

BASE = 40000
RATING_W = 10_000
INITIAL = {
    "701.W": 0, "701.W_SF": 0, "103.W": 0, "103.W_SF": 0, "802.W": 0, "802.W_SF": 0,
    "702.WChaRteMaxRtg": RATING_W, "702.WDisChaRteMaxRtg": RATING_W, "702.W_SF": 0,
    "713.WHRtg": 2000, "713.WH_SF": 1, "713.SoC": 500, "713.Pct_SF": -1,
    "802.WHRtg": 200, "802.WHRtg_SF": 2, "802.SoC": 50, "802.SoC_SF": 0,
    "704.WSetEna": 0, "704.WSetMod": 0, "704.WSet": 0, "704.WSet_SF": 0, "704.WSetEnaRvrt": 1, "704.WSetRvrtTms": 0,
    "124.WChaMax": RATING_W, "124.WChaMax_SF": 0, "124.StorCtl_Mod": 0, "124.ChaGriSet": 0,
    "124.InWRte": 10_000, "124.OutWRte": 10_000, "124.InOutWRte_SF": -2, "124.InOutWRte_RvrtTms": 0,
}


class Point(TypedDict):
    name: str
    type: str
    size: int


class Group(TypedDict, total=False):
    points: list[Point]
    groups: list["Group"]


def points_of(group: Group) -> Iterator[Point]:
    yield from group["points"]
    for inner in group.get("groups", []):
        yield from points_of(inner)


def absent(point: Point) -> list[int]:
    """Returns the registers of a point that is not implemented."""
    if point["type"].startswith(("int", "sunssf")):
        return [0x8000] + [0] * (point["size"] - 1)
    return [0 if point["type"] == "string" else 0xFFFF] * point["size"]


class Inverter(ModbusSequentialDataBlock):
    def __init__(self, folder: Path, models: list[int]) -> None:
        words = [0x5375, 0x6E53]
        self.places: dict[str, slice] = {}
        for model in models:
            start = len(words)
            for point in points_of(json.loads((folder / f"model_{model}.json").read_text())["group"]):
                self.places[f"{model}.{point['name']}"] = slice(len(words), len(words) + point["size"])
                words += absent(point)
            words[start : start + 2] = [model, len(words) - start - 2]
        super().__init__(BASE, words + [0xFFFF, 0])
        for name, value in INITIAL.items():
            self.put(name, value)
        self.lock = threading.Lock()
        self.writes = 0
        self.written_at = 0.0

    def get(self, name: str) -> int:
        words = self.values[self.places[name]] if name in self.places else []
        return int.from_bytes(b"".join(word.to_bytes(2, "big") for word in words), "big", signed=True)

    def put(self, name: str, value: int) -> None:
        if name in self.places:
            place = self.places[name]
            size = place.stop - place.start
            self.values[place] = [value >> 16 * i & 0xFFFF for i in reversed(range(size))]

    def setValues(self, address: int, values: list[int]) -> None:
        with self.lock:
            super().setValues(address, values)
            self.writes += 1
            self.written_at = time.monotonic()
            self.run()

    def run(self) -> int:
        """Brings the measurements up to date, and returns the power that it generates."""
        timer = self.get("704.WSetRvrtTms") + self.get("124.InOutWRte_RvrtTms")
        if 0 < timer < time.monotonic() - self.written_at:
            self.put("704.WSetEna", self.get("704.WSetEna") & self.get("704.WSetEnaRvrt"))
            self.put("124.StorCtl_Mod", 0)
        watts = 0
        if self.get("704.WSetEna") == 1 and self.get("704.WSetMod") == 1:
            watts = self.get("704.WSet")
        if self.get("124.StorCtl_Mod") == 3:
            hundredths = min(max(0, -self.get("124.InWRte")), self.get("124.OutWRte"))
            if hundredths > 0 or self.get("124.ChaGriSet") == 1:
                watts = RATING_W * hundredths // 10_000
        for name in ("701.W", "103.W", "802.W"):
            self.put(name, watts)
        return watts

    def report(self) -> None:
        printed = ""
        while True:
            with self.lock:
                line = json.dumps({"power_kw": -self.run() / 1000, "writes": self.writes})
            if line != printed:
                print(line, flush=True)
                printed = line
            time.sleep(0.1)


def main() -> None:
    logging.disable()  # pymodbus logs each client that hangs up as an error
    port, folder, *models = sys.argv[1:]
    inverter = Inverter(Path(folder), [int(model) for model in models])
    threading.Thread(target=inverter.report, daemon=True).start()
    context = ModbusServerContext(slaves=ModbusSlaveContext(hr=inverter, zero_mode=True), single=True)
    StartTcpServer(context=context, address=("127.0.0.1", int(port)), allow_reuse_address=True)


if __name__ == "__main__":
    main()
