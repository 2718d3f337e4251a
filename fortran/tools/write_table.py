"""Write one of the two modules through which the best build's costly steps are called. See methods/dispatch.f90.

Usage: write_table.py {table|build} OUTPUT PROCEDURE=MODULE[:ITS_NAME_THERE]...
"""

import sys
from pathlib import Path

from copy_module import write_if_changed

TABLE = """!> The costly steps, as one build of them provides them.
module sf_method_table
{uses}
  implicit none (type, external)
  private

  type, public :: method_table
{components}
  end type method_table

end module sf_method_table
"""

BUILD = """!> The table of one build. Each copy of this module names the copies beside it.
module sf_this_build
  use sf_method_table, only: method_table
{uses}
  implicit none (type, external)
  private
  public :: built_methods

contains

  type(method_table) function built_methods() result(table)
{associations}
  end function built_methods

end module sf_this_build
"""


def use_line(name: str, module: str, original: str = "") -> str:
    return f"  use {module}, only: {name}" + (f" => {original}" if original else "")


if __name__ == "__main__":
    which, output, *pairs = sys.argv[1:]
    steps = dict(pair.split("=") for pair in pairs)
    if len(steps) < len(pairs):
        sys.exit("two steps have the same name")
    lines = {
        "uses": "\n".join(use_line(name, *source.split(":")) for name, source in steps.items()),
        "components": "\n".join(f"    procedure({name}), pointer, nopass :: {name}" for name in steps),
        "associations": "\n".join(f"    table%{name} => {name}" for name in steps),
    }
    write_if_changed(Path(output), {"table": TABLE, "build": BUILD}[which].format(**lines))
