"""Talking to drivers/programs/akima_script.F90, which the fixture `akima` builds."""

import numpy as np
import pytest

UNSET = -777
every_edition = pytest.mark.parametrize("edition", ["acm", "ncar"])


class Script:
    """Its commands."""

    def __init__(self, points, values, ncp=4):
        self.text = ""
        self.nodes(points, values, ncp)

    def add(self, word, *data, md=0, ncp=None, ndp=None, nx=0, ny=0, rows=0):
        self.text += f"{word} {md} {self.ncp if ncp is None else ncp} {ndp or self.ndp} {nx} {ny} {rows}\n"
        self.text += " ".join(str(number) for array in data for number in np.ravel(array)) + "\n" * bool(data)
        return self

    def nodes(self, points, values, ncp=4):
        self.ndp, self.ncp = len(points), ncp
        return self.add("nodes", np.transpose(points), values)

    def at(self, md, queries, **counts):
        return self.add("idbvip", np.transpose(queries), md=md, nx=len(queries), **counts)

    def one_by_one(self, queries):
        for query in queries:
            self.at(2, [query])
        return self

    def grid(self, md, x, y, rows=None):
        return self.add("idsfft", x, y, md=md, nx=len(x), ny=len(y), rows=len(x) if rows is None else rows)


def results(printed):
    return [np.array(line.split()[1:], float) for line in printed.splitlines() if line.startswith("=")]


def stored_mesh(iwk):
    """The triangles in IWK that are not peeled off, and each node's sorted neighbours. Nodes are rows of the input."""
    m, ncp, count = (iwk := iwk.astype(int))[1:4]
    guide = 17 * 2 ** int(np.log2(m // 12)) - 1 if m >= 12 else 1
    lengths = [16, 4 * m, 6 * (2 * m - 5), 2 * m - 5, guide, m, m + 1, ncp * m]  # as docs/formats.md has them
    _, _, mesh, peeled, _, order, _, lists, _ = np.split(iwk, np.cumsum(lengths))
    row = order - 1
    neighbours = np.sort(row[lists - 1].reshape(m, ncp))[np.argsort(row)]
    return row[mesh.reshape(-1, 6)[:count, :3][peeled[:count] == 0] - 1], neighbours
