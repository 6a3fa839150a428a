"""Holds the RTL of the example `axi` against cocotbext-axi's managers and memories.

Usage: python axi_soc.py DIR, where DIR has the design.sv that the example has written.
"""

import logging
import random
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiBus, AxiMaster, AxiRam, AxiResp

PORTS = range(4)
REGION = 1 << 20
# Each worker has this much of each memory to itself.
WINDOW = 1 << 13
WORKERS = range(3)


def stalls(seed):
    dice = random.Random(seed)
    while True:
        yield dice.random() < 0.2


async def work(manager, number, worker, memories):
    """Writes to each memory and to none under one ID, all at once, and reads it back."""
    dice = random.Random(number * len(WORKERS) + worker)
    ident = dice.randrange(16)
    for turn in range(3):
        jobs = []
        for region in dice.sample(range(5), 5):
            is_longest = turn == 0 and worker == 0 and region in (number, 4)
            offset = (number * len(WORKERS) + worker) * WINDOW + (0 if is_longest else dice.randrange(4096))
            data = dice.randbytes(2048 if is_longest else dice.randrange(1, 40))
            jobs.append((region, offset, data, 3 if is_longest else dice.randrange(4)))
        writes = [
            cocotb.start_soon(manager.write((region << 28) + offset, data, awid=ident, size=size))
            for region, offset, data, size in jobs
        ]
        for (region, offset, data, _), write in zip(jobs, writes):
            assert (await write).resp == (AxiResp.OKAY if region in PORTS else AxiResp.DECERR)
            assert region not in PORTS or memories[region].read(offset, len(data)) == data
        reads = [
            cocotb.start_soon(manager.read((region << 28) + offset, len(data), arid=ident, size=size))
            for region, offset, data, size in jobs
        ]
        for (region, _, data, _), read in zip(jobs, reads):
            response = await read
            assert response.resp == (AxiResp.OKAY if region in PORTS else AxiResp.DECERR)
            assert region not in PORTS or response.data == data


async def valid_is_held(dut, channels):
    handshakes = [(name, getattr(dut, f"{name}valid"), getattr(dut, f"{name}ready")) for name in channels]
    waiting = set()
    while True:
        await RisingEdge(dut.clk)
        offering = {name for name, valid, _ in handshakes if valid.value}
        assert waiting <= offering, f"{waiting - offering} took valid back"
        waiting = {name for name, _, ready in handshakes if name in offering and not ready.value}


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def every_byte_reads_back(dut):
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
    Clock(dut.clk, 10, unit="ns").start()
    dut.rst.value = 1
    managers = [AxiMaster(AxiBus.from_prefix(dut, f"s{n}_axi"), dut.clk, dut.rst) for n in PORTS]
    memories = [AxiRam(AxiBus.from_prefix(dut, f"m{n}_axi"), dut.clk, dut.rst, size=REGION) for n in PORTS]
    for number, end in enumerate(managers + memories):
        writing, reading = end.write_if, end.read_if
        channels = [writing.aw_channel, writing.w_channel, writing.b_channel, reading.ar_channel, reading.r_channel]
        for index, channel in enumerate(channels):
            channel.set_pause_generator(stalls(5 * number + index))
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    await ClockCycles(dut.clk, 2)

    outputs = [f"s{n}_axi_{channel}" for n in PORTS for channel in ("b", "r")]
    outputs += [f"m{n}_axi_{channel}" for n in PORTS for channel in ("aw", "w", "ar")]
    cocotb.start_soon(valid_is_held(dut, outputs))
    workers = [cocotb.start_soon(work(managers[n], n, worker, memories)) for n in PORTS for worker in WORKERS]
    for worker in workers:
        await worker


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    runner = get_runner("icarus")
    runner.build(
        sources=[folder / "design.sv"], hdl_toplevel="AxiSoc", build_dir=folder / "cocotb", timescale=("1ns", "1ps"), always=True
    )
    tests, failures = get_results(runner.test(hdl_toplevel="AxiSoc", test_module="axi_soc"))
    sys.exit(tests == 0 or failures > 0)
