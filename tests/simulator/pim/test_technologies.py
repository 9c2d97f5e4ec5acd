"""Shipped technologies, and chip files filled from NVSim's output."""

import re
import tomllib

import pytest

import pimdse
from pimdse_base.errors import InputError
from simulator.pim.chip import load_chip
from simulator.pim.technologies import (
    TECHNOLOGIES,
    TECHNOLOGY_KEYS,
    technology_file,
    technology_keys,
)

# Made-up figures in NVSim's layout: 2 MiB of cells (16 blocks), 256 bits wide, 4 active subarrays.
HEAD = """Memory Cell: RRAM (Memristor)
  - Reset Pulse: 5.000ns
  - Set Pulse: 3.000ns
DESIGN SPECIFICATION
Design Target: Random Access Memory
Capacity   : 2MB
Data Width : 256Bits (32Bytes)
Searching for the best solution that is optimized for area ...
"""
ARRAY = """CONFIGURATION
Bank Organization: 2 x 2
 - Row Activation   : 1 / 2
 - Column Activation: 2 / 2
Mat Organization: 2 x 2
 - Row Activation   : 2 / 2
 - Column Activation: 1 / 2
 - Subarray Size    : 2048 Rows x 512 Columns
   RESULT
 - Total Area = 400.000um x 400.000um = 160000.000um^2
 - Area Efficiency = 75.000%
 -  Read Latency = 500.000ps
 - Write Latency = 9.000ns
 -  Read Dynamic Energy = 20.000pJ
    |--- Subarray Dynamic Energy   = 1.000pJ per active subarray
 - Write Dynamic Energy = 1.100nJ
    |--- Subarray Dynamic Energy   = 256.000pJ per active subarray
 - Leakage Power = 800.000uW
"""
RAM = HEAD + ARRAY
CACHE = (
    HEAD.replace("Random Access Memory", "Cache").replace(
        "Data Width : 256Bits (32Bytes)", "Cache Line Size: 32Bytes\nCache Associativity: 8 Ways"
    )
    + "Access Mode: Sequential\n - Total Area = 9.000mm^2\n - Cache Write Latency = 70.000ns\n"
    + f"CACHE DATA ARRAY\n{ARRAY}CACHE TAG ARRAY\n{ARRAY.replace('.000', '.777')}"
)


@pytest.fixture
def fill(tmp_path):
    def chip(text, name="array.out", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        [path] = pimdse.init("chip", tmp_path / "new", nvsim=tmp_path / name, **options)
        return load_chip(path)

    return chip


@pytest.mark.parametrize("name", TECHNOLOGIES)
def test_a_technology_sets_only_the_cells_keys_each_with_its_origin(name, tmp_path):
    keys = technology_keys(name)
    marked = r"(?m)^(\w+) = \S+ +# (?:published|derived|assumed)"
    assert re.findall(marked, technology_file(name).read_text()) == list(TECHNOLOGY_KEYS)
    assert set(keys) == set(TECHNOLOGY_KEYS)
    pimdse.init("pim", tmp_path, technology=name)
    assert load_chip(tmp_path / "chip.toml") == load_chip(keys)


@pytest.mark.parametrize("text", ["", "\n# rows = 512\n"])
def test_an_empty_chip_file_gets_a_warning(tmp_path, caplog, text):
    (tmp_path / "chip.toml").write_text(text)
    assert load_chip(tmp_path / "chip.toml") == load_chip()
    assert "chip.toml: the file sets no key" in caplog.text


def test_the_default_is_the_papers_reram(tmp_path):
    [path] = pimdse.init("chip", tmp_path)
    assert load_chip(path) == load_chip(technology_keys("reram")) == load_chip()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(RAM, "utf-8"), (RAM.replace("\n", "\r\n"), "utf-16"), (CACHE, "utf-8")],
    ids=["ram", "powershell", "cache"],
)
def test_figures_are_converted_to_a_row_and_a_block(fill, text, encoding):
    chip = fill(text, encoding=encoding)
    expected = {"read_s": 2e-9, "read_j": 80e-12, "write_s": 36e-9, "write_j": 4.4e-9}
    expected |= {"gate_s": 5e-9, "gate_j": 4e-12, "decoder_w": 50e-6, "cell_mm2": 0.12 / 2**24}
    assert {key: getattr(chip, key) for key in expected} == pytest.approx(expected, 1e-5, 0)
    same_cells = chip.changed({"tiles": 1, "blocks_per_tile": 16, "link_mm2": 0.0})
    assert same_cells.area_mm2(1) == pytest.approx(0.16, 1e-5)


def test_a_capacity_that_is_printed_rounded_down_is_not_believed(fill):
    assert fill(RAM.replace("2048 Rows", "2560 Rows")).decoder_w == pytest.approx(800e-6 / 20)


def test_a_costlier_reset_counts_though_nvsims_total_hides_it(fill):
    text = RAM.replace("Write Latency = 9", "RESET Latency = 9.000ns\n - SET Latency   = 7")
    text = text.replace(
        " - Write Dynamic Energy",
        " - RESET Dynamic Energy = 1.101nJ\n |--- Cell RESET Dynamic Energy  = 250.000pJ\n"
        " - SET Dynamic Energy",
    ).replace(" - Leakage", " |--- Cell SET Dynamic Energy    = 200.000pJ\n - Leakage")
    chip = fill(text)
    assert (chip.write_s, chip.write_j) == pytest.approx((36e-9, 4 * 1.3e-9), 1e-5, 0)


