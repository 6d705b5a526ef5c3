"""QUBO files, lines of sizes, stops, fees in a second file, chart tabs, and graphs' attributes."""

import csv
import io
import json
import pprint
from collections import Counter, defaultdict

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart

import feasvqc as fq
from feasvqc._cli.app import run

Q = {(0, 0): -2, (1, 1): -3, (2, 2): 1, (0, 1): 4, (1, 2): -2.5}
QBSOLV = "c three bits\np qubo 0 3 3 2\n0 0 -2\n1 1 -3\n2 2 1\nc couplers\n0 1 4\n1 2 -2.5\n"
BITS = list(np.ndindex(2, 2, 2))


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    "text",
    [
        QBSOLV,
        "p qubo 0 99 3 2\n5 5 -2\n7 7 -3\n90 90 1\n7 5 4\n7 90 -2.5",
        f"# mine\nQ = {Q}  # done\n",
        pprint.pformat(Q, width=20),
        str(defaultdict(float, Q)),
        str(Counter(Q)),
        str({(np.int64(i), np.int64(j)): np.float64(value) for (i, j), value in Q.items()}),
        str({(f"x[{i}]: ({i}", f"x[{j}]: ({j}"): value for (i, j), value in Q.items()}),
        str({((i, "a"), (j, "a")): value for (i, j), value in Q.items()}),
        str((Q | {(): 1.5}, -1.5)),
        "# vartype=BINARY\n" + "\n".join(f"{i} {j} {value}" for (i, j), value in Q.items()),
        lines("%%MatrixMarket matrix coordinate real symmetric / 3 3 5 / 1 1 -2 / 2 2 -3 / 3 3 1")
        + lines("2 1 2 / 3 2 -1.25"),
    ],
    ids=range(12),
)
def test_qubo_files(files, text):
    problem = files.load(text, "binary" if "Market" in text else None, name="q.txt")
    assert list(map(problem.cost, BITS)) == list(map(fq.Polynomial(Q), BITS))


def test_a_file_of_dimod_in_spins(files):
    dimod = pytest.importorskip("dimod")
    from dimod.serialization import coo

    model = dimod.BQM({0: 1, 1: 2, 2: -0.5}, {(0, 1): 3, (1, 2): -1}, 0, "SPIN")
    problem = files.load(coo.dumps(model, vartype_header=True), "binary", name="q.coo")
    assert [problem.cost(x) for x in BITS] == [model.energy(problem.named(x)) for x in BITS]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QBSOLV.removesuffix("1 2 -2.5\n"), "cut short"),
        (QBSOLV.replace("1 2 -", "0 1 -"), "line 8: .* a second time"),
        (QBSOLV.replace("1 2 -", "1 3 -"), "line 8: .* 0 to 2 only"),
        (QBSOLV.replace("0 3 3 2", "3 3"), "line 2: expected 'p qubo'"),
        (QBSOLV + "offset 3", "line 9: expected 'i j value'"),
        (str(Q)[:-1], "expected an entry"),
        (str(Q).replace("(1, 2)", "(0, 1)"), "each key once"),
        (str(Q).replace("-2.5", "2*k"), r"not '\(1, 2\): 2\*k"),
        (str(Q).replace("-2.5", "nan"), "finite"),
        (f"{Q}\noffset = 3", "line 2: .*not 'offset = 3'"),
        (f"offset = 3\n{Q}", "line 1: .*not 'offset = 3'"),
        (f"({{0: 1, 1: -1}}, {Q}, 0.0)", "from_model"),
        (f"J = {Q}", "from_model"),
    ],
    ids=range(13),
)
def test_damaged_qubo_files(files, text, message):
    files.refuses(message, text, name="q.txt")


EDGES = "1 2 3 / 2 3 4 / 3 4 2 / 4 1 5 / 1 3 1"


@pytest.mark.parametrize(
    ("sizes", "count"), [("4 5 0", 4), ("6 5 0", 6), ("5 5 5", 5), ("4", 4), ("4 5", 4)]
)
@pytest.mark.parametrize("mark", [" ", ","])
@pytest.mark.parametrize("kind", ["maxcut", "independent-set"])
def test_a_line_of_sizes(files, sizes, count, mark, kind):
    problem = files.load(lines(f"{sizes} / {EDGES}").replace(" ", mark), kind, name="g.txt")
    assert (problem.num_vertices, len(problem.edges)) == (count, 5)


