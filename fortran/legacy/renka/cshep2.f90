!> Fit Renka's cubic Shepard method in 2-D (Algorithm 790).
subroutine cshep2(n, x, y, f, nc, nw, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rw, a, ier)
  use sf_caller_arguments, only: capped, reals, words
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp, i8
  use sf_qshep_fits, only: fit_summary, qshep_fit
  implicit none (type, external)
  integer(ik), intent(in) :: n, nc, nw, nr
  real(dp), intent(in), target :: x(n), y(n), f(n)
  integer(ik), intent(inout) :: lcell(nr, nr)
  integer(ik), intent(inout), target :: lnext(n)
  real(dp), intent(inout) :: xmin, ymin, dx, dy
  real(dp), intent(out) :: rmax
  real(dp), intent(inout), target :: rw(n), a(9, n)
  integer(ik), intent(out) :: ier
  real(dp), pointer, contiguous :: flat(:)
  type(fit_summary) :: summary

  flat(1:size(a, kind=i8)) => a
  associate (m => int(capped(n), i8))
    call qshep_fit(3, capped(n), [reals(x, m), reals(y, m), reals(f, m)], &
                   capped(nc), capped(nw), capped(nr), words(lnext, capped(n)), reals(rw, m), &
                   reals(flat, 9*m), summary)
  end associate
  if (summary%measured) then
    lcell = 0
    xmin = summary%least(1)
    ymin = summary%least(2)
    dx = summary%cell_size(1)
    dy = summary%cell_size(2)
  end if
  rmax = summary%rmax
  ier = summary%code
end subroutine cshep2
