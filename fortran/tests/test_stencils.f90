!> The choice of a stencil's rule, which no binding or entry point can get wrong.
program test_stencils
  use sf_codes, only: damaged_fit, success
  use sf_kinds, only: dp
  use sf_status, only: status_report
  use sf_stencils, only: all_pairs, build_stencils, stencil_rule
  use sf_testing, only: check, finish
  implicit none (type, external)

  call check(status_of(all_pairs) == success, "a known rule weighs a triangle's corners")
  call check(status_of(0) == damaged_fit, "an unknown rule is reported")
  call finish()

contains

  integer function status_of(rule)
    integer, intent(in) :: rule
    real(dp), parameter :: corners(3, 2) = reshape([0, 0, 1, 0, 1, 0], [3, 2])
    integer, parameter :: first(4) = [1, 3, 5, 7], neighbours(6) = [2, 3, 3, 1, 1, 2]
    real(dp), allocatable :: weight(:, :)
    type(status_report) :: report

    call build_stencils(stencil_rule(rule, unit=1.0_dp), corners, first, neighbours, 1, weight, report)
    status_of = report%code
  end function status_of

end program test_stencils
