!> Franke's local thin plate splines (1982): what a fit consists of, and the rules for its rectangles.
module sf_spline_surface
  use sf_kinds, only: dp, i8
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: automatic_line_count

  !> The most nodes in a rectangle: for LOTPS, and for a repaired fit.
  integer, parameter, public :: legacy_longest_list = 2000, longest_list = 5000
  !> An evaluation sums a rectangle's nodes this many at a time.
  integer, parameter, public :: node_chunk = 128
  !> This many times further out than its nodes, a spline's terms cancel and its series takes over.
  real(dp), parameter, public :: far = 100

  !> The parts of LOTPS's two workspaces, with a field index first where there are several fields.
  type, public :: spline_surface
    integer :: nodes = 0, fields = 1, lines(2) = 0  !! inner grid lines on each axis
    type(real_view) :: axis(2), grid(2), planes, weights
    integer, pointer :: start(:) => null(), member(:) => null()  !! strided if the caller's integers have 64 bits
  end type spline_surface

  type, public :: rectangle_rule
    logical :: repair = .false.          !! top up a flat rectangle and trim a crowded one, rather than fail
    logical :: spare_capacity = .false.  !! what follows the lists in their array may be overwritten
    real(dp) :: precision = epsilon(1.0_dp)  !! of the caller's coordinates
    !> If present, the caller's node numbers: they order the lists and break ties. Otherwise coordinates do.
    integer, pointer, contiguous :: number(:) => null()
  end type rectangle_rule

contains

  !> Inner grid lines on each axis. A rectangle spans 2/(n + 1) of the nodes each way, so it has about
  !> 4m/(n + 1)^2, and n is the whole number that brings this nearest to `nppr`.
  pure integer function automatic_line_count(m, nppr)
    integer, intent(in) :: m, nppr
    automatic_line_count = max(1, int(sqrt(real(4_i8*m, dp)/nppr) - 0.5_dp))
  end function automatic_line_count

end module sf_spline_surface