def test_a_line_that_may_be_sizes(files):
    text = lines(f"4 5 1 / {EDGES}")
    files.refuses("may count the vertices", text, "maxcut", name="g.txt")
    files.refuses("may count the vertices", text, "binary", name="g.txt")
    files.refuses("4 rows follow", lines(f"4 5 0 / {EDGES[8:]}"), "maxcut", name="g.txt")
    assert len(files.load(text, "maxcut", name="g.txt", header="top").edges) == 5
    assert len(files.load(text, "maxcut", name="g.txt", header="none").edges) == 6
    assert len(files.load(text, "binary", name="g.txt", header="top").variables) == 4
    assert files.load(lines(f"4 5 0 / {EDGES}"), "tsp", name="g.txt").cost((0, 1, 2, 3)) == 14
    assert files.load(lines("3 3 0 / 0 1 / 1 2 / 0 2"), "maxcut", name="g.txt").vertices == (
        0,
        1,
        2,
    )


STOPS = "stop,x,y,demand / Depot,0,0,0 / A,0,3,4 / B,4,3,4 / C,4,0,4"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (STOPS, {"capacity": 8}),
        (STOPS + " / Vehicle capacity,,,8", {"problem": "cvrp"}),
        ("Capacity: 8 / " + STOPS, {"problem": "vrp"}),
        ("name,Qty,x,y / A,4,0,3 / Depot,,0,0 / B,4,4,3 / C,4,4,0", {"capacity": 8}),
        (
            "id,x,y,Load (kg),Capacity (t) / Depot,0,0,0,0.008 / A,0,3,4, / B,4,3,4, / C,4,0,4,",
            {"problem": "cvrp"},
        ),
        (STOPS[18:], {"problem": "cvrp", "capacity": 8, "columns": "name,x,y,demand"}),
    ],
    ids=range(6),
)
def test_stops(files, text, options):
    problem = files.load(lines(text), **options)
    assert (problem.cities, problem.cost((0, 1, 2, 3))) == (("Depot", "A", "B", "C"), 18)


def test_stops_on_the_globe_and_routing_by_its_arguments(files):
    problem = files.load(lines("city,lat,lon,demand / A,0,1,2 / Hub,0,0,0"), "cvrp", capacity=2)
    assert (problem.cities, round(problem.cost((0, 1)))) == (("Hub", "A"), 222)
    text = lines("distance 1,distance 2,demand,capacity / 0,5,0,3 / 5,0,2,")
    assert files.load(text, "cvrp").cost((0, 1)) == 10


@pytest.mark.parametrize(
    ("text", "capacity", "message"),
    [
        (STOPS, None, "give --capacity"),
        (STOPS, 3, "row 3, column 4: a demand must be from 0 to the capacity"),
        (STOPS.replace("B,4,3,4", "B,4,3,"), 8, "row 4, column 4"),
        (STOPS.replace("0,0,0", "0,0,1"), 8, "one depot"),
        (STOPS + " / Depot 2,1,1,0", 8, "one depot"),
        ("stop,x,y / Depot,0,0 / A,0,3", 8, "'demand'"),
    ],
    ids=range(6),
)
def test_bad_stops(files, text, capacity, message):
    files.refuses(message, lines(text), "cvrp", capacity=capacity)


COSTS = "Town,X,Y / a,1,5 / b,6,1 / c,2,3"


