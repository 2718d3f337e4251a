!> The evaluators of Algorithms 660, 661 and 790, for a caller's arrays of either precision.
module sf_qshep_evaluations
  use sf_qshep_point, only: evaluate_doubles => evaluate_point
  use sf_qshep_point_single, only: evaluate_singles => evaluate_point
  implicit none (type, external)
  private
  public :: qshep_evaluate

  !> Both are evaluate_point of qshep_point.f90. Routines in the plane pass Y again for Z, which is not read.
  interface qshep_evaluate
    module procedure evaluate_singles, evaluate_doubles
  end interface qshep_evaluate

end module sf_qshep_evaluations