@pytest.mark.parametrize("technology", [None, "stt"])
def test_keys_that_were_not_filled_are_named_and_kept(fill, technology, tmp_path, caplog):
    sram = re.sub(r".*Pulse.*\n", "", RAM).replace("RRAM (Memristor)", "SRAM")
    chip, kept = fill(sram, technology=technology), technology_keys(technology or "reram")
    same = [key for key in TECHNOLOGY_KEYS if getattr(chip, key) == kept[key]]
    assert same == ["gate_s", "gate_j", "endurance"]
    written = (tmp_path / "new/chip.toml").read_text().replace("\n# ", " ")
    assert all(": gate_s, gate_j, endurance." in told for told in (written, caplog.text))


def test_a_name_stays_in_its_comment(fill):
    assert (
        fill(RAM.replace("Memristor", "\x1b"), name="a\ncount_size = true\n#").count_size is False
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "No valid solutions.\n", "no solution"),
        (HEAD + "No valid solutions for tags.\n", "no solution"),
        (RAM + RAM, "2 runs"),
        (RAM + ARRAY, "2 runs"),
        (RAM + HEAD + "No valid solutions.\n", "2 runs"),
        (HEAD + "Full design space exploration ... might take hours\n", "full exploration"),
        (RAM.replace("RRAM (Memristor)", "Single-Level Cell NAND Flash"), "NAND flash"),
        (RAM.replace("RRAM (Memristor)", "DRAM"), "page"),
        (RAM.replace("Random Access", "Content Addressable"), "content-addressable"),
        (CACHE.replace("Sequential", "Normal"), "8 ways"),
        ("-DesignTarget: RAM\n", "input, not its output"),
        ("[NVSIM Error]: Please use the correct format\n", "stopped with"),
        (HEAD + "[Mat] Error: Require initialization first!\n", "with '[Mat] Error: Require"),
        (HEAD + "Error: Unknown device type!\n", "stopped with 'Error: Unknown device type!'"),
        (HEAD + "Error[Subarray]: Diode access\n", "stopped with 'Error[Subarray]: Diode access'"),
        (
            HEAD + "Error[Subarray]: Too large\nNo valid solutions.\n",
            "'Error[Subarray]: Too large'",
        ),
        ("cells/my STT.cell cannot be found!\n", "with 'cells/my STT.cell cannot be found!'"),
        ("source,target\n1,2\n", "not NVSim's output"),
        ("", "empty"),
        (HEAD, "ends before"),
        (RAM.replace("500.000ps", "0.000ps"), "no figure of a working array"),
        (RAM.replace("500.000ps", f"{1e41:.3f}s"), "no figure of a working array"),
        (RAM.replace("500.000ps", "-nanps"), "Read Latency"),
        (RAM.replace("500.000ps", "500.000pJ"), "not a figure in s"),
        (RAM.replace("256Bits", "0Bits"), "not a size"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_what_cannot_be_used_is_refused_for_its_reason(fill, text, cause, tmp_path):
    with pytest.raises(InputError) as refusal:
        fill(text)
    assert cause in str(refusal.value).replace(str(tmp_path), "")
    assert not (tmp_path / "new").exists()


def test_an_output_cut_anywhere_is_refused(fill):
    for end in range(len(RAM) - 2, 0, -3):
        with pytest.raises(InputError):
            fill(RAM[:end])


def test_bad_choices_are_refused(tmp_path):
    with pytest.raises(InputError, match="Use 'stt'"):
        pimdse.init("chip", tmp_path, technology="STT")
    with pytest.raises(InputError, match="mpsoc writes none"):
        pimdse.init("mpsoc", tmp_path, technology="stt")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "technology", "cell_f2", "write_s"),
    [
        ("rram", "reram-nvsim", 4, 20.12e-9),
        ("stt", "stt", 54, 10.121e-9),
        ("pcm", "pcm", 9, 150.058e-9),
    ],
)
def test_real_outputs_give_the_shipped_technologies(fill, data, name, technology, cell_f2, write_s):
    chip = fill(data(f"simulators/nvsim-{name}.out").read_text())
    assert chip.write_s == write_s
    # The output does not state its process, which was 32 nm.
    assert chip.cell_mm2 == pytest.approx(cell_f2 * 32e-6**2, 1e-3, 0)
    assert chip == load_chip(technology_keys(technology) | {"endurance": load_chip().endurance})


def test_the_command_says_what_it_could_not_fill(cli, tmp_path):
    (tmp_path / "a.out").write_text(RAM)
    done = cli("init", "chip", "--nvsim", "a.out")
    assert "paper's ReRAM: endurance." in done.stderr and "--chip chip.toml" in done.stdout
    assert tomllib.loads((tmp_path / "chip.toml").read_text())["read_s"] == 2e-9
    shown = cli("init", "--help").stdout
    assert all(name in shown for name in TECHNOLOGIES)