@pytest.mark.parametrize(
    "costs",
    [
        COSTS,
        "Site,a,b,c / X,1,6,2 / Y,5,1,3",
        "customer,facility,cost / a,X,1 / a,Y,5 / b,X,6 / b,Y,1 / c,X,2 / c,Y,3",
    ],
    ids=["matrix", "turned", "pairs"],
)
@pytest.mark.parametrize(
    "fees",
    [
        "facility,opening cost / Y,4 / X,3",
        "y,4 / x,3",
        "Y,X / 4,3",
        "Site,Y,X / Fixed cost,4,3",
        "Fixed cost / 3 / 4",
        "3,4",
        "site,region,cost / X,north,3 / Y,north,4 / Total,,7",
    ],
)
def test_opening_costs_in_a_second_file(files, costs, fees):
    problem = files.load(lines(costs), opening=files.write(lines(fees), "fees.csv"))
    assert (problem.facilities, problem.cost(((0, 1, 0), (0, 1)))) == (("X", "Y"), 11)
    assert problem.opening.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("costs", "fees", "message"),
    [
        (COSTS, "site,cost / X,3 / Z,4", "fees.csv: it has no cost for 'Y'"),
        (COSTS, "site,cost / X,3 / Y,4 / Z,1", "3 costs, but 2 are needed"),
        (COSTS, "site,cost / X,3 / Y,four", "fees.csv: row 3, column 2"),
        (COSTS, "worker,hiring cost / X,3 / Y,4", "--problem shifts"),
        (COSTS + " / Opening cost,3,4", "3,4", "leave out --opening"),
    ],
    ids=range(5),
)
def test_a_second_file_that_does_not_fit(files, costs, fees, message):
    files.refuses(message, lines(costs), opening=files.write(lines(fees), "fees.csv"))


def test_the_command_reads_a_second_file_and_keeps_it(files, capsys):
    costs, fees = files.write(lines(COSTS)), files.write("Y,4\nX,3", "fees.csv")
    line = ["solve", str(costs), "--opening", str(fees), "--method", "gas", "--seed", "0"]
    assert run([*line, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == 11
    assert run([*line, "--output", str(fees)]) == 2
    assert "this is the input file" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::feasvqc.InputWarning")
def test_a_sweep_reads_what_load_reads(files):
    files.write(lines(COSTS), "costs.csv")
    files.write(lines("Set,Cost,Elements / A,1,x;y / B,1,y;z / C,5,z"), "sets.csv")
    plan = files.write(
        'methods = ["gas"]\ninstances = [{ path = "costs.csv", opening = "fees.csv" },'
        '{ path = "sets.csv", problem = "set-partition" }]',
        "plan.toml",
    )
    for fees in ("3,4", "3,5"):
        files.write(fees, "fees.csv")
        fq.sweep(plan, output=files.folder / "out.csv")
    with (files.folder / "out.csv").open() as table:
        assert [float(row["cost"]) for row in csv.DictReader(table)] == [11, 6, 12]


def test_tabs_of_a_workbook(files):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.create_chartsheet("Chart", 0).add_chart(BarChart())
    tables = (COSTS, "site,opening cost / Y,4 / X,3")
    for sheet, text in zip((book.worksheets[0], book.create_sheet()), tables, strict=True):
        for line in text.split(" / "):
            sheet.append(line.split(","))
    book.save(saved)
    problem = files.load(saved.getvalue(), name="b.xlsx", sheet=2, opening=files.folder / "b.xlsx")
    assert problem.cost(((0, 1, 0), (0, 1))) == 11
    files.refuses("is the chart 'Chart'", saved.getvalue(), name="b.xlsx", sheet=1)


def test_what_a_graph_holds_is_used_or_named():
    networkx, rustworkx = pytest.importorskip("networkx"), pytest.importorskip("rustworkx")
    graph = networkx.Graph([(0, 1, {"strength": 2})])
    graph.nodes[0]["profit"] = 5
    frame = pd.DataFrame({"source": [0], "target": [1], "weight": [1], "sign": [-1]})
    for words, build in {
        "'strength' is ignored": lambda: fq.MaxCut(graph),
        "'profit' is ignored": lambda: fq.IndependentSet(graph),
        "'sign' of the edges is ignored": lambda: fq.MaxCut(frame),
    }.items():
        with pytest.warns(fq.InputWarning) as caught:
            build()
        assert any(words in str(warning.message) for warning in caught)
    weighted = rustworkx.PyGraph()
    weighted.add_nodes_from([{"weight": 5}, 2.5, None])
    assert fq.IndependentSet(weighted).weights.tolist() == [5, 2.5, 1]
    assert fq.MaxCut({(0, 1, 0): 2, (0, 1, 1): 3}).cost((0, 1)) == 5
    with pytest.raises(ValueError, match=r"the key \(0, 1, 2\)"):
        fq.MaxCut({(0, 1, 2): 3})
