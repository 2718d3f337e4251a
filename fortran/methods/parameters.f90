!> The published defaults and limits of the methods' parameters.
module sf_parameters
  use sf_kinds, only: dp, i8, max_magnitude, min_separation
  implicit none (type, external)
  private
  public :: franke_radius, renka_counts, automatic_line_count, rounding_slack

  integer, parameter, public :: franke_nq = 18, franke_nw = 9
  integer, parameter, public :: renka_most_neighbours = 40
  integer, parameter, public :: renka_terms(2:3) = [5, 9]
  real(dp), parameter, public :: max_radius = 100*max_magnitude

contains

  !> The radius that holds about `n` of `m` evenly spread nodes.
  pure real(dp) function franke_radius(diameter, n, m)
    real(dp), intent(in) :: diameter
    integer, intent(in) :: n, m
    franke_radius = min(max(diameter/2*sqrt(real(n, dp)/m), min_separation), max_radius)
  end function franke_radius

  !> Replace counts that are not positive by Renka's defaults.
  pure subroutine renka_counts(dims, m, nq, nw)
    integer, intent(in) :: dims, m
    integer, intent(inout) :: nq, nw
    if (nq <= 0) nq = min(merge(13, 17, dims == 2), m - 1)
    if (nw <= 0) nw = min(merge(19, 32, dims == 2), m - 1)
  end subroutine renka_counts

  !> Inner grid lines on each axis for about `nppr` nodes a rectangle.
  pure integer function automatic_line_count(m, nppr)
    integer, intent(in) :: m, nppr
    automatic_line_count = max(1, int(sqrt(real(4_i8*m, dp)/nppr) - 0.5_dp))
  end function automatic_line_count

  !> How far rounding may move a point that was computed from coordinates of this magnitude.
  elemental real(dp) function rounding_slack(magnitude)
    real(dp), intent(in) :: magnitude
    rounding_slack = 8*epsilon(magnitude)*magnitude
  end function rounding_slack

end module sf_parameters
