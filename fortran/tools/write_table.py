"""Write one of the two modules through which the best build's costly steps are called. See methods/dispatch.f90.

Usage: write_table.py {table|build} OUTPUT PROCEDURE=MODULE...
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

if __name__ == "__main__":
    which, output, *pairs = sys.argv[1:]
    steps = dict(pair.split("=") for pair in pairs)
    lines = {
        "uses": "\n".join(f"  use {module}, only: {name}" for name, module in steps.items()),
        "components": "\n".join(f"    procedure({name}), pointer, nopass :: {name} => null()" for name in steps),
        "associations": "\n".join(f"    table%{name} => {name}" for name in steps),
    }
    write_if_changed(Path(output), {"table": TABLE, "build": BUILD}[which].format(**lines))
